import type * as Redacted from "effect/Redacted";

/** Key material. It prints as `<redacted>`. */
export type Secret = Redacted.Redacted<Uint8Array>;

/** The token suites, in the order of their wire codes, which start at 1. */
export const SUITES = ["vrf", "ed25519"] as const;

/** `vrf` is sound. `ed25519` is the paper's token, with which a revoked client can get in. */
export type SuiteName = (typeof SUITES)[number];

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
}
