/** Hashing to the curve. */
import { utf8 } from "../../base/bytes.ts";
import { sodium } from "../sodium.ts";
import { type Kernel, threadKernel } from "./instance.ts";

const { sha512 } = sodium;
const ZERO_BLOCK = new Uint8Array(128);

/** RFC 9380's expand_message_xmd (sections 5.3.1 and 5.3.3) for 48 bytes, which one digest covers. */
function expand(message: Uint8Array, dst: Uint8Array): Uint8Array {
  const tag = dst.length > 255 ? sha512(utf8("H2C-OVERSIZE-DST-"), dst) : dst;
  const tagLength = Uint8Array.of(tag.length);
  const first = sha512(ZERO_BLOCK, message, Uint8Array.of(0, 48, 0), tag, tagLength);
  return sha512(first, Uint8Array.of(1), tag, tagLength).slice(0, 48);
}

/** Reduces a 48-byte big-endian integer modulo p, maps it to the curve, and clears the cofactor. */
export function mapToCurve(kernel: Kernel, uniform: Uint8Array): Uint8Array {
  const littleEndian = uniform.toReversed();
  const halves = new Uint8Array(64);
  halves.set(littleEndian.slice(0, 24));
  halves.set(littleEndian.slice(24), 32);
  kernel.bytes.set(halves, kernel.layout.MAP_INPUT);
  return kernel.read(kernel.call.mapToCurve(), 32);
}

/** The encoded point of RFC 9380's edwards25519_XMD:SHA-512_ELL2_NU_. For public messages only. */
export function encodeToCurve(message: Uint8Array, dst: Uint8Array): Uint8Array {
  return mapToCurve(threadKernel(), expand(message, dst));
}
