// Proofs and signatures that an honest signer never makes, from plain curve arithmetic.
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import { concat, fromHex } from "../../../src/base/bytes.ts";
import { noble } from "../../../src/crypto/noble.ts";
import { SUITE_STRING } from "../../../src/crypto/vrf.ts";

export const { Point } = ed25519;
export const q = Point.Fn.ORDER;
export const TORSION = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromBytes(fromHex(hex)));
/** A point of order exactly 8. */
export const T8 = TORSION.find((point) => !point.double().double().is0()) ?? Point.ZERO;

export const le = (value: bigint, length = 32): Uint8Array => numberToBytesLE(value, length);
export const scalarOf = (bytes: Uint8Array): bigint => bytesToNumberLE(bytes) % q;

/** The identity with y = p + 1, and with the sign bit of x = 0 set. */
export const NON_CANONICAL = [le(2n ** 255n - 18n), le(2n ** 255n + 1n)];

/** The same proof or signature with q added to its closing scalar. */
export const withLargeS = (bytes: Uint8Array): Uint8Array =>
  concat(bytes.subarray(0, -32), le(bytesToNumberLE(bytes.subarray(-32)) + q));

/**
 * A VRF proof whose equations hold although Y or Gamma has the given small-order part: the nonce is ground
 * until 8 divides c. So only the check on the points can refuse it.
 */
export function groundProof(
  x: bigint,
  H: Uint8Array,
  ad: Uint8Array,
  { inY = Point.ZERO, inGamma = Point.ZERO },
) {
  const base = Point.fromBytes(H);
  const Y = Point.BASE.multiplyUnsafe(x).add(inY).toBytes();
  const Gamma = base.multiplyUnsafe(x).add(inGamma).toBytes();
  for (let k = 1n; ; k++) {
    const points = [Y, H, Gamma, Point.BASE.multiply(k).toBytes(), base.multiply(k).toBytes()];
    const c = noble.sha512(SUITE_STRING, Uint8Array.of(2), ...points, ad, Uint8Array.of(0)).subarray(0, 16);
    if (c[0] % 8 === 0) return { pk: Y, proof: concat(Gamma, c, le((k + scalarOf(c) * x) % q)) };
  }
}

/**
 * A signature under a·B + inA with R = r·B + inR, of the first one-byte message for which the cofactorless
 * equation holds, or fails, as `holds` asks. The cofactored equation holds either way.
 */
export function groundSignature(a: bigint, r: bigint, { inA = Point.ZERO, inR = Point.ZERO, holds = true }) {
  const pk = Point.BASE.multiplyUnsafe(a).add(inA).toBytes();
  const R = Point.BASE.multiplyUnsafe(r).add(inR).toBytes();
  for (let byte = 0; byte < 256; byte++) {
    const message = Uint8Array.of(byte);
    const h = scalarOf(noble.sha512(R, pk, message));
    if (inA.multiplyUnsafe(h).add(inR).is0() !== holds) continue;
    return { pk, message, signature: concat(R, le((r + h * a) % q)) };
  }
  throw new Error("no such message");
}
