// The paper's precomputation: lists built ahead of need, so that a revocation adds only one client's
// tokens. Each has its own seed, lives in this process's memory, and is signed at most once (F8).
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import * as Latch from "effect/Latch";
import { printable } from "../../base/errors.ts";
import { cooperate, Turn } from "../../platform/cooperate.ts";
import { type DraftPlan, extendDraft, type Roll } from "../../protocol/draft.ts";
import { Observer, silent } from "../observer.ts";
import type { Settings } from "../settings.ts";
import { Database } from "../storage/database.ts";
import { readHead, readRoll } from "../storage/registry.ts";
import { begin, type Draft, extend, sameSettings } from "./builder.ts";
import { SMALL_JOB, warmUp } from "./minter.ts";

/** Whether a draft can reach a roll and then take one more client. */
function hasRoom(plan: DraftPlan, roll: Roll): boolean {
  const another = { wallet: "", first: 0, count: roll.largestClient, revision: Number.POSITIVE_INFINITY };
  return extendDraft(plan, { ...roll, revoked: [...roll.revoked, another] }) !== undefined;
}

/** Keeps `count` standby lists up to date in the background, for as long as the scope lasts. */
export const makeStandby = Effect.fnUntraced(function* (count: number) {
  const { run, transaction } = yield* Database;
  const wake = yield* Latch.make(false);
  const turn = yield* Latch.make(true);
  let shelf: Draft[] = [];
  let job: { readonly draft: Draft; readonly fiber: Fiber.Fiber<unknown, unknown> } | undefined;
  let publishing = false;
  let warm = false;

  // The newest first, since the threads still hold the table for its seed.
  const remove = (wanted: (draft: Draft) => boolean): Draft | undefined => {
    const found = shelf.findLast(wanted);
    shelf = shelf.filter((draft) => draft !== found);
    return found;
  };

  /** Brings one list up to date or builds one more. False if there is nothing to do. */
  const tend = Effect.gen(function* () {
    const { settings, tallies } = yield* run(readHead);
    if (!warm && tallies[0].largest > SMALL_JOB) {
      // Or the first revocation would wait for the threads to start.
      warm = true;
      return yield* Effect.as(warmUp, true);
    }
    shelf = shelf.filter((draft) => sameSettings(draft.settings, settings));
    if (settings.encoder === "layered") return false;
    const roll = yield* transaction(readRoll);
    if (publishing) return false;
    shelf = shelf.filter(({ plan }) => hasRoom(plan, roll));
    const lagging = remove(({ plan }) => plan.revision < roll.revision);
    if (!lagging && shelf.length >= count) return false;

    const draft = lagging ?? (yield* begin(roll, "standby"));
    const fiber = yield* extend(draft, roll).pipe(
      Effect.tap(({ body }) => cooperate(body.settle())),
      Effect.map((ready) => shelf.push(ready)),
      Effect.forkChild,
    );
    job = { draft, fiber };
    const exit = yield* Fiber.await(fiber);
    job = undefined;
    if (!Exit.hasInterrupts(exit)) yield* exit;
    return true;
  });

  if (count > 0) {
    yield* Effect.gen(function* () {
      yield* wake.close;
      const busy = yield* Effect.catch(tend, (error) =>
        Effect.as(Effect.logWarning(`no standby list: ${printable(error.message)}`), false),
      );
      if (!busy) yield* Effect.timeoutOption(wake.await, "2 seconds");
    }).pipe(
      Effect.forever,
      Effect.provideService(Turn, turn.await),
      Effect.provideService(Observer, silent),
      Effect.forkScoped,
    );
  }

  /** A list on the shelf, or else the one being built: it is further on than a new one would be. */
  const take = Effect.fnUntraced(function* (roll: Roll, settings: Settings) {
    const fits = (draft: Draft): boolean =>
      sameSettings(draft.settings, settings) && extendDraft(draft.plan, roll) !== undefined;
    if (job && !shelf.some(fits)) {
      yield* fits(job.draft) ? Fiber.await(job.fiber) : Fiber.interrupt(job.fiber);
    }
    return remove(fits);
  });

  return {
    /** Stops building, for a CA that now has no use for whole lists. */
    abandon: Effect.suspend(() => (job ? Fiber.interrupt(job.fiber) : Effect.void)),

    /** How many lists are on the shelf. */
    ready: Effect.sync(() => shelf.length),

    /** Gives `urgent` a list that can reach `roll`, if there is one, and the machine to itself. */
    lend: <A, E, R>(
      roll: Roll,
      settings: Settings,
      urgent: (standby?: Draft) => Effect.Effect<A, E, R>,
    ): Effect.Effect<A, E, R> =>
      Effect.gen(function* () {
        publishing = true;
        const standby = yield* take(roll, settings);
        yield* turn.close;
        return yield* urgent(standby);
      }).pipe(
        Effect.ensuring(
          Effect.suspend(() => {
            publishing = false;
            return Effect.andThen(turn.open, wake.open);
          }),
        ),
      ),
  };
});
