import { utf8 } from "../../src/base/bytes.ts";
import { sodium } from "../../src/crypto/sodium.ts";
import { SEED } from "./depth.ts";

/** A repeatable source of bytes, fit to stand in for `Entropy`. Each label gives another stream. */
export function seededBytes(label: string, seed: number = SEED): (length: number) => Uint8Array {
  let draws = 0;
  return (length) =>
    sodium.keystream(sodium.sha256(utf8(`${seed} ${label} ${draws++}`)), new Uint8Array(12), 0, length);
}

/** A copy of `bytes` with one bit inverted. */
export function flipBit(bytes: Uint8Array, bit: number): Uint8Array {
  const copy = new Uint8Array(bytes);
  copy[Math.floor(bit / 8)] ^= 1 << (bit % 8);
  return copy;
}
