// Ideal cryptography. Every output is an interned term: two are equal only if the same function made them
// from the same arguments, and a signature or proof verifies only if it is the term that the key makes.
// The product's code handles bytes, so a term travels as a handle that looks random and has no structure.
import { createHash } from "node:crypto";
import * as Redacted from "effect/Redacted";
import { concat, equal, toHex } from "../../../src/base/bytes.ts";
import { slices } from "../../../src/base/work.ts";
import { oneByOne } from "../../../src/crypto/backend.ts";
import type { Crypto } from "../../../src/crypto/crypto.ts";
import { type Suite, sideBySide } from "../../../src/crypto/suite.ts";

/** A handle is known by this many of its first bytes, which is all that a list keeps of a token. */
const PREFIX = 16;

const handles = new Map<string, Uint8Array>();
const terms = new Map<string, { readonly symbol: string; readonly length: number }>();

/** The handle of `symbol` applied to some arguments. */
export function term(
  symbol: string,
  length: number,
  ...args: Array<Uint8Array | string | number>
): Uint8Array {
  const spelling = JSON.stringify([
    symbol,
    ...args.map((arg) => (arg instanceof Uint8Array ? toHex(arg) : arg)),
  ]);
  let handle = handles.get(spelling);
  if (handle === undefined) {
    handle = new Uint8Array(createHash("shake256", { outputLength: length }).update(spelling).digest());
    if (termAt(handle, 0)) throw new Error(`two terms share the handle of ${spelling}`);
    handles.set(spelling, handle);
    declare(symbol, handle);
  }
  return handle.slice();
}

/** Makes a term of bytes that were computed outside `Crypto`. */
export function declare(symbol: string, handle: Uint8Array): void {
  terms.set(toHex(handle.subarray(0, PREFIX)), { symbol, length: handle.length });
}

/** The term whose handle starts at an offset, if any does. */
export const termAt = (bytes: Uint8Array, at: number) => terms.get(toHex(bytes.subarray(at, at + PREFIX)));

const PROOF_LENGTH = 80;

/** What a key's holder gets by departing from the prover's algorithm, as with another nonce (F1). */
export const deviantProof = (publicKey: Uint8Array, input: Uint8Array, ad: Uint8Array): Uint8Array =>
  term("deviant proof", PROOF_LENGTH, publicKey, input, ad);

/** A token for each input, end to end. The adversary gets one only from a proof or a query. */
export const tokenOf = (publicKey: Uint8Array, input: Uint8Array): Uint8Array =>
  concat(...Array.from(slices(input, 32), (one) => term("token", 64, publicKey, one)));

const suite: Suite = {
  proofLength: PROOF_LENGTH,
  over: (count) => sideBySide(suite, count),
  publicKey: (key) => term("public key", 32, Redacted.value(key)),
  input: (seed) => term("input", 32, seed),
  evaluate: (key, input) => ({ token: tokenOf(suite.publicKey(key), input), witness: input }),
  prove(key, input, _evaluation, ad) {
    const publicKey = suite.publicKey(key);
    return { publicKey, proof: term("proof", PROOF_LENGTH, publicKey, input, ad) };
  },
  verify: (publicKey, input, ad, proof) =>
    equal(proof, term("proof", PROOF_LENGTH, publicKey, input, ad)) ? tokenOf(publicKey, input) : undefined,
};

const sha256 = (...parts: readonly Uint8Array[]): Uint8Array => term("sha256", 32, concat(...parts));

function unmodelled(): never {
  throw new Error("grants travel over an ideal channel, so nothing agrees on a key");
}

export const ideal: Crypto = {
  sha256,
  sha256Batch: oneByOne(sha256),
  sha256Stream() {
    const parts: Uint8Array[] = [];
    return { update: (part) => parts.push(part.slice()), digest: () => sha256(...parts) };
  },
  sha512: (...parts) => term("sha512", 64, concat(...parts)),
  keystream: (key, nonce, block, length) =>
    concat(
      ...Array.from({ length: Math.ceil(length / 64) }, (_, i) =>
        term("keystream", 64, key, nonce, block + i),
      ),
    ).subarray(0, length),
  signer(key) {
    const publicKey = term("verifying key", 32, key);
    return { publicKey, sign: (message) => term("signature", 64, publicKey, message) };
  },
  verify: (publicKey, message, signature) => equal(signature, term("signature", 64, publicKey, message)),
  x25519: unmodelled,
  suites: { vrf: suite, ed25519: suite },
};
