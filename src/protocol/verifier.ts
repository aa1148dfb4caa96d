/**
 * The verifier's machine. It keeps nothing for a handshake in progress. A presentation takes two steps,
 * because its nonce is redeemed in between, in a store that other processes may share.
 *
 * ```text
 * Waiting ─Install→ Serving ─┬─ Install: a newer list; the one before joins `draining`
 *    ↑                 │     ├─ Retire: the oldest of `draining` goes
 *    └────a restart────┘     ├─ Challenge, Audit: an answer
 *     (with a watermark)     └─ Present → a candidate ─Redeemed→ an admission
 * ```
 *
 * @module
 */
import type * as Brand from "effect/Brand";
import * as Result from "effect/Result";
import { equal } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import { closedAt } from "../list/closing.ts";
import { entryOf } from "../list/entry.ts";
import { verifyHeader } from "../list/header.ts";
import type { OpenList } from "../list/list.ts";
import { inputOf, suiteOf } from "../list/tokens.ts";
import { isCertified } from "./certificate.ts";
import {
  type BoundRequest,
  bind,
  decodePresentation,
  encodeChallenge,
  type Presentation,
} from "./messages.ts";

/** What a verifier must remember of its newest list, across restarts, so as never to roll back (F9). */
export interface Watermark {
  /** The list's number. */
  readonly sequence: number;
  /** Its epoch. */
  readonly epoch: number;
  /** Its header's digest. */
  readonly id: Uint8Array;
}

/** A list that handshakes may name. */
export interface Honoured {
  readonly trust: Trust;
  readonly list: OpenList;
  /** The suite's input for the list's seeds. */
  readonly input: Uint8Array;
}

/** Its own list is the newest, which challenges name. */
interface Serving extends Honoured {
  readonly _tag: "Serving";
  /** Replaced lists, oldest first, under which handshakes may still finish. */
  readonly draining: readonly Honoured[];
}

/** The verifier's states. With no list it admits nobody. */
export type State = { readonly _tag: "Waiting"; readonly watermark: Watermark | undefined } | Serving;

/** A presentation that passed every check but that of its nonce. */
export type Candidate = Brand.Branded<Presentation, "Candidate">;

/** The verifier's events. `Retire` stops honouring the oldest list that is draining. */
export type Event =
  | { readonly _tag: "Install"; readonly trust: Trust; readonly list: OpenList }
  | { readonly _tag: "Retire" }
  | { readonly _tag: "Challenge"; readonly nonce: Uint8Array }
  | { readonly _tag: "Audit"; readonly listId: Uint8Array; readonly query: Uint8Array }
  | { readonly _tag: "Present"; readonly presentation: Uint8Array; readonly request: BoundRequest }
  | { readonly _tag: "Redeemed"; readonly candidate: Candidate; readonly fresh: boolean };

/** The reply to each event. The one to `Redeemed` is an admission. */
export interface Replies {
  readonly Install: undefined;
  readonly Retire: undefined;
  readonly Challenge: Uint8Array;
  readonly Audit: Uint8Array;
  readonly Present: Candidate;
  readonly Redeemed: Presentation;
}

/** The first state. */
export const start = (watermark?: Watermark): State => ({ _tag: "Waiting", watermark });

/** The list in force: the oldest that is honoured. Whoever it revokes is refused under every one. */
export const inForce = (state: State): OpenList | undefined =>
  state._tag === "Serving" ? (state.draining[0] ?? state).list : undefined;

/** The list that a handshake names, if it is honoured. */
export const honoured = (state: State, listId: Uint8Array): Honoured | undefined =>
  state._tag === "Serving"
    ? [state, ...state.draining].find(({ list }) => equal(list.header.id, listId))
    : undefined;

/** Lists go by epoch first, so that no number signed with a leaked key outlasts that key's epochs. */
export const isNewer = (next: Omit<Watermark, "id">, last: Omit<Watermark, "id">): boolean =>
  next.epoch === last.epoch ? next.sequence > last.sequence : next.epoch > last.epoch;

/**
 * The watermark that a header sets. If its key has been replaced for the epoch that it claims, it was
 * forged with a leaked key, and bars only the lists before the next key's first epoch. Every true list
 * that the verifier had until then is among those.
 */
