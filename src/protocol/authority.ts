/**
 * The CA's machine. Each step is one database transaction, so an enrolment falls wholly before a
 * revocation, which then covers it, or wholly after, and is refused.
 *
 * ```text
 * a client   (none) ─Invite→ invited ─Apply→ enrolled ─Revoke→ revoked
 *                             │   ↑             ↺ Apply (a renewal)
 *                     Withdraw↓   │Invite
 *                            uninvited
 *
 * a list     Revoke, Rollover, Refresh → a revision is owed ─Sign→ signed ─Publish→ published
 * a layer    a draft ─Seal→ final, and later lists may name it
 * an epoch   e ─Rollover→ e + 1, unconfirmed ─Confirm→ e + 1      Rotate adds the key for e + 2
 * ```
 *
 * @module
 */
import * as Data from "effect/Data";
import * as Result from "effect/Result";
import { toHex } from "../base/bytes.ts";
import { BadInput } from "../base/errors.ts";
import { MAX_KEYS } from "../crypto/trust.ts";
import { type Allotment, type Apply, allot } from "./allotment.ts";
import type { DraftPlan } from "./draft.ts";
import type { Revoked } from "./errors.ts";
import {
  deliver,
  type Invite,
  type InviteOutcome,
  invite,
  type Revoke,
  revoke,
  withdraw,
} from "./membership.ts";
import type { Name } from "./name.ts";
import type { Client, Decision, ListMark, Registry, Tally } from "./registry.ts";

export type { Client, Issued, ListMark, Registry } from "./registry.ts";

/** The CA's commands. */
export type Command =
  | Invite
  | { readonly _tag: "Deliver"; readonly names: readonly Name[] }
  | { readonly _tag: "Withdraw"; readonly names: readonly Name[] }
  | Apply
  | Revoke
  | { readonly _tag: "Rollover"; readonly to?: number | undefined }
  | { readonly _tag: "Confirm"; readonly epoch: number }
  | { readonly _tag: "Rotate"; readonly publicKey: Uint8Array }
  | { readonly _tag: "Refresh"; readonly after: number }
  | { readonly _tag: "Sign"; readonly draft: Pick<DraftPlan, "seed" | "epoch" | "revision"> }
  | { readonly _tag: "Seal"; readonly draft: Pick<DraftPlan, "seed" | "epoch"> }
  | { readonly _tag: "Publish"; readonly list: ListMark };

/** The reply to each command. */
export interface Replies {
  /** What became of each invitee. */
  readonly Invite: readonly InviteOutcome[];
  /** Nothing. */
  readonly Deliver: undefined;
  /** The clients as they were. */
  readonly Withdraw: readonly Client[];
  /** The pseudonyms to certify. */
  readonly Apply: Allotment;
  /** The revision that a list must reach for the change to take effect. */
  readonly Revoke: number;
  /** Likewise. */
  readonly Rollover: number;
  /** Nothing. */
  readonly Confirm: undefined;
  /** The first epoch of the waiting key, and whether that is the key given. */
  readonly Rotate: { readonly fromEpoch: number; readonly added: boolean };
  /** The revision that a list must reach. */
  readonly Refresh: number;
  /** Leave to sign the draft, once, under this number. */
  readonly Sign: ListMark;
  /** Leave to sign, once, a layer that no list names yet. */
  readonly Seal: undefined;
  /** Nothing. */
  readonly Publish: undefined;
}

/** A draft may not be signed. It must be dropped, and another built if one is still needed. */
export class Superseded extends Data.TaggedError("Superseded")<{ readonly message: string }> {}

/** Why a command may be refused. */
export type Refusal<Tag extends Command["_tag"]> = Tag extends "Sign" | "Seal"
  ? Superseded
  : Tag extends "Invite" | "Apply"
    ? BadInput | Revoked
    : Tag extends "Confirm" | "Refresh" | "Publish"
      ? never
      : BadInput;

const NOTHING_ISSUED: Tally = { largest: 0, surplus: 0 };

/** The state of a new CA, but for its first key. It owes its first list. */
export const initial: Registry = {
  epoch: 1,
  unconfirmed: false,
  tallies: [NOTHING_ISSUED, NOTHING_ISSUED],
  keys: [],
  revision: 1,
  signed: { sequence: 0, revision: 0 },
  published: { sequence: 0, revision: 0 },
  clients: new Map(),
  seeds: new Set(),
};

