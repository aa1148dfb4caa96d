// Races whose order fast-check chooses. Real I/O would otherwise choose it, so one party runs at a time,
// from one pause to its next, and a failing order can be replayed.
import { setImmediate as breathe } from "node:timers/promises";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import type fc from "fast-check";

const Pause = Context.Reference<(step: string) => Effect.Effect<void>>("lara-auth/test/Pause", {
  defaultValue: () => () => Effect.void,
});

/** In a race, waits for the scheduler. Precondition: the caller holds no lock that a rival needs. */
export const pause = (step: string): Effect.Effect<void> => Effect.flatMap(Pause, (wait) => wait(step));

/** Runs the parties to their ends, and returns each one's result. */
export async function race<A>(
  scheduler: fc.Scheduler,
  parties: Record<string, Effect.Effect<A, unknown>>,
): Promise<Record<string, A>> {
  const still = Latch.makeUnsafe(false);
  let running = Object.keys(parties).length;
  let unfinished = running;
  const count = (change: number): void => {
    running += change;
    if (running === 0) still.openUnsafe();
    else still.closeUnsafe();
  };

  const wait = (party: string) => (step: string) =>
    Effect.suspend(() => {
      const turn = scheduler.schedule(Promise.resolve(), `${party}: ${step}`);
      count(-1);
      return Effect.ensuring(
        Effect.promise(() => turn),
        Effect.sync(() => count(1)),
      );
    });

  const results = Object.entries(parties).map(([party, effect]) =>
    Effect.andThen(pause("start"), effect).pipe(
      Effect.provideService(Pause, wait(party)),
      Effect.ensuring(
        Effect.sync(() => {
          unfinished--;
          count(-1);
        }),
      ),
      Effect.runPromiseExit,
      async (exit) => [party, await exit] as const,
    ),
  );

  for (;;) {
    await Effect.runPromise(still.await);
    if (unfinished === 0) break;
    await scheduler.waitNext(1);
    await breathe();
  }
  return Effect.runPromise(Effect.all(Object.fromEntries(await Promise.all(results))));
}
