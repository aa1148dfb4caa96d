// Sees that a recorded order reaches a published list. Several processes may share one database: each
// builds if it must, and stops as soon as anyone's list will do.
import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import * as Administrator from "../../protocol/administrator.ts";
import type { Roll } from "../../protocol/draft.ts";
import { footingOn } from "../../protocol/layers.ts";
import type { Settings } from "../settings.ts";
import { Database } from "../storage/database.ts";
import { dropLayers } from "../storage/layers.ts";
import { dropBodies } from "../storage/lists.ts";
import { readHead, readRoll } from "../storage/registry.ts";
import { begin, type Draft, extend, publish } from "./builder.ts";
import {
  baseFor,
  beginLayer,
  extendDraftLayer,
  type LayerDraft,
  publishLayered,
  readSurvey,
} from "./layers.ts";
import { makeMerger } from "./merger.ts";
import { makeStandby } from "./standby.ts";

/** How often a list is extended for revocations that arrive while it is built, before it is signed. */
const CATCH_UPS = 2;

/** A publisher that keeps `standbyLists` lists ready, or if they are `layered` and it is above 0, one top layer. */
export const makePublisher = Effect.fnUntraced(function* (standbyLists: number) {
  const { run, transaction } = yield* Database;
  const standby = yield* makeStandby(standbyLists);
  const merger = yield* makeMerger(standbyLists > 0);
  const oneBuild = yield* Semaphore.make(1);
  const published = Effect.map(run(readHead), (head) => head.published);

  /** Extends a draft to a roll, then for the revocations that came meanwhile. */
  const catchUp = Effect.fnUntraced(function* <D extends Draft | LayerDraft, E, R>(
    begun: D,
    roll: Roll,
    extendTo: (draft: D, roll: Roll) => Effect.Effect<D, E, R>,
  ) {
    let draft = yield* extendTo(begun, roll);
    for (let round = 0; round < CATCH_UPS; round++) {
      if ((yield* run(readHead)).revision === draft.plan.revision) break;
      draft = yield* extendTo(draft, yield* transaction(readRoll));
    }
    return draft;
  });

  const buildWhole = Effect.fnUntraced(function* (settings: Settings) {
    const roll = yield* transaction(readRoll);
    yield* standby.lend(
      roll,
      settings,
      Effect.fnUntraced(function* (ready?: Draft) {
        const begun: Draft = ready ?? (yield* begin(roll, "now"));
        yield* publish(yield* catchUp(begun, roll, extend));
      }),
    );
  });

  const buildLayered = Effect.gen(function* () {
    yield* standby.abandon;
    const survey = yield* transaction(readSurvey);
    if (survey.settings.encoder !== "layered") return;
    const base = yield* baseFor(survey, standbyLists > 0);
    yield* merger.lend(
      survey,
      footingOn(base),
      Effect.fnUntraced(function* (ready?: LayerDraft) {
        const begun: LayerDraft = ready ?? (yield* beginLayer(survey, footingOn(base)));
        yield* publishLayered(yield* catchUp(begun, survey.roll, extendDraftLayer), base);
      }),
    );
  });

  const build = Effect.fnUntraced(
    function* (revision: number) {
      const { published: before, settings } = yield* run(readHead);
      // The build we queued behind may have covered us.
      if (before.revision >= revision) return;
      yield* settings.encoder === "layered" ? buildLayered : buildWhole(settings);
      // The list before stays for downloads in progress. What cannot be dropped now is dropped next time.
      yield* Effect.ignore(Effect.andThen(dropBodies(before.sequence), dropLayers(before.sequence)));
    },
    oneBuild.withPermits(1),
    Effect.catchTag("Superseded", () => Effect.void),
  );

  const othersBuild = Effect.fnUntraced(function* (revision: number) {
    do yield* Effect.sleep("250 millis");
    while (((yield* Effect.orElseSucceed(published, () => undefined))?.revision ?? 0) < revision);
  });

  return {
    standby: Effect.zipWith(standby.ready, merger.ready, (lists, tops) => lists + tops),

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
