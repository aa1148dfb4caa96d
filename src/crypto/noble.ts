// The reference backend, and the one browsers use. BigInt arithmetic is not constant-time.
import { chacha20 } from "@noble/ciphers/chacha.js";
import type { EdwardsPoint } from "@noble/curves/abstract/edwards.js";
import { ed25519, ed25519_hasher, x25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { concat, equal } from "../base/bytes.ts";
import { orUndefined } from "../base/errors.ts";
import { type Backend, type Group, oneByOne } from "./backend.ts";

const { Point } = ed25519;
const q = Point.Fn.ORDER;
const modQ = (bytes: Uint8Array): bigint => bytesToNumberLE(bytes) % q;

/** RFC 8032 §5.1.3, which refuses y ≥ p and a negative zero. */
const decode = (bytes: Uint8Array): EdwardsPoint | undefined =>
  orUndefined(() => Point.fromBytes(bytes, false));

function decodeOfOrderQ(bytes: Uint8Array): EdwardsPoint | undefined {
  const point = decode(bytes);
  return point?.isTorsionFree() && !point.is0() ? point : undefined;
}

/** s·P − c·Q, for public scalars below q. */
const difference = (s: bigint, P: EdwardsPoint, c: bigint, Q: EdwardsPoint): Uint8Array =>
  P.multiplyUnsafe(s).subtract(Q.multiplyUnsafe(c)).toBytes();

const group: Group = {
  encodeToCurve: (message, DST) => ed25519_hasher.encodeToCurve(message, { DST }).toBytes(),
  multiplyBase: (scalar) => Point.BASE.multiply(modQ(scalar)).toBytes(),
  multiply: (scalar, point) => Point.fromBytes(point).multiply(modQ(scalar)).toBytes(),
  clearCofactor: (point) => Point.fromBytes(point).clearCofactor().toBytes(),
  reduce: (wide) => numberToBytesLE(modQ(wide), 32),
  multiplyAdd: (c, x, k) => numberToBytesLE((modQ(k) + modQ(c) * modQ(x)) % q, 32),
  commitments(Y, H, Gamma, c, s, base) {
    const key = decodeOfOrderQ(Y);
    const gamma = decodeOfOrderQ(Gamma);
    if (!key || !gamma || bytesToNumberLE(s) >= q) return undefined;
    return {
      U: difference(modQ(s), base ? Point.fromBytes(base) : Point.BASE, modQ(c), key),
      V: difference(modQ(s), Point.fromBytes(H), modQ(c), gamma),
      cleared: gamma.clearCofactor().toBytes(),
    };
  },
};

const hash: Backend["sha256"] = (...parts) => sha256(concat(...parts));

/** The reference backend: the noble libraries, in plain JavaScript. */
export const noble: Backend = {
  group,
  sha256: hash,
  sha256Stream: () => sha256.create(),
  sha256Batch: oneByOne(hash),
  sha512: (...parts) => sha512(concat(...parts)),
  keystream: (key, nonce, block, length) => chacha20(key, nonce, new Uint8Array(length), undefined, block),
  signer: (key) => ({ publicKey: ed25519.getPublicKey(key), sign: (message) => ed25519.sign(message, key) }),
  x25519: (scalar, point) =>
    orUndefined(() => (point ? x25519.getSharedSecret(scalar, point) : x25519.getPublicKey(scalar))),

  // Not `ed25519.verify`: even in strict mode it multiplies by the cofactor, and libsodium does not.
  verify(publicKey, message, signature) {
    if (signature.length !== 64) return false;
    const R = signature.subarray(0, 32);
    const s = bytesToNumberLE(signature.subarray(32));
    const A = decode(publicKey);
    if (!A || A.isSmallOrder() || decode(R)?.isSmallOrder() || s >= q) return false;
    return equal(R, difference(s, Point.BASE, modQ(sha512(concat(R, publicKey, message))), A));
  },
};
