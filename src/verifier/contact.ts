// A verifier that gets no lists looks healthy, and admits whoever was revoked since. So it says so.
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { VerifiedHeader } from "../list/header.ts";
import { isNewer } from "../protocol/verifier.ts";
import type { Verifier } from "./verifier.ts";

/** How a verifier stands with the source of its lists. */
export interface Contact {
  /**
   * Seconds since it last knew that it had the source's newest list. While all is well this stays under
   * 25 with a CA, and near 0 with a file. A file that nobody replaces counts as the newest.
   */
  readonly silentSeconds: number;
  /** Whether it refused the last list that the source offered. */
  readonly refusing: boolean;
}

/** The silence after which a verifier warns, and the time between its warnings. */
export const WARN_SECONDS = 60;

/** A follower's record of its source. */
export interface Watch {
  /** How things stand. */
  contact(): Contact;
  /** The source has no list newer than ours. */
  readonly upToDate: Effect.Effect<void>;
  /** A list from the source was installed. It is logged when it is in force. */
  installed(header: VerifiedHeader): Effect.Effect<void>;
  /** A list from the source was refused. */
  readonly refused: Effect.Effect<void>;
}

/** Keeps that record for as long as the scope lasts, and warns each minute while the source is silent. */
export const watchSource = Effect.fnUntraced(function* (
  verifier: Verifier,
  source: string,
): Effect.fn.Return<Watch, never, Scope.Scope> {
  const scope = yield* Effect.scope;
  const clock = yield* Effect.clockWith(Effect.succeed);
  const now = (): number => Number(clock.monotonicTimeNanosUnsafe()) / 1e9;
  let heard = now();
  let warned: number | undefined;
  let refusing = false;

  yield* Effect.gen(function* () {
    if (now() - (warned ?? heard) < WARN_SECONDS) return;
    warned = now();
    const how = refusing ? `refusing the list of ${source}` : `out of touch with ${source}`;
    const list = yield* verifier.current;
    const effect = list ? `clients revoked after list ${list.sequence} are admitted` : "nobody is admitted";
    yield* Effect.logWarning(
      `${how}, and not known to be up to date for ${Math.round(now() - heard)} s: ${effect}`,
    );
  }).pipe(Effect.delay("1 second"), Effect.forever, Effect.forkScoped);

  const upToDate = Effect.suspend(() => {
    const recovered = warned !== undefined;
    [heard, warned, refusing] = [now(), undefined, false];
    return recovered ? Effect.logInfo(`up to date with ${source} again`) : Effect.void;
  });

  return {
    contact: () => ({ silentSeconds: now() - heard, refusing }),
    upToDate,
    installed: (header) =>
      verifier
        .enforces((inForce) => !isNewer(header, inForce))
        .pipe(
          Effect.andThen(Effect.logInfo(`list ${header.sequence} (epoch ${header.epoch}) is in force`)),
          Effect.forkIn(scope, { startImmediately: true }),
          Effect.andThen(upToDate),
        ),
    refused: Effect.sync(() => {
      refusing = true;
    }),
  };
});
