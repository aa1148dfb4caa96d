// A hierarchy of Bloom filters of the same entries, which the client fetches from the smallest up until
// one clears it. Each size divides the next and a position is a number mod the size, so a level is the
// next one folded onto itself. Entries are therefore inserted once, and the largest level decides.

import { concat, equal, uint } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import { Reader } from "../base/wire.ts";
import { finish, slices, type Work } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";
import { CHUNK_LENGTH, type Encoder, RANGES } from "./encoder.ts";
import {
  bestHashes,
  byteLength,
  digestOf,
  type Filter,
  holds,
  insert,
  planFilter,
  readFilter,
  writeFilter,
} from "./filter.ts";

/** The parameters of an `hbfa` list. `bits` is the size of the smallest level. */
export interface HbfaShape extends Filter {
  /** The encoder. */
  readonly encoder: "hbfa";
  /** The number of filters. */
  readonly levels: number;
  /** How many times larger each is than the one before. */
  readonly factor: number;
}

/** The filter at a level, counted from 0. */
export const levelOf = ({ bits, hashes, factor }: HbfaShape, level: number): Filter => ({
  bits: bits * factor ** level,
  hashes,
});

const lengthsOf = (shape: HbfaShape): number[] =>
  Array.from({ length: shape.levels }, (_, level) => byteLength(levelOf(shape, level).bits));

const size = (shape: HbfaShape): number => lengthsOf(shape).reduce((sum, length) => sum + length);

/** The filter of `bits` bits in which bit i is the OR of bits i, i + bits, … of `larger`. */
function* fold(larger: Uint8Array, bits: number, factor: number): Work<Uint8Array> {
  const folded = new Uint8Array(byteLength(bits));
  for (let part = 0; part < factor; part++) {
    let from = part * bits;
    for (const slice of slices(folded, CHUNK_LENGTH)) {
      overlay(slice, larger.subarray(Math.floor(from / 8)), from % 8);
      from += 8 * slice.length;
      yield;
    }
  }
  folded[folded.length - 1] &= 0xff >> (8 * folded.length - bits);
  return folded;
}

function overlay(target: Uint8Array, source: Uint8Array, shift: number): void {
  for (let i = 0; i < target.length; i++) target[i] |= (source[i] | ((source[i + 1] ?? 0) << 8)) >> shift;
}

function* commit(hashing: Hashing, filters: readonly Uint8Array[]): Work<Uint8Array> {
  const digests: Uint8Array[] = [];
  for (const data of filters) digests.push(yield* digestOf(hashing, data));
  return concat(...digests);
}

/** The `hbfa` encoder. */
export const hbfa: Encoder<HbfaShape> = {
  // At the k that makes the largest level smallest, the others are too full to clear anyone.
  plan(capacity, { rate, levels = 4, factor = 2, hashes = Math.round(bestHashes(rate) / 3) }) {
    const bits = Math.ceil(planFilter(capacity, rate, hashes).bits / factor ** (levels - 1));
    return { encoder: "hbfa", bits, hashes, levels, factor };
  },
  size,
  write: (shape) => concat(writeFilter(shape), uint(1, shape.levels), uint(1, shape.factor)),

  read(reader, bodyLength) {
    const shape: HbfaShape = {
      encoder: "hbfa",
      ...readFilter(reader),
      levels: reader.uint(1, ...RANGES.levels),
      factor: reader.uint(1, ...RANGES.factor),
    };
    ensure(bodyLength === size(shape), "malformed", "the header's sizes disagree");
    return { shape, commitment: reader.bytes(32 * shape.levels), bodyLength };
  },

  builder(hashing, shape) {
    const largest = levelOf(shape, shape.levels - 1);
    const data = new Uint8Array(byteLength(largest.bits));
    return {
      add: (entries) => insert(largest, data, entries),
      *settle() {},
      *seal() {
        const filters: Uint8Array[] = [data];
        for (let level = shape.levels - 2; level >= 0; level--) {
          filters.unshift(yield* fold(filters[0], levelOf(shape, level).bits, shape.factor));
        }
        return {
          layout: { shape, commitment: yield* commit(hashing, filters), bodyLength: size(shape) },
          chunks: () => filters.flatMap((filter) => [...slices(filter, CHUNK_LENGTH)]),
        };
      },
    };
  },

  *open(hashing, { shape, commitment }, body) {
    const reader = new Reader(body, "the list");
    const filters = lengthsOf(shape).map((length) => reader.bytes(length));
    ensure(equal(yield* commit(hashing, filters), commitment), "commitment", "the list was altered");
    return {
      has: (entry) => filters.every((data, level) => holds(levelOf(shape, level), data, entry)),
      answer(query) {
        ensure(query.length === 1 && query[0] < shape.levels, "malformed", "the query names no filter");
        return filters[query[0]];
      },
    };
  },

  query: ({ shape }, _entry, level) => ({ bytes: uint(1, level), limit: lengthsOf(shape)[level] }),

  check(hashing, { shape, commitment }, entry, level, answer) {
    const signed = commitment.subarray(32 * level, 32 * level + 32);
    ensure(equal(finish(digestOf(hashing, answer)), signed), "commitment", "the filter was altered");
    if (!holds(levelOf(shape, level), answer, entry)) return "absent";
    return level === shape.levels - 1 ? "present" : "undecided";
  },
};
