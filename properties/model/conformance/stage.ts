// Lets a test run real services one step at a time: their fibers stop at holds, and go on when released.
import { EventEmitter, once } from "node:events";
import * as Effect from "effect/Effect";
import type * as Exit from "effect/Exit";

/** Only a service that hangs takes this long. */
const PATIENCE_MILLISECONDS = 60_000;

export function makeStage() {
  const events = new EventEmitter();
  const holds = new Map();
  let count = 0;
  const changed = () => events.emit("change", ++count);

  return {
    /** Stops until `release(label, next)`, and then goes on as `next`. */
    hold: (label: string, detail?: unknown) =>
      Effect.callback((resume) => {
        holds.set(label, { detail, resume });
        changed();
        return Effect.sync(() => holds.delete(label));
      }),

    /** How many fibers have stopped at a hold, and watched effects ended. */
    changes: (): number => count,
    isHeld: (label: string): boolean => holds.has(label),
    detailOf: (label: string) => holds.get(label)?.detail,

    release(label: string, next: Effect.Effect<unknown, unknown> = Effect.void): void {
      const held = holds.get(label);
      if (!held) throw new Error(`nothing is waiting at "${label}"`);
      holds.delete(label);
      held.resume(next);
    },

    /** Tells `record` how an effect ends. */
    watch: <A, E, R>(effect: Effect.Effect<A, E, R>, record: (exit: Exit.Exit<A, E>) => void) =>
      Effect.onExit(effect, (exit) =>
        Effect.sync(() => {
          record(exit);
          changed();
        }),
      ),

    /** Waits for a condition on holds and watched effects. */
    async until(condition: () => unknown): Promise<void> {
      while (!condition())
        await once(events, "change", { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    },
  };
}
