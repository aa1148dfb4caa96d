import type { Leaves } from "./merkle.ts";
import { decodeRice, encodeRice } from "./rice.ts";
import type { Work } from "./work.ts";

/** No bucket is longer. One holds about 32 entries, and this is room for more than 700. */
export const MAX_BUCKET_LENGTH = 4096;

/** Room for the values of any bucket: each takes at least seven bits. */
export const MAX_BUCKET_VALUES = 2 * MAX_BUCKET_LENGTH;

/**
 * The buckets of a `compact` draft, kept in their final encoding so that memory follows the list's size.
 * Recoding a bucket for each new fingerprint would be slow, so fingerprints queue and go in together.
 */
export class Buckets implements Leaves {
  data: Uint8Array;
  readonly #r: number;
  readonly #changed: (bucket: number) => void;

  // Each bucket has a slot in `data`. One that outgrows its slot moves to the free space at the end.
  readonly #starts: Uint32Array;
  readonly #lengths: Uint16Array;
  readonly #room: Uint16Array;
  #free: number;
  #total = 0;

  // The queue is a linked list for each bucket. Links count from 1, and 0 ends a list.
  readonly #heads: Uint32Array;
  #links = new Uint32Array(0);
  #queue = new Float64Array(0);
  #queued = 0;

  readonly #values = new Float64Array(MAX_BUCKET_VALUES);
  readonly #encoded = new Uint8Array(MAX_BUCKET_LENGTH);

  /** `meanLength` is that of a bucket when the list is at capacity. */
  constructor(count: number, r: number, meanLength: number, changed: (bucket: number) => void) {
    const slot = Math.ceil(1.2 * meanLength);
    this.#r = r;
    this.#changed = changed;
    this.#starts = new Uint32Array(count).map((_, bucket) => bucket * slot);
    this.#lengths = new Uint16Array(count);
    this.#room = new Uint16Array(count).fill(slot);
    this.#heads = new Uint32Array(count);
    this.#free = count * slot;
    this.data = allocate(this.#free);
  }

  readonly start = (bucket: number): number => this.#starts[bucket];
  readonly end = (bucket: number): number => this.#starts[bucket] + this.#lengths[bucket];

  /** The lengths of all buckets together. */
  totalLength(): number {
    return this.#total;
  }

  /** Makes room in the queue for `count` more fingerprints. */
  *reserve(count: number): Work<void> {
    if (this.#queued + count < this.#queue.length) return;
    yield* this.flush();
    const length = 1 + count + 4 * this.#heads.length;
    this.#queue = new Float64Array(length);
    this.#links = new Uint32Array(length);
  }

  /** Queues a fingerprint. Precondition: `reserve` made room for it. */
  push(bucket: number, fingerprint: number): void {
    const link = ++this.#queued;
    this.#queue[link] = fingerprint;
    this.#links[link] = this.#heads[bucket];
    this.#heads[bucket] = link;
  }

  /** Moves every queued fingerprint into its bucket, and frees the queue. */
  *flush(): Work<void> {
    for (let bucket = 0; bucket < this.#heads.length; ) {
      bucket = this.#mergeSome(bucket);
      yield;
    }
    this.#queued = 0;
    this.#queue = new Float64Array(0);
    this.#links = new Uint32Array(0);
  }

  #mergeSome(first: number): number {
    let bucket = first;
    for (let merged = 0; bucket < this.#heads.length && merged < 4096; bucket++) {
      if (this.#heads[bucket] === 0) continue;
      this.#merge(bucket);
      merged++;
    }
    return bucket;
  }

  #merge(bucket: number): void {
    const values = this.#values;
    let count = decodeRice(this.data, this.start(bucket), this.end(bucket), this.#r, values);
    for (let link = this.#heads[bucket]; link !== 0; link = this.#links[link]) {
      count = insertSorted(values, count, this.#queue[link]);
    }
    this.#heads[bucket] = 0;

    const length = encodeRice(values, count, this.#r, this.#encoded);
    if (length > MAX_BUCKET_LENGTH) throw new RangeError("the list holds far more than its capacity");
    if (length > this.#room[bucket]) this.#move(bucket, Math.ceil(1.25 * length));
    this.data.set(this.#encoded.subarray(0, length), this.#starts[bucket]);
    this.#total += length - this.#lengths[bucket];
    this.#lengths[bucket] = length;
    this.#changed(bucket);
  }

  #move(bucket: number, room: number): void {
    this.#starts[bucket] = this.#free;
    this.#room[bucket] = room;
    this.#free += room;
    if (this.#free <= this.data.length) return;
    const larger = allocate(this.#free);
    larger.set(this.data);
    this.data = larger;
  }
}

/** `needed` bytes and a margin, which costs no memory until it is written. */
const allocate = (needed: number): Uint8Array =>
  new Uint8Array(Math.min(Math.ceil(1.3 * needed), 2 ** 32 - 1));

/** Inserts `value` among the first `count` ascending `values` unless it is there. Returns the new count. */
function insertSorted(values: Float64Array, count: number, value: number): number {
  let at = count;
  while (at > 0 && values[at - 1] > value) at--;
  if (at > 0 && values[at - 1] === value) return count;
  for (let i = count; i > at; i--) values[i] = values[i - 1];
  values[at] = value;
  return count + 1;
}
