import type * as Brand from "effect/Brand";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, equal } from "../base/bytes.ts";
import { Unavailable } from "../base/errors.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { pseudonymKey } from "../crypto/keys.ts";
import type { Secret } from "../crypto/suite.ts";
import type { Trust } from "../crypto/trust.ts";
import { STAMP_LENGTH } from "./certificate.ts";
import { OutOfPseudonyms, Revoked } from "./errors.ts";

/** Consecutive pseudonyms of one wallet for one epoch. */
export interface Batch {
  /** Their epoch. */
  readonly epoch: number;
  /** Assumption 2: the key from which theirs derive, which only this wallet and the CA hold. */
  readonly key: Secret;
  /** The index of the first. */
  readonly first: number;
  /** The CA's stamp on each, end to end. */
  readonly stamps: Uint8Array;
}

/** The part of a wallet that changes only when the CA grants pseudonyms. */
export interface Credentials {
  /** The client's name at the CA. */
  readonly name: string;
  /** The Ed25519 key with which it asks the CA for pseudonyms. No verifier sees it. */
  readonly identity: Secret;
  /** Its CA. */
  readonly trust: Trust;
  /** The latest epoch that the CA said was current, or 0 before the first grant. */
  readonly epoch: number;
  /** At most one for that epoch, the one before and the one after, in ascending order. */
  readonly batches: readonly Batch[];
  /** The URL at which the CA last granted it pseudonyms, if it has had one. */
  readonly caUrl?: string;
}

/** All that a client remembers. None of it is about a verifier. */
export interface Wallet {
  /** What the CA granted. */
  readonly credentials: Credentials;
  /** For each batch, the index of its next unspent pseudonym. */
  readonly next: readonly number[];
  /** Set once a list has proven it, and never cleared. */
  readonly revoked: boolean;
}

/** The most batches in a wallet. */
export const MAX_BATCHES = 3;

/** What the CA hands a wallet. */
export type Grant = Pick<Credentials, "trust" | "epoch" | "batches">;

/** How far a wallet has got through an epoch's pseudonyms. */
export interface Holding {
  readonly epoch: number;
  /** Those below this index are spent. */
  readonly next: number;
  /** It has those below this index. */
  readonly end: number;
}

/** Assumption 4: only `spend` makes one, and never the same one twice. */
export type FreshPseudonym = Brand.Branded<
  { readonly epoch: number; readonly key: Secret; readonly stamp: Uint8Array },
  "FreshPseudonym"
>;

/** The index after a batch's last. */
export const endOf = ({ first, stamps }: Batch): number => first + stamps.length / STAMP_LENGTH;

const stampsFrom = ({ first, stamps }: Batch, index: number): Uint8Array =>
  stamps.subarray(STAMP_LENGTH * (index - first));

/** A wallet that has yet to be granted anything. */
export const emptyWallet = (name: string, identity: Secret, trust: Trust): Wallet => ({
  credentials: { name, identity, trust, epoch: 0, batches: [] },
  next: [],
  revoked: false,
});

/** A holding for each batch. */
export const holdingsOf = ({ credentials, next }: Wallet): Holding[] =>
  credentials.batches.map((batch, i) => ({ epoch: batch.epoch, next: next[i], end: endOf(batch) }));

/** Refuses a wallet that knows it is revoked. */
export const usable = (wallet: Wallet): Result.Result<Wallet, Revoked> =>
  wallet.revoked
    ? Result.fail(new Revoked({ message: "this wallet is revoked; nothing was sent" }))
    : Result.succeed(wallet);

/**
 * Why a wallet has no pseudonym for a list's epoch. Any verifier can show an old list, so an epoch that the
 * wallet knows to be over is never a reason to renew: the verifier would choose when the CA sees the client.
 */
function lacking({ credentials, next }: Wallet, epoch: number): OutOfPseudonyms | Unavailable {
  const inUse = credentials.batches.findLast(({ first }, slot) => next[slot] > first);
  const latest = Math.max(credentials.epoch, inUse?.epoch ?? 0);
  return epoch < latest
    ? new Unavailable({
        message: `the verifier is out of date: its list is for epoch ${epoch}, and epoch ${latest} has begun`,
      })
    : new OutOfPseudonyms({ message: `the wallet has no pseudonym left for epoch ${epoch}; renew it` });
}

/** Takes the next pseudonym of an epoch. Store the returned wallet durably before using it (F6). */
export const spend = (
  crypto: Crypto,
  wallet: Wallet,
  epoch: number,
): Result.Result<readonly [FreshPseudonym, Wallet], Revoked | OutOfPseudonyms | Unavailable> =>
  Result.flatMap(usable(wallet), ({ credentials, next }) => {
    const slot = credentials.batches.findIndex((batch) => batch.epoch === epoch);
    const batch = credentials.batches[slot];
    const index = next[slot];
    if (batch === undefined || index >= endOf(batch)) return Result.fail(lacking(wallet, epoch));
    const key = pseudonymKey(crypto, batch.key, index);
    const stamp = stampsFrom(batch, index).slice(0, STAMP_LENGTH);
    const rest = { ...wallet, next: next.with(slot, index + 1) };
    return Result.succeed([{ epoch, key, stamp } as FreshPseudonym, rest] as const);
  });

/**
 * Adds a grant's pseudonyms, and drops spent ones and old epochs. Grants may repeat, overlap or come
 * late: none brings back a pseudonym that was spent or dropped.
 */
export const deposit = (wallet: Wallet, grant: Grant): Checked<Wallet> =>
  checked(() => {
    const { credentials } = wallet;
    const epoch = Math.max(credentials.epoch, grant.epoch);
    const batches = [epoch - 1, epoch, epoch + 1].flatMap((kept): Batch[] => {
      const slot = credentials.batches.findIndex((batch) => batch.epoch === kept);
      const granted = grant.batches.find((batch) => batch.epoch === kept);
      if (slot < 0) return granted ? [granted] : [];

      const held = credentials.batches[slot];
      const unspent = { ...held, first: wallet.next[slot], stamps: stampsFrom(held, wallet.next[slot]) };
      if (!granted) return [unspent];
      ensure(
        equal(Redacted.value(held.key), Redacted.value(granted.key)) && granted.first <= endOf(held),
        "foreign",
        "the CA's grant does not continue this wallet",
      );
      return [{ ...unspent, stamps: concat(unspent.stamps, stampsFrom(granted, endOf(held))) }];
    });
    const trust = grant.epoch === epoch ? grant.trust : credentials.trust;
    return {
      credentials: { ...credentials, trust, epoch, batches },
      next: batches.map(({ first }) => first),
      revoked: wallet.revoked,
    };
  });
