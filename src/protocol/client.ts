/**
 * The client's machine: one attempt to authenticate. Each state names the one thing that the client does next.
 *
 * ```text
 * Asking ─Challenged→ Spending ─Spent→ Auditing ─absent→ Presenting ─Admitted→ Admitted
 *   ↑                    ↑───present────┘ │ └─present, for the last time→ Revoked
 *   └───────────Stale (a few times)───────┘
 *
 * anything unproven or out of turn → Failed
 * ```
 *
 * No arrow leads back from `Presenting`: an audit after the request has left would tell the verifier
 * whose request it was (N4).
 *
 * @module
 */
import * as Result from "effect/Result";
import { Unavailable } from "../base/errors.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import { closedAt } from "../list/closing.ts";
import { type VerifiedHeader, verifyHeader } from "../list/header.ts";
import { type Audit, beginAudit, hear, present, strikesFor } from "./audit.ts";
import { misbehaviour, type VerifierMisbehaved } from "./errors.ts";
import { type BoundRequest, decodeChallenge } from "./messages.ts";
import { isNewer } from "./verifier.ts";
import type { FreshPseudonym } from "./wallet.ts";

/** How often an attempt starts again by default. It bounds what a verifier can make a client spend (F6). */
export const DEFAULT_RESTARTS = 2;

/** It does not say to try again: a second attempt at once is the very audit that N4 needs. */
const TOO_LATE =
  "the verifier says that the request came too late; it was not sent again, " +
  "since the verifier has seen it and could tie it to a prompt retry";

/** What lasts for a whole attempt, and no longer. */
export interface Attempt {
  readonly trust: Trust;
  readonly request: BoundRequest;
  /** Restarts left. */
  readonly restarts: number;
  /** The newest list seen in this attempt. */
  readonly newest: Pick<VerifiedHeader, "epoch" | "sequence">;
}

/** What lasts for one challenge. */
interface Handshake {
  readonly attempt: Attempt;
  readonly header: VerifiedHeader;
  readonly nonce: Uint8Array;
  /** The pseudonyms that this list has been proven to hold. */
  readonly strikes: number;
}

/** The client's states. */
export type State =
  | { readonly _tag: "Asking"; readonly attempt: Attempt }
  | ({ readonly _tag: "Spending" } & Handshake)
  | ({ readonly _tag: "Auditing"; readonly audit: Audit } & Handshake)
  | { readonly _tag: "Presenting"; readonly presentation: Uint8Array }
  | { readonly _tag: "Admitted" }
  | { readonly _tag: "Revoked"; readonly sequence: number }
  | { readonly _tag: "Failed"; readonly error: VerifierMisbehaved | Unavailable };

/** `Spent` comes from the wallet. Every other event is the verifier's word. */
export type Event =
  | { readonly _tag: "Challenged"; readonly challenge: Uint8Array }
  | { readonly _tag: "Spent"; readonly pseudonym: FreshPseudonym }
  | { readonly _tag: "Answered"; readonly answer: Uint8Array }
  | { readonly _tag: "Stale" }
  | { readonly _tag: "Refused"; readonly why: string }
  | { readonly _tag: "Admitted" };

/** The first state of an attempt. */
export const start = (trust: Trust, request: BoundRequest, restarts: number = DEFAULT_RESTARTS): State => ({
  _tag: "Asking",
  attempt: { trust, request, restarts, newest: { epoch: 0, sequence: 0 } },
});

/** The client's step function. A final state stays as it is. */
export function step(crypto: Crypto, state: State, event: Event): State {
  switch (state._tag) {
    case "Asking":
      if (event._tag === "Challenged") return challenged(crypto, state.attempt, event.challenge);
      break;
    case "Spending":
      if (event._tag !== "Spent") break;
      return { ...state, _tag: "Auditing", audit: beginAudit(crypto, state.header, event.pseudonym) };
    case "Auditing":
      if (event._tag === "Answered") return answered(crypto, state, event.answer);
      if (event._tag === "Stale") return restart(state.attempt);
      break;
    case "Presenting":
      if (event._tag === "Admitted") return { _tag: "Admitted" };
      if (event._tag === "Stale") return unavailable(TOO_LATE);
      // Even "you are revoked" ends here: the audit has proven otherwise (F5).
      if (event._tag === "Refused")
        return misbehaved(`it refused a pseudonym that its list clears (${event.why})`);
      break;
    default:
      return state;
  }
  return misbehaved("it answered out of turn");
}

function challenged(crypto: Crypto, attempt: Attempt, bytes: Uint8Array): State {
  const challenge = decodeChallenge(bytes);
  if (Result.isFailure(challenge)) return misbehaved(challenge.failure.message);
  const verified = verifyHeader(crypto, attempt.trust, challenge.success.header);
  // Anyone can make up a header "from a newer key", so the message must not advise a renewal.
  if (Result.isFailure(verified)) return misbehaved(verified.failure.message);
  const header = verified.success;
  if (closedAt(header))
    return unavailable("the verifier is too old to read its CA's lists, and admits nobody");

  // Otherwise a verifier could see from a query that its new list holds this client, then offer an old
  // list and collect the request of a client that it knows to be revoked.
  if (isNewer(attempt.newest, header)) return restart(attempt);
  const { nonce } = challenge.success;
  const newest = { epoch: header.epoch, sequence: header.sequence };
  return { _tag: "Spending", attempt: { ...attempt, newest }, header, nonce, strikes: 0 };
}

function answered(crypto: Crypto, state: Handshake & { readonly audit: Audit }, answer: Uint8Array): State {
  const { attempt, header, nonce } = state;
  const heard = hear(crypto, state.audit, answer);
  if (Result.isFailure(heard)) return misbehaved(heard.failure.message);

  const finding = heard.success;
  if (finding.verdict === "undecided") return { ...state, _tag: "Auditing", audit: finding.audit };
  if (finding.verdict === "absent") {
    return { _tag: "Presenting", presentation: present(crypto, finding.passed, nonce, attempt.request) };
  }
  // Strikes never carry over to another challenge, or a verifier could collect false positives.
  const strikes = state.strikes + 1;
  return strikes < strikesFor(header.rate)
    ? { _tag: "Spending", attempt, header, nonce, strikes }
    : { _tag: "Revoked", sequence: header.sequence };
}

const restart = (attempt: Attempt): State =>
  attempt.restarts > 0
    ? { _tag: "Asking", attempt: { ...attempt, restarts: attempt.restarts - 1 } }
    : unavailable("the verifier's list kept changing; try again");

const unavailable = (message: string): State => ({ _tag: "Failed", error: new Unavailable({ message }) });

const misbehaved = (how: string): State => ({
  _tag: "Failed",
  error: misbehaviour(how),
});
