// Renewal that needs no one's word. Its times are a Poisson process: they depend on nothing that the wallet
// holds or a verifier says, and the time to the next tells nothing of when the process began.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { BadInput, orUndefined } from "../base/errors.ts";
import { randomBytes } from "../crypto/crypto.ts";
import { DEFAULT_PSEUDONYMS, MAX_PSEUDONYMS } from "../protocol/grant.ts";
import { endOf, type Wallet } from "../protocol/wallet.ts";
import type { EnrolmentError, WalletStatus } from "./enrolment.ts";

/** How a wallet renews by itself. */
export interface RenewalOptions {
  /** The CA's URL. By default, the one that the wallet remembers. */
  readonly ca?: string | undefined;
  /** The mean time between renewals, in seconds, up to a day. Default 900. */
  readonly every?: number | undefined;
  /** What to refill the wallet to. By default 1,000, or what its last grant left in it if that is more. */
  readonly pseudonyms?: number | undefined;
  /** Told of each renewal. */
  readonly onRenewal?: ((status: WalletStatus) => void) | undefined;
  /** Told of each failure. The next renewal comes no sooner for it. */
  readonly onError?: ((error: EnrolmentError) => void) | undefined;
}

const DEFAULT_EVERY = 900;
const MAX_EVERY = 86_400;

/** The mean time between renewals, in seconds. */
export const meanOf = ({ every = DEFAULT_EVERY }: RenewalOptions): Result.Result<number, BadInput> =>
  every > 0 && every <= MAX_EVERY
    ? Result.succeed(every)
    : Result.fail(new BadInput({ message: `renewals come every 0 to ${MAX_EVERY} seconds, 0 excluded` }));

/** What a wallet is refilled to by default. Spending does not change it. */
export const usualSize = ({ credentials }: Wallet): number =>
  Math.min(
    MAX_PSEUDONYMS,
    Math.max(DEFAULT_PSEUDONYMS, ...credentials.batches.map((batch) => endOf(batch) - batch.first)),
  );

/** Runs `renewal` for ever, at exponentially distributed intervals with a mean of `seconds`. */
export const atRandomTimes = <R>(
  renewal: Effect.Effect<WalletStatus, EnrolmentError, R>,
  seconds: number,
  { onRenewal, onError }: RenewalOptions = {},
): Effect.Effect<never, never, R> =>
  Effect.gen(function* () {
    const uniform = ((yield* randomBytes(4)).reduce((sum, byte) => 256 * sum + byte, 0) + 1) / 2 ** 32;
    yield* Effect.sleep(-1000 * seconds * Math.log(uniform));
    // A callback that throws must not end the renewals.
    yield* Effect.match(renewal, {
      onSuccess: (status) => orUndefined(() => onRenewal?.(status)),
      onFailure: (error) => orUndefined(() => onError?.(error)),
    });
  }).pipe(Effect.forever);
