/** Hashing to the curve. */
import { expand_message_xmd } from "@noble/curves/abstract/hash-to-curve.js";
import { sha512 } from "@noble/hashes/sha2.js";
import { type Kernel, threadKernel } from "./instance.ts";

/** Reduces a 48-byte big-endian integer modulo p, maps it to the curve, and clears the cofactor. */
export function mapToCurve(kernel: Kernel, uniform: Uint8Array): Uint8Array {
  const littleEndian = uniform.toReversed();
  const halves = new Uint8Array(64);
  halves.set(littleEndian.subarray(0, 24));
  halves.set(littleEndian.subarray(24), 32);
  kernel.bytes.set(halves, kernel.layout.MAP_INPUT);
  return kernel.read(kernel.call.mapToCurve(), 32);
}

/** The encoded point of RFC 9380's edwards25519_XMD:SHA-512_ELL2_NU_. For public messages only. */
export function encodeToCurve(message: Uint8Array, dst: Uint8Array): Uint8Array {
  return mapToCurve(threadKernel(), expand_message_xmd(message, dst, 48, sha512));
}
