// What the holder of a key can make by departing from the algorithm.
import { randomBytes } from "node:crypto";
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import * as Redacted from "effect/Redacted";
import { concat, fromHex } from "../../src/base/bytes.ts";
import { labels } from "../../src/crypto/labels.ts";
import { sodium } from "../../src/crypto/sodium.ts";
import { partOf } from "../../src/crypto/suite.ts";
import { SUITE_STRING } from "../../src/crypto/vrf.ts";
import { seedsOf } from "../../src/list/tokens.ts";
import type { Challenged, Held } from "./rogue.ts";

const { Point } = ed25519;
const { group, sha512 } = sodium;

/** The order of the prime-order subgroup. */
export const Q: bigint = Point.Fn.ORDER;

/** The eight points of small order. */
export const TORSION: readonly Uint8Array[] = ED25519_TORSION_SUBGROUP.map(fromHex);

const scalarOf = (key: Uint8Array): bigint => ed25519.utils.getExtendedPublicKey(key).scalar;
const randomScalar = (): Uint8Array => group.reduce(randomBytes(64));

const respond = (k: Uint8Array, c: Uint8Array, x: bigint): Uint8Array =>
  numberToBytesLE((bytesToNumberLE(k) + bytesToNumberLE(c) * x) % Q, 32);

/** A valid Ed25519 signature whose nonce is random, not derived as RFC 8032 asks. */
export function signWithAnotherNonce(key: Uint8Array, message: Uint8Array): Uint8Array {
  const r = randomScalar();
  const R = group.multiplyBase(r);
  return concat(R, respond(r, sha512(R, sodium.signer(key).publicKey, message), scalarOf(key)));
}

const inputsOf = ({ header, input }: Challenged): Uint8Array[] =>
  seedsOf(header).map((_, i, { length }) => partOf(input, i, length));

/** A valid proof in the key's suite, made with a random nonce. */
export function proveWithAnotherNonce(held: Held, challenged: Challenged): Uint8Array {
  if (held.certificate.suite === "vrf") return proveGamma(held, challenged, gammaOf(held, challenged));
  const key = Redacted.value(held.key);
  const tokens = inputsOf(challenged).map((input) => signWithAnotherNonce(key, input));
  return concat(
    ...tokens.flatMap((token) => [
      token,
      sodium.signer(key).sign(concat(labels.unsafeBinding, token, challenged.ad)),
    ]),
  );
}

/** The true Gamma of a `vrf` key, for a list's only seed or for one of its layers', from the top. */
export const gammaOf = ({ key }: Held, challenged: Challenged, layer = 0): Uint8Array =>
  group.multiply(numberToBytesLE(scalarOf(Redacted.value(key)), 32), inputsOf(challenged)[layer]);

/** The sum of two points, of any order. */
export const add = (a: Uint8Array, b: Uint8Array): Uint8Array =>
  Point.fromBytes(a).add(Point.fromBytes(b)).toBytes();

/**
 * A `vrf` proof that claims any bytes as the top Gamma. Its challenge is a multiple of 8, so if Gamma is the true
 * one plus a point of small order, both verification equations hold.
 */
export function proveGamma(held: Held, challenged: Challenged, Gamma: Uint8Array): Uint8Array {
  const Hs = inputsOf(challenged);
  const Gammas = Hs.map((_, i) => (i === 0 ? Gamma : gammaOf(held, challenged, i)));
  for (;;) {
    const k = randomScalar();
    const commitments = [group.multiplyBase(k), ...Hs.map((H) => group.multiply(k, H))];
    const hashed = [held.certificate.publicKey, ...Hs, ...Gammas, ...commitments, challenged.ad];
    const digest =
      Hs.length === 1
        ? sha512(SUITE_STRING, Uint8Array.of(2), ...hashed, Uint8Array.of(0))
        : sha512(labels.seedsChallenge, Uint8Array.of(Hs.length), ...hashed);
    const c = digest.subarray(0, 16);
    if (c[0] % 8 === 0) return concat(...Gammas, c, respond(k, c, scalarOf(Redacted.value(held.key))));
  }
}

/** The same signature or proof, with q added `times` times to the scalar at its end. */
export function withLargerScalar(proof: Uint8Array, times = 1): Uint8Array {
  const s = bytesToNumberLE(proof.subarray(-32)) + BigInt(times) * Q;
  return concat(proof.subarray(0, -32), numberToBytesLE(s, 32));
}
