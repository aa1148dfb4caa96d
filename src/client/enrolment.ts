// Getting pseudonyms from the CA. It happens apart from any authentication, because
// a renewal that a verifier could provoke would let the CA's logs and the verifier's be matched by time.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { equal } from "../base/bytes.ts";
import { BadInput, quote, type Unavailable } from "../base/errors.ts";
import { Invalid } from "../base/invalid.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import type { Secret, SuiteName } from "../crypto/suite.ts";
import { apply, openGrant } from "../protocol/application.ts";
import { OutOfPseudonyms, type Revoked } from "../protocol/errors.ts";
import { checkPseudonyms, DEFAULT_PSEUDONYMS, maxGrantLength } from "../protocol/grant.ts";
import { type Invitation, parseInvitation } from "../protocol/invitation.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import { deposit, emptyWallet, holdingsOf, usable, type Wallet } from "../protocol/wallet.ts";
import { readWallet, WalletStore } from "./wallet-store.ts";

/** Every way in which enrolment and renewal fail. */
export type EnrolmentError = BadInput | Invalid | OutOfPseudonyms | Revoked | Unavailable;

/** Carries an application to the CA, and brings back an answer of at most `limit` bytes. */
export type Courier = (
  application: Uint8Array,
  limit: number,
) => Effect.Effect<Uint8Array, BadInput | Invalid | Revoked | Unavailable>;

/** What a wallet holds. */
export interface WalletStatus {
  /** The client's name at the CA. */
  readonly name: string;
  /** The URL of its CA, if it remembers one. */
  readonly ca?: string;
  /** The suite of its pseudonyms. */
  readonly suite: SuiteName;
  /** Whether a list has proven it revoked. */
  readonly revoked: boolean;
  /** The epoch that was current at the last grant. */
  readonly epoch: number;
  /** Unspent pseudonyms for that epoch. */
  readonly remaining: number;
  /** Every epoch that it has had pseudonyms for and still keeps. */
  readonly epochs: ReadonlyArray<{
    /** The epoch. */
    readonly epoch: number;
    /** Pseudonyms spent in it. */
    readonly spent: number;
    /** Pseudonyms left for it. */
    readonly remaining: number;
  }>;
}

/** A wallet's status. It holds no secret. */
export function statusOf(wallet: Wallet): WalletStatus {
  const { name, trust, epoch, caUrl } = wallet.credentials;
  const epochs = holdingsOf(wallet).map(({ epoch, next, end }) => ({
    epoch,
    spent: next,
    remaining: end - next,
  }));
  const remaining = epochs.find((held) => held.epoch === epoch)?.remaining ?? 0;
  const ca = caUrl === undefined ? {} : { ca: caUrl };
  return { name, ...ca, suite: trust.suite, revoked: wallet.revoked, epoch, remaining, epochs };
}

interface Options {
  /** The URL that the courier goes to. The wallet remembers it once the CA has answered from there. */
  readonly caUrl?: string | undefined;
  readonly unsafe?: boolean | undefined;
}

const remembering = (wallet: Wallet, caUrl: string | undefined): Wallet =>
  caUrl === undefined ? wallet : { ...wallet, credentials: { ...wallet.credentials, caUrl } };

const exchange = Effect.fnUntraced(function* (
  courier: Courier,
  wallet: Wallet,
  { want, code, caUrl }: { readonly want: number; readonly code?: Secret } & Options,
) {
  const crypto = yield* Crypto;
  const store = yield* WalletStore;
  const replySecret = Redacted.make(yield* randomBytes(32));
  const application = apply(crypto, wallet, { want, replySecret, code });
  const answer = yield* courier(application, maxGrantLength(want));
  const grant = yield* Effect.fromResult(openGrant(crypto, wallet, { application, replySecret }, answer));
  return yield* store.update((current) =>
    Result.map(deposit(remembering(current, caUrl), grant), (filled) => [statusOf(filled), filled] as const),
  );
});

/** Reads an invitation, or tells its bearer what to do. */
export const openInvitation = (text: Redacted.Redacted<string>): Effect.Effect<Invitation, Invalid, Crypto> =>
  Crypto.use((crypto) => Effect.fromResult(parseInvitation(crypto, text))).pipe(
    Effect.mapError(({ reason, message }) => {
      const remedy = reason === "version" ? "update lara-auth" : "copy the whole invitation again";
      return new Invalid({ reason, message: `${message}; ${remedy}` });
    }),
  );

/**
 * Fills a new wallet with an invitation's pseudonyms. The identity key is stored before the CA hears of
 * it, so after a crash or a lost answer the same call finishes the job.
 */
export const enrol = Effect.fnUntraced(function* (
  courier: Courier,
  text: Redacted.Redacted<string>,
  options: Options = {},
): Effect.fn.Return<WalletStatus, EnrolmentError, Crypto | WalletStore> {
  const store = yield* WalletStore;
  const { name, trust, pseudonyms, code, caUrl } = yield* openInvitation(text);
  yield* Effect.fromResult(allowSuite(trust.suite, options.unsafe));
  if (!(yield* store.exists))
    yield* store.create(emptyWallet(name, Redacted.make(yield* randomBytes(32)), trust));

  const wallet = yield* readWallet;
  const { credentials } = wallet;
  const sameCa = equal(credentials.trust.keys[0].publicKey, trust.keys[0].publicKey);
  if (credentials.batches.length > 0 || credentials.name !== name || !sameCa) {
    const remedy =
      credentials.batches.length > 0 ? "use it, or name" : "its enrolment is unfinished; delete it, or name";
    return yield* new BadInput({
      message: `the wallet exists already, and belongs to ${quote(credentials.name)}: ${remedy} another for this invitation`,
    });
  }
  const advising: Courier = (application, limit) =>
    Effect.catchTag(
      courier(application, limit),
      "BadInput",
      ({ message }) => new BadInput({ message: `${message}; ask whoever invited you for a new invitation` }),
    );
  return yield* exchange(advising, wallet, { want: pseudonyms, code, caUrl: options.caUrl ?? caUrl });
});

/** Refills the wallet to `pseudonyms` unspent for this epoch and the next, as far as the quota allows. */
export const renew = Effect.fnUntraced(function* (
  courier: Courier,
  options: { readonly pseudonyms?: number | undefined } & Options = {},
): Effect.fn.Return<WalletStatus, EnrolmentError, Crypto | WalletStore> {
  const { pseudonyms = DEFAULT_PSEUDONYMS } = options;
  yield* Effect.fromResult(checkPseudonyms(pseudonyms));
  const wallet = yield* Effect.fromResult(usable(yield* readWallet));
  yield* Effect.fromResult(allowSuite(wallet.credentials.trust.suite, options.unsafe));
  const status = yield* exchange(courier, wallet, { want: pseudonyms, caUrl: options.caUrl });
  if (status.remaining > 0) return status;
  return yield* new OutOfPseudonyms({ message: `the client has used its quota for epoch ${status.epoch}` });
});
