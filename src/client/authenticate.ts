import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { toHex } from "../base/bytes.ts";
import type { Unavailable } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { Query } from "../list/encoder.ts";
import { queryOf } from "../protocol/audit.ts";
import * as Client from "../protocol/client.ts";
import { type OutOfPseudonyms, Revoked, type VerifierMisbehaved } from "../protocol/errors.ts";
import type { BoundRequest } from "../protocol/messages.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import { spend, usable } from "../protocol/wallet.ts";
import { readWallet, type StoreError, WalletStore } from "./wallet-store.ts";

/** A link broke, or what came over it was not the protocol. */
export type LinkError = Unavailable | VerifierMisbehaved;

/** The way to one verifier, for one attempt. `Response` is whatever an admitted request earns. */
export interface Link<Response> {
  /** Asks for a challenge, on a connection that nothing else has used. */
  readonly challenge: Effect.Effect<Uint8Array, LinkError>;
  /** Asks an audit query, and reads no more than its limit. */
  audit(
    listId: Uint8Array,
    query: Query,
  ): Effect.Effect<
    { readonly _tag: "Answered"; readonly answer: Uint8Array } | { readonly _tag: "Stale" },
    LinkError
  >;
  /** Sends the request with a presentation. Nothing of the request leaves before this. */
  present(
    presentation: Uint8Array,
  ): Effect.Effect<
    | { readonly _tag: "Admitted"; readonly response: Response }
    | { readonly _tag: "Refused"; readonly why: string }
    | { readonly _tag: "Stale" },
    LinkError
  >;
}

/** How a client authenticates. */
export interface AttemptOptions {
  /** How often to start again when the list changes before the request has left. Default 2. */
  readonly restarts?: number | undefined;
  /** Allow a wallet of the unsound `ed25519` suite. */
  readonly unsafe?: boolean | undefined;
}

/** Every way in which an attempt fails. */
export type AttemptError = Revoked | OutOfPseudonyms | LinkError | StoreError;

/** Runs the client's machine through one attempt. */
export const authenticate = Effect.fnUntraced(function* <Response>(
  request: BoundRequest,
  link: Link<Response>,
  options: AttemptOptions = {},
): Effect.fn.Return<Response, AttemptError, Crypto | WalletStore> {
  const crypto = yield* Crypto;
  const store = yield* WalletStore;
  const { trust } = (yield* Effect.fromResult(usable(yield* readWallet))).credentials;
  yield* Effect.fromResult(allowSuite(trust.suite, options.unsafe));

  let state = Client.start(trust, request, options.restarts);
  let response: Response | undefined;
  // No query is asked twice under one challenge: fetching a filter again would tell the verifier of a hit.
  const answers = new Map<string, Client.Event>();
  for (;;) {
    let event: Client.Event;
    switch (state._tag) {
      case "Asking":
        answers.clear();
        event = { _tag: "Challenged", challenge: yield* link.challenge };
        break;
      case "Spending": {
        const { epoch } = state.header;
        event = { _tag: "Spent", pseudonym: yield* store.update((wallet) => spend(crypto, wallet, epoch)) };
        break;
      }
      case "Auditing": {
        const query = queryOf(state.audit);
        event = answers.get(toHex(query.bytes)) ?? (yield* link.audit(state.header.id, query));
        answers.set(toHex(query.bytes), event);
        break;
      }
      case "Presenting": {
        const verdict = yield* link.present(state.presentation);
        if (verdict._tag === "Admitted") response = verdict.response;
        event = verdict;
        break;
      }
      case "Admitted":
        return response as Response;
      case "Revoked":
        yield* store.update((wallet) => Result.succeed([undefined, { ...wallet, revoked: true }] as const));
        return yield* new Revoked({ message: `this client is revoked: list ${state.sequence} proves it` });
      case "Failed":
        return yield* state.error;
    }
    state = Client.step(crypto, state, event);
  }
});
