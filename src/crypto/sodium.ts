import { createHash } from "node:crypto";
import na from "sodium-native";
import { concat, equal } from "../base/bytes.ts";
import { orUndefined } from "../base/errors.ts";
import { type Backend, type Group, oneByOne } from "./backend.ts";
import { noble } from "./noble.ts";

// V8 moves a small array out of its heap to show it to native code, which costs more than hashing it. So
// outputs and short inputs pass through arrays that are outside the heap already, and are wiped after.
const outside = (length: number): Uint8Array => new Uint8Array(new ArrayBuffer(length));

/** Turns libsodium's output parameter into a return value. */
function returning<Args extends unknown[]>(length: number, call: (out: Uint8Array, ...args: Args) => void) {
  const out = outside(length);
  return (...args: Args): Uint8Array => {
    call(out, ...args);
    const result = out.slice();
    out.fill(0);
    return result;
  };
}

const joined = outside(512);

/** A hash function of parts end to end. */
const hashing = (length: number, hash: (out: Uint8Array, input: Uint8Array) => void) =>
  returning(length, (out, ...parts: Uint8Array[]) => {
    if (parts.reduce((sum, part) => sum + part.length, 0) > joined.length) return hash(out, concat(...parts));
    let end = 0;
    for (const part of parts) {
      joined.set(part, end);
      end += part.length;
    }
    hash(out, joined.subarray(0, end));
    joined.fill(0, 0, end);
  });

const add = returning(32, na.crypto_core_ed25519_add);
const subtract = returning(32, na.crypto_core_ed25519_sub);
const multiplyBase = returning(32, na.crypto_scalarmult_ed25519_base_noclamp);
const multiply = returning(32, na.crypto_scalarmult_ed25519_noclamp);
const reduce = returning(32, na.crypto_core_ed25519_scalar_reduce);
const x25519Base = returning(32, na.crypto_scalarmult_base);
const x25519 = returning(32, na.crypto_scalarmult);
const sign = returning(64, na.crypto_sign_detached);
const sha256 = hashing(32, na.crypto_hash_sha256);
const sha512 = hashing(64, na.crypto_hash_sha512);

const widen = (bytes: Uint8Array, length: number): Uint8Array =>
  concat(bytes, new Uint8Array(length - bytes.length));

const IDENTITY = widen(Uint8Array.of(1), 32);

/** For public scalars, which may be zero: libsodium refuses to return the identity. */
function times(scalar: Uint8Array, point?: Uint8Array): Uint8Array {
  if (scalar.every((byte) => byte === 0)) return IDENTITY;
  return point ? multiply(widen(scalar, 32), point) : multiplyBase(scalar);
}

const double = (point: Uint8Array): Uint8Array => add(point, point);
const clearCofactor = (point: Uint8Array): Uint8Array => double(double(double(point)));

/** sodium-native does not bind scalar multiplication. No branch or address here depends on a secret. */
function multiplyAdd(c: Uint8Array, x: Uint8Array, k: Uint8Array): Uint8Array {
  const columns = new Int32Array(64);
  columns.set(k);
  for (let i = 0; i < 16; i++) {
    for (let j = 0; j < 32; j++) columns[i + j] += Math.imul(c[i], x[j]);
  }
  for (let i = 0; i < 63; i++) columns[i + 1] += columns[i] >> 8;
  return reduce(new Uint8Array(columns));
}

const group: Group = {
  // libsodium's RFC 9380 map is not bound either. Its input is public.
  encodeToCurve: noble.group.encodeToCurve,
  multiplyBase,
  multiply,
  clearCofactor,
  reduce,
  multiplyAdd,
  commitments(Y, H, Gamma, c, s, base) {
    if (![Y, Gamma].every((point) => na.crypto_core_ed25519_is_valid_point(point))) return undefined;
    if (!equal(reduce(widen(s, 64)), s)) return undefined;
    return {
      U: subtract(times(s, base), times(c, Y)),
      V: subtract(times(s, H), times(c, Gamma)),
      cleared: clearCofactor(Gamma),
    };
  },
};

/** libsodium: constant-time wherever a secret is involved. Node only. */
export const sodium: Backend = {
  group,
  sha256,
  sha256Stream: () => createHash("sha256"),
  sha256Batch: oneByOne(sha256),
  sha512,
  keystream(key, nonce, block, length) {
    const stream = new Uint8Array(length);
    na.crypto_stream_chacha20_ietf_xor_ic(stream, stream, nonce, block, key);
    return stream;
  },
  signer(key) {
    const publicKey = new Uint8Array(32);
    const secretKey = new Uint8Array(64);
    na.crypto_sign_seed_keypair(publicKey, secretKey, key);
    return { publicKey, sign: (message) => sign(message, secretKey) };
  },
  x25519: (scalar, point) => orUndefined(() => (point ? x25519(scalar, point) : x25519Base(scalar))),
  verify: (publicKey, message, signature) =>
    publicKey.length === 32 &&
    signature.length === 64 &&
    na.crypto_sign_verify_detached(signature, message, publicKey),
};
