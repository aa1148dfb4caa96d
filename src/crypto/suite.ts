import type * as Redacted from "effect/Redacted";
import { concat } from "../base/bytes.ts";

/** Key material. It prints as `<redacted>`. */
export type Secret = Redacted.Redacted<Uint8Array>;

/** The token suites, in the order of their wire codes, which start at 1. */
export const SUITES = ["vrf", "ed25519"] as const;

/** `vrf` is sound. `ed25519` is the paper's token, with which a revoked client can get in. */
export type SuiteName = (typeof SUITES)[number];

/** The length of a token. */
export const TOKEN_LENGTH = 64;

/** A key's token under one seed. */
export interface Evaluation {
  /** 64 pseudorandom bytes. */
  readonly token: Uint8Array;
  /** What `prove` would otherwise compute again. */
  readonly witness: Uint8Array;
}

/**
 * A way to turn a pseudonym's key and a list's seed into a token, and to prove having done so.
 *
 * Assumption 1: a token is a one-way function of key and seed.
 * Assumption 3, restated: `verify` returns at most one token for each public key and seed. The paper
 * asks only for a deterministic signer, which a verifier cannot check (F1).
 */
export interface Suite {
  /** The length of every proof. */
  readonly proofLength: number;
  /** The public key of a pseudonym. */
  publicKey(key: Secret): Uint8Array;
  /** What a seed contributes to every token of its list. */
  input(seed: Uint8Array): Uint8Array;
  /** The token of `key`. */
  evaluate(key: Secret, input: Uint8Array): Evaluation;
  /** Proves an evaluation. The proof holds for the associated data `ad` alone. */
  prove(
    key: Secret,
    input: Uint8Array,
    evaluation: Evaluation,
    ad: Uint8Array,
  ): { readonly publicKey: Uint8Array; readonly proof: Uint8Array };
  /** The token that `proof` proves, or undefined if it proves none. */
  verify(publicKey: Uint8Array, input: Uint8Array, ad: Uint8Array, proof: Uint8Array): Uint8Array | undefined;
  /**
   * The suite for `count` seeds at once, which must be at least 2. Its input is their inputs end to end, and
   * its token their tokens. One proof vouches for all of them or for none.
   */
  over(count: number): Suite;
}

/** Part `i` of `count` equal parts. */
export const partOf = (bytes: Uint8Array, i: number, count: number): Uint8Array =>
  bytes.subarray((bytes.length * i) / count, (bytes.length * (i + 1)) / count);

/** The plainest `over`: a proof for each seed, end to end. */
export function sideBySide(suite: Suite, count: number): Suite {
  const each = <A>(make: (part: (bytes: Uint8Array) => Uint8Array) => A): A[] =>
    Array.from({ length: count }, (_, i) => make((bytes) => partOf(bytes, i, count)));

  return {
    ...suite,
    proofLength: count * suite.proofLength,
    evaluate: (key, input) => joined(each((part) => suite.evaluate(key, part(input)))),
    prove(key, input, { token, witness }, ad) {
      const made = each((part) =>
        suite.prove(key, part(input), { token: part(token), witness: part(witness) }, ad),
      );
      return { publicKey: made[0].publicKey, proof: concat(...made.map(({ proof }) => proof)) };
    },
    verify(publicKey, input, ad, proof) {
      if (proof.length !== count * suite.proofLength) return undefined;
      const tokens = each((part) => suite.verify(publicKey, part(input), ad, part(proof)));
      return tokens.every((token) => token !== undefined) ? concat(...tokens) : undefined;
    },
  };
}

/** Evaluations under several seeds, as one. */
export const joined = (evaluations: readonly Evaluation[]): Evaluation => ({
  token: concat(...evaluations.map(({ token }) => token)),
  witness: concat(...evaluations.map(({ witness }) => witness)),
});
