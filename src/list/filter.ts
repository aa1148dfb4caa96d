// The Bloom filter under three of the encoders. Bit i is bit (i mod 8) of byte ⌊i / 8⌋, least
// significant first. Positions may exceed 2^32, so none goes through a 32-bit operator but `& 7`.

import { concat, uint } from "../base/bytes.ts";
import type { Reader } from "../base/wire.ts";
import { slices, type Work } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";
import { labels } from "../crypto/labels.ts";
import { CHUNK_LENGTH, RANGES } from "./encoder.ts";
import { draw, ENTRY_LENGTH, word } from "./entry.ts";

/** The dimensions of a Bloom filter. */
export interface Filter {
  /** Its number of bits, m. */
  readonly bits: number;
  /** The positions set for each entry, k. */
  readonly hashes: number;
}

/** The bytes that hold `bits` bits. */
export const byteLength = (bits: number): number => Math.ceil(bits / 8);

/** The k that makes a filter smallest. */
export const bestHashes = (rate: number): number => Math.round(-Math.log2(rate));

/** The smallest filter for which (1 − (1 − 1/m)^kn)^k ≤ rate. */
export function planFilter(capacity: number, rate: number, hashes: number = bestHashes(rate)): Filter {
  const logEmpty = Math.log1p(-(rate ** (1 / hashes))) / (hashes * Math.max(capacity, 1));
  return { bits: Math.ceil(-1 / Math.expm1(logEmpty)), hashes };
}

/** A filter's dimensions in the header. */
export const writeFilter = ({ bits, hashes }: Filter): Uint8Array => concat(uint(5, bits), uint(1, hashes));

/** The inverse of `writeFilter`. */
export const readFilter = (reader: Reader): Filter => ({
  bits: reader.uint(5, 1),
  hashes: reader.uint(1, ...RANGES.hashes),
});

const rotate = (x: number, by: number): number => (x << by) | (x >>> (32 - by));

const scramble = (x: number): number => Math.imul(rotate(Math.imul(x, 5), 7), 9);

/**
 * Fills `out[from..to]` with the positions of the entry at `at`: two outputs of xoshiro128** for each, with
 * the entry as its state. An entry is already pseudorandom, so it needs stretching, not hashing. Double
 * hashing would be cheaper, but misses the rate by orders of magnitude in small filters.
 */
export function locate(
  entries: Uint8Array,
  at: number,
  bits: number,
  out: Float64Array,
  from = 0,
  to: number = out.length,
): void {
  let a = word(entries, at);
  let b = word(entries, at + 4);
  let c = word(entries, at + 8);
  let d = word(entries, at + 12);
  for (let i = from; i < to; i++) {
    // The generator's step, twice: as a loop it is a third slower.
    const first = b;
    c ^= a;
    d ^= first;
    b ^= c;
    a ^= d;
    c ^= first << 9;
    d = rotate(d, 11);

    const second = b;
    c ^= a;
    d ^= second;
    b ^= c;
    a ^= d;
    c ^= second << 9;
    d = rotate(d, 11);

    out[i] = draw(scramble(first), scramble(second), bits);
  }
}

/** Room for the positions of many entries. No call leaves anything in it that a later one needs. */
const located = new Float64Array(2048);

/** The positions of one entry. */
export function positionsOf({ bits, hashes }: Filter, entry: Uint8Array): number[] {
  locate(entry, 0, bits, located, 0, hashes);
  return Array.from(located.subarray(0, hashes));
}

const byteOf = (position: number): number => (position / 8) >>> 0;

/** Whether a bit is 1. */
export const isSet = (data: Uint8Array, position: number): boolean =>
  (data[byteOf(position)] & (1 << (position & 7))) !== 0;

/** Whether the filter in `data` holds `entry`. */
export function holds({ bits, hashes }: Filter, data: Uint8Array, entry: Uint8Array): boolean {
  locate(entry, 0, bits, located, 0, hashes);
  // No early exit, so that the cache misses overlap.
  let all = 1;
  for (let i = 0; i < hashes; i++) all &= data[byteOf(located[i])] >> (located[i] & 7);
  return all === 1;
}

/** Adds entries to the filter in `data`, and tells `touched` the index of each byte it writes. */
export function* insert(
  filter: Filter,
  data: Uint8Array,
  entries: Uint8Array,
  touched?: (byte: number) => void,
): Work<void> {
  for (const slice of slices(entries, 8192 * ENTRY_LENGTH)) {
    setBits(filter, data, slice, touched);
    yield;
  }
}

/** Locates many entries, then writes their bits in a loop so short that its cache misses overlap. */
function setBits(
  { bits, hashes }: Filter,
  data: Uint8Array,
  entries: Uint8Array,
  touched?: (byte: number) => void,
): void {
  for (let at = 0; at < entries.length; ) {
    let count = 0;
    for (; at < entries.length && count + hashes <= located.length; at += ENTRY_LENGTH, count += hashes) {
      locate(entries, at, bits, located, count, count + hashes);
    }
    setLocated(data, count);
    for (let i = 0; touched && i < count; i++) touched(byteOf(located[i]));
  }
}

function setLocated(data: Uint8Array, count: number): void {
  for (let i = 0; i < count; i++) {
    const position = located[i];
    data[byteOf(position)] |= 1 << (position & 7);
  }
}

/** The digest by which a header commits to a whole filter. */
export function* digestOf(hashing: Hashing, data: Uint8Array): Work<Uint8Array> {
  const hash = hashing.sha256Stream();
  hash.update(labels.filter);
  for (const slice of slices(data, CHUNK_LENGTH)) {
    hash.update(slice);
    yield;
  }
  return Uint8Array.from(hash.digest());
}
