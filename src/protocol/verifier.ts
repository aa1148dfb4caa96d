// The verifier keeps nothing for a handshake in progress. A presentation takes two steps, because its
// nonce is redeemed in between, in a store that other processes may share.
import type * as Brand from "effect/Brand";
import * as Result from "effect/Result";
import { equal } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import { entryOf } from "../list/entry.ts";
import type { VerifiedList } from "../list/list.ts";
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

interface Serving {
  readonly _tag: "Serving";
  readonly trust: Trust;
  readonly list: VerifiedList;
  /** The suite's input for the list's seed. */
  readonly input: Uint8Array;
}

/** The verifier's states. With no list it admits nobody. */
export type State = { readonly _tag: "Waiting"; readonly watermark: Watermark | undefined } | Serving;

/** A presentation that passed every check but that of its nonce. */
export type Candidate = Brand.Branded<Presentation, "Candidate">;

/** The verifier's events. */
export type Event =
  | { readonly _tag: "Install"; readonly trust: Trust; readonly list: VerifiedList }
  | { readonly _tag: "Challenge"; readonly nonce: Uint8Array }
  | { readonly _tag: "Audit"; readonly listId: Uint8Array; readonly query: Uint8Array }
  | { readonly _tag: "Present"; readonly presentation: Uint8Array; readonly request: BoundRequest }
  | { readonly _tag: "Redeemed"; readonly candidate: Candidate; readonly fresh: boolean };

/** The reply to each event. The one to `Redeemed` is an admission. */
export interface Replies {
  readonly Install: undefined;
  readonly Challenge: Uint8Array;
  readonly Audit: Uint8Array;
  readonly Present: Candidate;
  readonly Redeemed: Presentation;
}

/** The first state. */
export const start = (watermark?: Watermark): State => ({ _tag: "Waiting", watermark });

/** Refuses a list older than the newest installed, or a different one with the same number. */
export const mayInstall = (state: State, next: Watermark): Checked<void> =>
  checked(() => {
    const last = state._tag === "Serving" ? state.list.header : state.watermark;
    if (last === undefined || equal(last.id, next.id)) return;
    ensure(
      next.sequence > last.sequence && next.epoch >= last.epoch,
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
      const input = crypto.suites[list.header.suite].input(list.header.seed);
      return [undefined, { _tag: "Serving", trust, list, input }];
    }

    ensure(state._tag === "Serving", "unavailable", "the verifier has no list yet");
    switch (event._tag) {
      case "Challenge":
        return [encodeChallenge({ nonce: event.nonce, header: state.list.header.bytes }), state];
      case "Audit":
        ensureCurrent(state, event.listId);
        return [state.list.answer(event.query), state];
      case "Present":
        return [examine(crypto, state, event.presentation, event.request), state];
      case "Redeemed":
        // A newer list may have come while the nonce was being redeemed.
        ensureCurrent(state, event.candidate.listId);
        ensure(event.fresh, "nonce", "the nonce is spent, expired or not ours");
        return [event.candidate, state];
    }
  });
}

function ensureCurrent({ list }: Serving, listId: Uint8Array): void {
  ensure(equal(listId, list.header.id), "stale", "the list has changed");
}

function examine(crypto: Crypto, state: Serving, bytes: Uint8Array, request: BoundRequest): Candidate {
  const presentation = Result.getOrThrow(decodePresentation(crypto, bytes));
  const { listId, nonce, certificate, proof } = presentation;
  const { header } = state.list;
  ensureCurrent(state, listId);

  // A list holds the tokens of its own suite and epoch, and no others (F3).
  ensure(certificate.suite === header.suite, "suite", "the pseudonym is for another suite");
  ensure(certificate.epoch === header.epoch, "epoch", "the pseudonym is for another epoch");
  ensure(isCertified(crypto, state.trust, certificate), "signature", "the CA did not sign the pseudonym");

  const ad = bind(crypto, listId, nonce, request);
  const token = crypto.suites[header.suite].verify(certificate.publicKey, state.input, ad, proof);
  ensure(token, "proof", "the proof does not hold for this origin and request");
  ensure(!state.list.has(entryOf(token)), "revoked", "the pseudonym is revoked");
  return presentation as Candidate;
}
