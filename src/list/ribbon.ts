// A ribbon filter (Dillinger and Walzer, arXiv 2103.02515). An entry gives a *place*, a *row* and a
// *fingerprint*. The filter is a solution of one linear equation over GF(2) for each entry: of the slots from
// its place on, those that its row picks add up to its fingerprint.
//
// A fingerprint shares no bit with the place or the row, and every slot that the equations leave free is
// random. So the filter is a uniformly random string, whatever it holds and however full it is.
import { word } from "./entry.ts";

/** The dimensions of a ribbon filter. */
export interface Ribbon {
  /** The blocks at which a row may start. A block has 32 slots. */
  readonly places: number;
  /** The blocks that a row covers, from 2 to 4. */
  readonly span: number;
  /** The bits in a slot, and in a fingerprint. The false-positive rate is 2^-bits. */
  readonly bits: number;
}

/** The slots in a block. */
export const BLOCK = 32;

/** The most bits in a fingerprint: an entry's last seven bytes. */
export const MAX_BITS = 56;

/** A block's length in bytes. It has a 32-bit word for each bit of a slot. */
export const blockLength = ({ bits }: Ribbon): number => 4 * bits;

/** A filter's length in bytes. */
export const ribbonLength = (ribbon: Ribbon): number =>
  (ribbon.places + ribbon.span - 1) * blockLength(ribbon);

/** ⌊first × places / 2^32⌋, for an entry's first word. In two halves, since the product may pass 2^53. */
export const placeOf = (first: number, places: number): number =>
  Math.floor(((first >>> 16) * places + Math.floor(((first & 0xffff) * places) / 2 ** 16)) / 2 ** 16);

/** The finaliser of MurmurHash3. */
function mix(input: number): number {
  let x = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

/** Word `i` of the row of an entry with these first three words. Only its first nine bytes count. */
export const rowWord = (first: number, second: number, third: number, i: number): number =>
  mix(second ^ mix((first + Math.imul(4 * (third >>> 24) + i, 0x9e3779b9)) | 0));

/** 1 if `x` has an odd number of bits set, else 0. */
export function parity(x: number): number {
  const pairs = x ^ (x >>> 1);
  return (Math.imul((pairs ^ (pairs >>> 2)) & 0x11111111, 0x11111111) >>> 28) & 1;
}

/** Whether the filter holds `entry`, given the blocks that its row covers. Every bit is compared. */
export function ribbonHolds(ribbon: Ribbon, blocks: Uint8Array, entry: Uint8Array): boolean {
  const [first, second, third] = [word(entry, 0), word(entry, 4), word(entry, 8)];
  const row = [0, 1, 2, 3].map((i) => rowWord(first, second, third, i));
  const length = blockLength(ribbon);
  let difference = 0;
  for (let bit = 0; bit < ribbon.bits; bit++) {
    let sum = 0;
    for (let i = 0; i < ribbon.span; i++) sum ^= row[i] & word(blocks, i * length + 4 * bit);
    difference |= parity(sum) ^ ((entry[9 + (bit >>> 3)] >>> (7 - (bit & 7))) & 1);
  }
  return difference === 0;
}
