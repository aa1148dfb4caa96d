// The first half of an entry picks a bucket, and the second gives a fingerprint. A bucket is its sorted,
// Rice-coded fingerprints, and a Merkle leaf. The client names a bucket, and one path proves either verdict.
import { concat, equal, uint } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import { Reader } from "../base/wire.ts";
import { slices } from "../base/work.ts";
import { Buckets, MAX_BUCKET_LENGTH, MAX_BUCKET_VALUES } from "./buckets.ts";
import { CHUNK_LENGTH, type Encoder, RANGES } from "./encoder.ts";
import { draw, ENTRY_LENGTH, word } from "./entry.ts";
import { type Leaves, MerkleTree, pathLength, provesLeaf } from "./merkle.ts";
import { decodeRice } from "./rice.ts";

/** The parameters of a `compact` list. */
export interface CompactShape {
  /** The encoder. */
  readonly encoder: "compact";
  /** The number of buckets. */
  readonly buckets: number;
  /** Fingerprints are below this. */
  readonly range: number;
}

/** Entries in a mean bucket at capacity. Doubling it would save 32 bytes of path and cost 86 of leaf. */
const LOAD = 32;

const rangeFor = (rate: number): number => Math.ceil(LOAD / rate);

/** ⌊log2(range / LOAD)⌋, the log of the mean gap at capacity. */
const riceBits = ({ range }: CompactShape): number => range.toString(2).length - 6;

const bucketOf = ({ buckets }: CompactShape, entries: Uint8Array, at = 0): number =>
  draw(word(entries, at), word(entries, at + 4), buckets);

const fingerprintOf = ({ range }: CompactShape, entries: Uint8Array, at = 0): number =>
  draw(word(entries, at + 8), word(entries, at + 12), range);

const decoded = new Float64Array(MAX_BUCKET_VALUES);

function holds(shape: CompactShape, bucket: Uint8Array, entry: Uint8Array): boolean {
  const count = decodeRice(bucket, 0, bucket.length, riceBits(shape), decoded);
  return decoded.subarray(0, count).includes(fingerprintOf(shape, entry));
}

function size(shape: CompactShape, entries: number): number {
  const r = riceBits(shape);
  const load = entries / shape.buckets;
  // Gaps are geometric; the one after a bucket's last value is not written.
  const zeros = entries && 1 / Math.expm1((2 ** r * (load + 1)) / shape.range);
  return Math.ceil((entries * (r + 1 + zeros)) / 8 + 2.5 * shape.buckets);
}

/** The body: each bucket after its two-byte length. */
function* serialise(buckets: Leaves, count: number): Generator<Uint8Array> {
  let chunk = new Uint8Array(CHUNK_LENGTH);
  let used = 0;
  for (let index = 0; index < count; index++) {
    const bucket = buckets.data.subarray(buckets.start(index), buckets.end(index));
    if (used + 2 + bucket.length > CHUNK_LENGTH) {
      yield chunk.subarray(0, used);
      chunk = new Uint8Array(CHUNK_LENGTH);
      used = 0;
    }
    chunk[used] = bucket.length >> 8;
    chunk[used + 1] = bucket.length;
    chunk.set(bucket, used + 2);
    used += 2 + bucket.length;
  }
  yield chunk.subarray(0, used);
}

/** The inverse of `serialise`. */
function locateBuckets(data: Uint8Array, count: number): Leaves {
  const offsets = new Float64Array(count + 1);
  for (let index = 0; index < count; index++) {
    const at = offsets[index];
    offsets[index + 1] = at + 2 + ((data[at] << 8) | data[at + 1]);
    ensure(offsets[index + 1] - at <= 2 + MAX_BUCKET_LENGTH, "commitment", "the list was altered");
  }
  ensure(offsets[count] === data.length, "commitment", "the list was altered");
  return { data, start: (index) => offsets[index] + 2, end: (index) => offsets[index + 1] };
}

/** The `compact` encoder. */
export const compact: Encoder<CompactShape> = {
  plan: (capacity, { rate }) => ({
    encoder: "compact",
    buckets: Math.max(1, Math.ceil(capacity / LOAD)),
    range: rangeFor(rate),
  }),
  size,
  write: ({ buckets, range }) => concat(uint(4, buckets), uint(6, range)),

  read(reader, bodyLength) {
    const buckets = reader.uint(4, 1, bodyLength / 2);
    const range = reader.uint(6, rangeFor(RANGES.rate[1]), rangeFor(RANGES.rate[0]));
    return { shape: { encoder: "compact", buckets, range }, commitment: reader.bytes(32), bodyLength };
  },

  builder(hashing, shape) {
    const tree = new MerkleTree(hashing, shape.buckets);
    const meanLength = size({ ...shape, buckets: 1 }, LOAD);
    const buckets = new Buckets(shape.buckets, riceBits(shape), meanLength, (bucket) => tree.touch(bucket));

    function enqueue(entries: Uint8Array): void {
      for (let at = 0; at < entries.length; at += ENTRY_LENGTH) {
        buckets.push(bucketOf(shape, entries, at), fingerprintOf(shape, entries, at));
      }
    }

    return {
      *add(entries) {
        for (const slice of slices(entries, 2048 * ENTRY_LENGTH)) {
          enqueue(slice);
          yield;
        }
      },
      *settle() {
        yield* buckets.flush();
        yield* tree.update(buckets);
      },
      *seal() {
        yield* buckets.flush();
        const commitment = yield* tree.update(buckets);
        const bodyLength = 2 * shape.buckets + buckets.totalLength();
        return { layout: { shape, commitment, bodyLength }, chunks: () => serialise(buckets, shape.buckets) };
      },
    };
  },

  *open(hashing, { shape, commitment }, body) {
    const buckets = locateBuckets(body, shape.buckets);
    const tree = new MerkleTree(hashing, shape.buckets);
    ensure(equal(yield* tree.update(buckets), commitment), "commitment", "the list was altered");
    const bucketAt = (index: number): Uint8Array => body.subarray(buckets.start(index), buckets.end(index));

    return {
      has: (entry) => holds(shape, bucketAt(bucketOf(shape, entry)), entry),
      answer(query) {
        const reader = new Reader(query, "the query");
        const index = reader.uint(4, 0, shape.buckets - 1);
        reader.end();
        return concat(tree.path(index), bucketAt(index));
      },
    };
  },

  query: ({ shape }, entry) => ({
    bytes: uint(4, bucketOf(shape, entry)),
    limit: pathLength(0, shape.buckets) + MAX_BUCKET_LENGTH,
  }),

  check(hashing, { shape, commitment }, entry, _round, answer) {
    const index = bucketOf(shape, entry);
    const reader = new Reader(answer, "the answer");
    const path = reader.bytes(pathLength(index, shape.buckets));
    const bucket = reader.rest();
    const tree = { root: commitment, count: shape.buckets };
    ensure(provesLeaf(hashing, tree, index, bucket, path), "commitment", "the bucket is not the list's");
    return holds(shape, bucket, entry) ? "present" : "absent";
  },
};