/** The CA's step function. A refusal leaves the state as it was. */
export function step<C extends Command>(
  registry: Registry,
  command: C,
): Decision<Replies[C["_tag"]], Refusal<C["_tag"]>>;
export function step(registry: Registry, command: Command): Decision<unknown, unknown> {
  switch (command._tag) {
    case "Invite":
      return invite(registry, command);
    case "Deliver":
      return deliver(registry, command.names);
    case "Withdraw":
      return withdraw(registry, command.names);
    case "Apply":
      return allot(registry, command);
    case "Revoke":
      return revoke(registry, command);
    case "Rollover":
      return rollover(registry, command.to);
    case "Confirm": {
      const unconfirmed = registry.unconfirmed && command.epoch !== registry.epoch;
      return Result.succeed([undefined, { ...registry, unconfirmed }]);
    }
    case "Rotate":
      return rotate(registry, command.publicKey);
    case "Refresh": {
      const revision = registry.revision + 1;
      const signed = { ...registry.signed, sequence: Math.max(registry.signed.sequence, command.after) };
      return Result.succeed([revision, { ...registry, revision, signed }]);
    }
    case "Sign":
      return sign(registry, command.draft);
    case "Seal":
      return Result.map(burnSeed(registry, command.draft), (burnt) => [undefined, burnt]);
    case "Publish": {
      const published =
        command.list.sequence > registry.published.sequence ? command.list : registry.published;
      return Result.succeed([undefined, { ...registry, published }]);
    }
  }
}

/**
 * Wallets hold this epoch and the next, so one rollover too many locks them all out. An order that names no
 * epoch is therefore taken for a repeat, until the giver of the last one confirms that it heard the answer.
 */
function rollover(registry: Registry, to?: number): Decision<number, BadInput> {
  const epoch = registry.epoch + 1;
  if (to !== undefined && to > epoch) {
    const message = `the CA is in epoch ${registry.epoch}, so the next is ${epoch}, not ${to}`;
    return Result.fail(new BadInput({ message }));
  }
  if (to === undefined ? registry.unconfirmed : to < epoch)
    return Result.succeed([registry.revision, registry]);
  const revision = registry.revision + 1;
  const tallies = [registry.tallies[1], NOTHING_ISSUED];
  return Result.succeed([revision, { ...registry, revision, epoch, tallies, unconfirmed: true }]);
}

/** A key starts with the first epoch that has no pseudonyms yet. If one waits for it, this is a repeat. */
function rotate(registry: Registry, publicKey: Uint8Array): Decision<Replies["Rotate"], BadInput> {
  const fromEpoch = registry.epoch + 2;
  if (registry.keys.at(-1)?.fromEpoch === fromEpoch)
    return Result.succeed([{ fromEpoch, added: false }, registry]);
  if (registry.keys.length >= MAX_KEYS)
    return Result.fail(new BadInput({ message: `a CA can have ${MAX_KEYS} keys in all` }));
  // The rollovers that follow are counted from here, so none of them repeats an earlier one.
  const keys = [...registry.keys, { fromEpoch, publicKey }];
  return Result.succeed([
    { fromEpoch, added: true },
    { ...registry, keys, unconfirmed: false },
  ]);
}

const superseded = (message: string): Result.Result<never, Superseded> =>
  Result.fail(new Superseded({ message }));

/** Remark 2: one seed, one set of tokens (F8). */
function burnSeed(
  registry: Registry,
  draft: Pick<DraftPlan, "seed" | "epoch">,
): Result.Result<Registry, Superseded> {
  const seed = toHex(draft.seed);
  if (registry.seeds.has(seed)) return superseded("a list with this seed was signed before");
  if (draft.epoch !== registry.epoch) return superseded("the draft's epoch is over");
  return Result.succeed({ ...registry, seeds: new Set([...registry.seeds, seed]) });
}

/** Lemma 1: a later list holds all that an earlier one revoked. */
const sign = (
  registry: Registry,
  draft: Pick<DraftPlan, "seed" | "epoch" | "revision">,
): Decision<ListMark, Superseded> =>
  Result.flatMap(burnSeed(registry, draft), (burnt) => {
    const { revision } = draft;
    if (revision < registry.signed.revision) return superseded("a list with later revocations was signed");
    // A second list of the same revocations would cost every verifier a download, and thin out the padding.
    if (revision <= registry.published.revision)
      return superseded("another process has published these revocations");
    const signed = { sequence: registry.signed.sequence + 1, revision };
    return Result.succeed([signed, { ...burnt, signed }] as const);
  });
