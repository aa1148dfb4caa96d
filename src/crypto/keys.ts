// Every key of a CA, and of the pseudonyms it issues, derives from one root secret:
//
//   root ─┬─ signing key                 certificates, list headers, grants
//         ├─ trace key                   the tag in each certificate
//         └─ batch key (wallet, epoch) ── pseudonym key (index)
//
// Assumption 2: a batch key is known to the CA and to one wallet, and is `Secret` in both.
import { ecb } from "@noble/ciphers/aes.js";
import * as Redacted from "effect/Redacted";
import { concat, fromHex, toHex, uint } from "../base/bytes.ts";
import type { Signer } from "./backend.ts";
import type { Crypto } from "./crypto.ts";
import { labels, streams } from "./labels.ts";
import type { Secret } from "./suite.ts";

/** Names one pseudonym. */
export interface PseudonymRef {
  /** The wallet's id: 8 random bytes, in hex. */
  readonly wallet: string;
  /** The epoch in which the pseudonym is valid. */
  readonly epoch: number;
  /** Its place in the wallet's batch for that epoch. */
  readonly index: number;
}

/** A key for one purpose. Truncated SHA-512 is a PRF: it cannot be length-extended. */
export const derive = (crypto: Crypto, label: Uint8Array, root: Secret, ...context: Uint8Array[]): Secret =>
  Redacted.make(crypto.sha512(label, Redacted.value(root), ...context).slice(0, 32));

/** The CA's Ed25519 key. */
export const signerOf = (crypto: Crypto, root: Secret): Signer =>
  crypto.signer(Redacted.value(derive(crypto, labels.signingKey, root)));

/** The key from which one wallet's pseudonyms for one epoch derive. */
export const batchKey = (crypto: Crypto, root: Secret, wallet: string, epoch: number): Secret =>
  derive(crypto, labels.batchKey, root, fromHex(wallet), uint(4, epoch));

/** Bytes [32·index, 32·index + 32) of the batch key's stream. */
export function pseudonymKey(crypto: Crypto, batch: Secret, index: number): Secret {
  const block = crypto.keystream(Redacted.value(batch), streams.keys, Math.floor(index / 2), 64);
  const offset = 32 * (index % 2);
  return Redacted.make(block.slice(offset, offset + 32));
}

// Each tag is one AES-256 block and no block recurs, so ECB is the bare permutation we want.
const traceCipher = (crypto: Crypto, root: Secret): ReturnType<typeof ecb> =>
  ecb(Redacted.value(derive(crypto, labels.traceKey, root)), { disablePadding: true });

/** The 16-byte trace tags of `count` consecutive pseudonyms, end to end. */
export function traceTags(crypto: Crypto, root: Secret, first: PseudonymRef, count: number): Uint8Array {
  const prefix = concat(fromHex(first.wallet), uint(4, first.epoch));
  const blocks = new Uint8Array(16 * count);
  for (let i = 0; i < count; i++) blocks.set(concat(prefix, uint(4, first.index + i)), 16 * i);
  return traceCipher(crypto, root).encrypt(blocks);
}

/** Decrypts a tag. Precondition: it comes from a certificate whose signature was verified. */
export function openTraceTag(crypto: Crypto, root: Secret, tag: Uint8Array): PseudonymRef {
  const block = traceCipher(crypto, root).decrypt(tag);
  const view = new DataView(block.buffer, block.byteOffset);
  return { wallet: toHex(block.subarray(0, 8)), epoch: view.getUint32(8), index: view.getUint32(12) };
}
