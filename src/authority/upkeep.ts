import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { printable } from "../base/errors.ts";
import { survive } from "../platform/survive.ts";
import type { Authority } from "./authority.ts";
import { Actor } from "./storage/action-log.ts";

/**
 * What a running CA does unasked: it publishes orders that another process recorded or a crash left
 * pending, and with `epochDays`, rolls over when the epoch is that old.
 */
export const keepUp = Effect.fnUntraced(function* (
  ca: Authority,
  epochDays?: number,
): Effect.fn.Return<void, never, Scope.Scope> {
  let announced = 0;
  yield* Effect.gen(function* () {
    if (epochDays !== undefined) yield* ca.rolloverAfter(epochDays);
    // Whoever gave the order is building a list too. If that is quick, let theirs be the only one.
    if (yield* ca.pending) yield* Effect.sleep("500 millis");
    const sequence = yield* ca.settle;
    if (sequence !== announced) yield* Effect.logInfo(`list ${sequence} is published`);
    announced = sequence;
    yield* Effect.sleep("100 millis");
  }).pipe(
    survive,
    Effect.catch((error) =>
      Effect.andThen(Effect.logWarning(printable(error.message)), Effect.sleep("2 seconds")),
    ),
    Effect.provideService(Actor, "schedule"),
    Effect.forever,
    Effect.forkScoped,
  );
});
