import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { checked, type Invalid } from "../base/invalid.ts";
import type { Work } from "../base/work.ts";

/** Awaited between slices of long work. Background work is given one that waits while urgent work runs. */
export const Turn = Context.Reference<Effect.Effect<void>>("lara-auth/Turn", {
  defaultValue: () => Effect.void,
});

/** Waits for {@link Turn}. */
export const awaitTurn: Effect.Effect<void> = Effect.flatten(Turn);

const SLICE_MILLISECONDS = 5;

/** Lets the event loop serve pending I/O. */
export const breathe: Effect.Effect<void> = Effect.callback<void>((resume) => {
  setImmediate(() => resume(Effect.void));
});

function slice<A>(work: Work<A>): IteratorResult<void, A> {
  const until = performance.now() + SLICE_MILLISECONDS;
  let step = work.next();
  while (!step.done && performance.now() < until) step = work.next();
  return step;
}

/** Runs work in slices of a few milliseconds, and serves I/O in between. */
export const cooperate = Effect.fnUntraced(function* <A>(work: Work<A>): Effect.fn.Return<A, Invalid> {
  for (;;) {
    const step = yield* Effect.fromResult(checked(() => slice(work)));
    if (step.done) return step.value;
    yield* breathe;
    yield* awaitTurn;
  }
});
