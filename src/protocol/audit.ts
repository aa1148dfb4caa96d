// A client's check of one pseudonym against one list, and the presentation that a passed check allows.
import type * as Brand from "effect/Brand";
import { type Checked, checked } from "../base/invalid.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Evaluation } from "../crypto/suite.ts";
import type { Query } from "../list/encoder.ts";
import { encoders } from "../list/encoders.ts";
import { entryOf } from "../list/entry.ts";
import type { VerifiedHeader } from "../list/header.ts";
import { inputOf, suiteOf } from "../list/tokens.ts";
import { type BoundRequest, bind, encodePresentation } from "./messages.ts";
import type { FreshPseudonym } from "./wallet.ts";

/** An audit in progress. */
export interface Audit {
  readonly header: VerifiedHeader;
  readonly pseudonym: FreshPseudonym;
  readonly input: Uint8Array;
  readonly evaluation: Evaluation;
  readonly round: number;
}

/** Assumption 5: an audit that proved the token absent. Only `hear` makes one, and `present` needs one. */
export type PassedAudit = Brand.Branded<Audit, "PassedAudit">;

/** Where an answer leaves an audit. */
export type Finding =
  | { readonly verdict: "absent"; readonly passed: PassedAudit }
  | { readonly verdict: "present" }
  | { readonly verdict: "undecided"; readonly audit: Audit };

/** Nothing is evaluated on a seed until its header is verified (F4) and the pseudonym is spent (F6). */
export function beginAudit(crypto: Crypto, header: VerifiedHeader, pseudonym: FreshPseudonym): Audit {
  const input = inputOf(crypto, header);
  return {
    header,
    pseudonym,
    input,
    evaluation: suiteOf(crypto, header).evaluate(pseudonym.key, input),
    round: 0,
  };
}

/** What to ask the verifier next. */
export const queryOf = ({ header, evaluation, round }: Audit): Query =>
  encoders[header.shape.encoder].query(header, entryOf(evaluation.token), round);

/** Checks the verifier's answer against the signed header. */
export const hear = (crypto: Crypto, audit: Audit, answer: Uint8Array): Checked<Finding> =>
  checked((): Finding => {
    const { header, evaluation, round } = audit;
    const verdict = encoders[header.shape.encoder].check(
      crypto,
      header,
      entryOf(evaluation.token),
      round,
      answer,
    );
    if (verdict === "absent") return { verdict, passed: audit as PassedAudit };
    if (verdict === "present") return { verdict };
    return { verdict, audit: { ...audit, round: round + 1 } };
  });

/** The only function that discloses a pseudonym (Lemma 2). */
export function present(
  crypto: Crypto,
  passed: PassedAudit,
  nonce: Uint8Array,
  request: BoundRequest,
): Uint8Array {
  const { header, pseudonym, input, evaluation } = passed;
  const ad = bind(crypto, header.id, nonce, request);
  const { publicKey, proof } = suiteOf(crypto, header).prove(pseudonym.key, input, evaluation, ad);
  const certificate = { suite: header.suite, epoch: pseudonym.epoch, publicKey, stamp: pseudonym.stamp };
  return encodePresentation({ listId: header.id, nonce, certificate, proof });
}

/**
 * How many pseudonyms in a row must be found in a list before a client believes it is revoked (F7): the
 * fewest that bring a false verdict below 2^-40. The rate is doubled because it bounds the mean over
 * lists, and one list may be a little fuller than the mean.
 */
export function strikesFor(rate: number): number {
  let strikes = 0;
  for (let chance = 1; chance >= 2 ** -40; chance *= 2 * rate) strikes++;
  return strikes;
}
