/** The curve arithmetic of ECVRF verification. */
import { numberToBytesLE } from "@noble/curves/utils.js";
import { threadKernel } from "./instance.ts";

/** The encoded points that a verifier hashes. */
export interface Commitments {
  /** s·B - c·Y. */
  readonly U: Uint8Array;
  /** s·H - c·Gamma. */
  readonly V: Uint8Array;
  /** 8·Gamma. */
  readonly cleared: Uint8Array;
  /** 8·Y, if another base was given. */
  readonly clearedY?: Uint8Array;
}

const ORDER = numberToBytesLE(2n ** 252n + 27742317777372353535851937790883648493n, 32);

function isBelowOrder(scalar: Uint8Array): boolean {
  const highest = scalar.findLastIndex((byte, i) => byte !== ORDER[i]);
  return highest >= 0 && scalar[highest] < ORDER[highest];
}

/**
 * Recomputes the commitments of a proof (RFC 9381, section 5.3), in variable time. `c` has 16 bytes and `s` has
 * 32, both little-endian. `base`, if given, takes the place of B, and is held to what H is.
 *
 * Returns `undefined` unless Y and Gamma are canonical encodings of points of order exactly q, H is a canonical
 * encoding of a point, s < q, and every length is right.
 */
export function commitments(
  Y: Uint8Array,
  H: Uint8Array,
  Gamma: Uint8Array,
  c: Uint8Array,
  s: Uint8Array,
  base?: Uint8Array,
): Commitments | undefined {
  if (c.length !== 16 || [Y, H, Gamma, s, base ?? H].some((part) => part.length !== 32)) return undefined;
  if (!isBelowOrder(s)) return undefined;
  const kernel = threadKernel();
  const { PROOF, COMMITMENTS } = kernel.layout;
  for (const [i, part] of [Y, H, Gamma, s, c].entries()) kernel.bytes.set(part, PROOF + 32 * i);
  if (base) kernel.bytes.set(base, PROOF + 160);
  if (!kernel.call.computeCommitments(base ? 1 : 0)) return undefined;
  return {
    U: kernel.read(COMMITMENTS, 32),
    V: kernel.read(COMMITMENTS + 32, 32),
    cleared: kernel.read(COMMITMENTS + 96, 32),
    ...(base && { clearedY: kernel.read(COMMITMENTS + 64, 32) }),
  };
}

/**
 * 8·point. Every point takes the same steps and addresses.
 *
 * @throws RangeError if `point` is not the canonical encoding of a point.
 */
export function clearCofactor(point: Uint8Array): Uint8Array {
  if (point.length !== 32) throw new RangeError("The point must be 32 bytes long");
  const kernel = threadKernel();
  kernel.bytes.set(point, kernel.layout.PROOF);
  if (!kernel.call.clearCofactor()) throw new RangeError("The point must be canonical and on the curve");
  return kernel.read(kernel.layout.COMMITMENTS + 64, 32);
}
