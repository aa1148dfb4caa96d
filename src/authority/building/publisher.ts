// Sees that a recorded order reaches a published list. Several processes may share one database: each
// builds if it must, and stops as soon as anyone's list will do.
import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import * as Administrator from "../../protocol/administrator.ts";
import { Database } from "../storage/database.ts";
import { readHead, readRoll } from "../storage/registry.ts";
import { begin, type Draft, extend, publish } from "./builder.ts";
import { makeStandby } from "./standby.ts";

/** How often a list is extended for revocations that arrive while it is built, before it is signed. */
const CATCH_UPS = 2;

/** A publisher that keeps `standbyLists` lists ready. */
export const makePublisher = Effect.fnUntraced(function* (standbyLists: number) {
  const { run, transaction } = yield* Database;
  const standby = yield* makeStandby(standbyLists);
  const oneBuild = yield* Semaphore.make(1);
  const published = Effect.map(run(readHead), (head) => head.published);

  const build = Effect.fnUntraced(
    function* (revision: number) {
      // The build we queued behind may have covered us.
      if ((yield* published).revision >= revision) return;
      const roll = yield* transaction(readRoll);
      yield* standby.lend(
        roll,
        Effect.fnUntraced(function* (ready?: Draft) {
          let draft = yield* extend(ready ?? (yield* begin(roll, "now")), roll);
          for (let round = 0; round < CATCH_UPS; round++) {
            if ((yield* run(readHead)).revision === draft.plan.revision) break;
            draft = yield* extend(draft, yield* transaction(readRoll));
          }
          yield* publish(draft);
        }),
      );
    },
    oneBuild.withPermits(1),
    Effect.catchTag("Superseded", () => Effect.void),
  );

  const othersBuild = Effect.fnUntraced(function* (revision: number) {
    do yield* Effect.sleep("250 millis");
    while (((yield* Effect.orElseSucceed(published, () => undefined))?.revision ?? 0) < revision);
  });

  return {
    standby: standby.ready,

    /** Runs the administrator's machine for an order recorded at `revision`. Returns the list's number. */
    reach: Effect.fnUntraced(function* (revision: number) {
      let state = Administrator.step(Administrator.start, { _tag: "Recorded", revision });
      for (;;) {
        state = Administrator.step(state, { _tag: "Published", list: yield* published });
        if (state._tag === "Acknowledged") return state.sequence;
        yield* Effect.raceFirst(build(revision), othersBuild(revision));
      }
    }),
  };
});
