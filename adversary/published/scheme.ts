// The keys, tokens and lists of arXiv 2505.12968, as its text gives them. This is a target, not a library.
// Where the text is silent we fill in something sound: SHA-256, independent filter positions, and the
// Merkle tree of RFC 6962.
import { randomBytes } from "node:crypto";
import { concat, equal, uint } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import { sodium } from "../../src/crypto/sodium.ts";
import { type Filter, holds, insert, planFilter } from "../../src/list/filter.ts";
import { MerkleTree } from "../../src/list/merkle.ts";
import { sign } from "./signature.ts";

/** Assumption 1. */
export const digest = sodium.sha256;

/** The list of the paper's Table I, and its three implementations. */
export const FORMS = ["set", "bloom", "hbfa", "redactable"] as const;

/** A way to encode a list. */
export type Form = (typeof FORMS)[number];

/** Definition 1, without the private key. */
export interface Certificate {
  readonly publicKey: Uint8Array;
  readonly signature: Uint8Array;
  /** Not in Definition 1, but the timing assumptions speak of certificates that expire. */
  readonly expiresAfter?: number | undefined;
}

/** Definition 1. */
export interface Pseudonym extends Certificate {
  readonly key: Uint8Array;
}

/** A set or a filter, and the CA's signature over it and the seed. */
export interface Part {
  readonly bytes: Uint8Array;
  readonly signature: Uint8Array;
}

/** A revocation list. Only `hbfa` has several parts. */
export interface List {
  readonly form: Form;
  readonly seed: Uint8Array;
  readonly parts: readonly Part[];
  /** The filters' k. A client needs it, and no signature of the paper's covers it. */
  readonly hashes: number;
}

/** The paper's k for its comparison. */
export const HASHES = 5;

/** The bytes in a Merkle leaf: about the paper's 500 bits. */
export const SEGMENT = 64;

/** Remark 1: a token is a signature of the seed's digest. */
export const tokenOf = ({ key }: Pseudonym, seed: Uint8Array): Uint8Array => sign(key, digest(seed));

/** What the CA signs in a certificate. */
export const certified = ({ publicKey, expiresAfter }: Omit<Certificate, "signature">): Uint8Array =>
  expiresAfter === undefined ? digest(publicKey) : digest(publicKey, uint(4, expiresAfter));

/** The Merkle tree over a filter's segments, and its root. */
export function treeOf(filter: Uint8Array): { readonly tree: MerkleTree; readonly root: Uint8Array } {
  const tree = new MerkleTree(sodium, filter.length / SEGMENT);
  const leaves = { data: filter, start: (i: number) => SEGMENT * i, end: (i: number) => SEGMENT * (i + 1) };
  return { tree, root: finish(tree.update(leaves)) };
}

/** What the CA signs in each form of list. */
export function signedPart(form: Form, seed: Uint8Array, bytes: Uint8Array): Uint8Array {
  if (form === "set") return digest(seed, bytes);
  return form === "redactable" ? digest(seed, treeOf(bytes).root) : digest(bytes, seed);
}

/** The dimensions of a filter. */
export const filterOf = (bytes: Uint8Array, hashes: number): Filter => ({ bits: 8 * bytes.length, hashes });

/** Whether a part of a list holds a token. */
export function contains({ form, hashes }: List, { bytes }: Part, token: Uint8Array): boolean {
  const encoded = digest(token);
  if (form !== "set") return holds(filterOf(bytes, hashes), bytes, encoded);
  for (let at = 0; at < bytes.length; at += 32) if (equal(bytes.subarray(at, at + 32), encoded)) return true;
  return false;
}

/** Whether a whole list holds a token. */
export const listed = (list: List, token: Uint8Array): boolean =>
  list.parts.every((part) => contains(list, part, token));

/** The contents of a list's parts. `hbfa` has four filters, each twice the last. */
export function encode(form: Form, encoded: readonly Uint8Array[], rate: number): Uint8Array[] {
  if (form === "set") return [concat(...encoded.toSorted(Buffer.compare))];
  const length = SEGMENT * Math.ceil(planFilter(encoded.length, rate, HASHES).bits / (8 * SEGMENT));
  const entries = concat(...encoded.map((token) => token.subarray(0, 16)));
  return (form === "hbfa" ? [8, 4, 2, 1] : [1]).map((shrink) => {
    const bytes = new Uint8Array(length / shrink);
    finish(insert(filterOf(bytes, HASHES), bytes, entries));
    return bytes;
  });
}

/** A key or a seed. */
export const fresh = (): Uint8Array => new Uint8Array(randomBytes(32));