export function watermarkOf(crypto: Crypto, trust: Trust, header: Uint8Array): Checked<Watermark> {
  const id = new Uint8Array(0);
  for (let known = trust.keys.length; known > 0; known--) {
    const verified = verifyHeader(crypto, { ...trust, keys: trust.keys.slice(0, known) }, header);
    if (Result.isFailure(verified)) continue;
    // Left by an earlier version of this verifier, in place of a list that it could not read.
    const unread = closedAt(verified.success);
    if (unread) return Result.succeed({ epoch: unread.epoch, sequence: unread.sequence - 1, id });
    const successor = trust.keys[known];
    return successor ? Result.succeed({ epoch: successor.fromEpoch, sequence: 0, id }) : verified;
  }
  return verifyHeader(crypto, trust, header);
}

/** Refuses a list older than the newest installed, or a different one with the same number. */
export const mayInstall = (state: State, next: Watermark): Checked<void> =>
  checked(() => {
    const last = state._tag === "Serving" ? state.list.header : state.watermark;
    if (last === undefined || equal(last.id, next.id)) return;
    ensure(
      isNewer(next, last),
      "rollback",
      `list ${next.sequence} (epoch ${next.epoch}) is not newer than list ${last.sequence} (epoch ${last.epoch})`,
    );
  });

/** The verifier's step function. A refusal leaves the state as it was. */
export function step<E extends Event>(
  crypto: Crypto,
  state: State,
  event: E,
): Checked<readonly [Replies[E["_tag"]], State]>;
export function step(crypto: Crypto, state: State, event: Event): Checked<readonly [unknown, State]> {
  return checked(() => {
    if (event._tag === "Install") {
      const { trust, list } = event;
      Result.getOrThrow(mayInstall(state, list.header));
      const input = inputOf(crypto, list.header);
      return [undefined, { _tag: "Serving", trust, list, input, draining: drainingAfter(state, list) }];
    }

    ensure(state._tag === "Serving", "unavailable", "the verifier has no list yet");
    switch (event._tag) {
      case "Retire":
        return [undefined, { ...state, draining: state.draining.slice(1) }];
      case "Challenge":
        return [encodeChallenge({ nonce: event.nonce, header: state.list.header.bytes }), state];
      case "Audit":
        return [named(state, event.listId).list.answer(event.query), state];
      case "Present":
        return [examine(crypto, state, event.presentation, event.request), state];
      case "Redeemed":
        // The list may have been retired while the nonce was being redeemed.
        named(state, event.candidate.listId);
        ensure(event.fresh, "nonce", "the nonce is spent, expired or not ours");
        return [event.candidate, state];
    }
  });
}

function drainingAfter(state: State, next: OpenList): readonly Honoured[] {
  if (state._tag === "Waiting") return [];
  const { trust, list, input, draining } = state;
  return equal(list.header.id, next.header.id) ? draining : [...draining, { trust, list, input }];
}

function named(state: Serving, listId: Uint8Array): Honoured {
  const found = honoured(state, listId);
  ensure(found, "stale", "the list has changed");
  return found;
}

function examine(crypto: Crypto, state: Serving, bytes: Uint8Array, request: BoundRequest): Candidate {
  const presentation = Result.getOrThrow(decodePresentation(crypto, bytes));
  const { listId, nonce, certificate, proof } = presentation;
  const { trust, list, input } = named(state, listId);
  const { header } = list;

  // A list holds the tokens of its own suite and epoch, and no others (F3).
  ensure(certificate.suite === header.suite, "suite", "the pseudonym is for another suite");
  ensure(certificate.epoch === header.epoch, "epoch", "the pseudonym is for another epoch");
  ensure(isCertified(crypto, trust, certificate), "signature", "the CA did not sign the pseudonym");

  const ad = bind(crypto, listId, nonce, request);
  const token = suiteOf(crypto, header).verify(certificate.publicKey, input, ad, proof);
  ensure(token, "proof", "the proof does not hold for this origin and request");
  ensure(!list.has(entryOf(token)), "revoked", "the pseudonym is revoked");
  return presentation as Candidate;
}
