import { concat } from "../base/bytes.ts";
import { slices } from "../base/work.ts";
import { TOKEN_LENGTH } from "../crypto/suite.ts";

/** A list stores a token by its first 16 bytes, its *entry*. */
export const ENTRY_LENGTH = 16;

/** The entry of a token. Of several tokens end to end, their entries end to end. */
export const entryOf = (token: Uint8Array): Uint8Array =>
  token.length <= TOKEN_LENGTH
    ? token.subarray(0, ENTRY_LENGTH)
    : concat(...Array.from(slices(token, TOKEN_LENGTH), entryOf));

/** The big-endian 32-bit word at `at`, as a signed integer. */
export const word = (bytes: Uint8Array, at: number): number =>
  (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];

/** The low 52 bits of the 64-bit integer `high ‖ low`, mod `range`. Exact, and far faster than `%`. */
export function draw(high: number, low: number, range: number): number {
  const value = (high & 0xfffff) * 2 ** 32 + (low >>> 0);
  // Below 2^52, a quotient cannot round up to the next integer.
  return value - Math.floor(value / range) * range;
}
