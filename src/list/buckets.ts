import type { Work } from "../base/work.ts";
import type { Leaves } from "./merkle.ts";
import { decodeRice, encodeRice } from "./rice.ts";

/** No bucket is longer. One holds about 32 entries, and this is room for more than 700. */
export const MAX_BUCKET_LENGTH = 4096;

/** Room for the values of any bucket: each takes at least seven bits. */
export const MAX_BUCKET_VALUES = 2 * MAX_BUCKET_LENGTH;

/** The fingerprints that wait for a bucket at most: one cache line. */
const QUEUE = 8;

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

  // Each bucket has a stretch of `#queues`, which exists only while fingerprints come in bulk.
  #queues: Float64Array | undefined;
  readonly #waiting: Uint8Array;
  #pushed = 0;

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
    this.#waiting = new Uint8Array(count);
    this.#free = count * slot;
    this.data = allocate(this.#free);
  }

  readonly start = (bucket: number): number => this.#starts[bucket];
  readonly end = (bucket: number): number => this.#starts[bucket] + this.#lengths[bucket];

  /** The lengths of all buckets together. */
  totalLength(): number {
    return this.#total;
  }

  /** Adds a fingerprint to a bucket, by the next `flush` at the latest. */
  push(bucket: number, fingerprint: number): void {
    const count = this.#waiting.length;
    // Until many have come, few buckets get two, and queues would cost more than they save.
    if (2 * ++this.#pushed <= count) {
      this.#encode(bucket, insertSorted(this.#values, this.#decode(bucket), fingerprint));
      return;
    }
    this.#queues ??= new Float64Array(QUEUE * count);
    this.#queues[QUEUE * bucket + this.#waiting[bucket]] = fingerprint;
    if (++this.#waiting[bucket] === QUEUE) this.#merge(bucket, this.#queues);
  }

  /** Moves every queued fingerprint into its bucket, and frees the queues. */
  *flush(): Work<void> {
    const queues = this.#queues;
    for (let bucket = 0; queues && bucket < this.#waiting.length; bucket++) {
      if (this.#waiting[bucket] > 0) this.#merge(bucket, queues);
      if (bucket % 1024 === 0) yield;
    }
    this.#queues = undefined;
    this.#pushed = 0;
  }

  #merge(bucket: number, queues: Float64Array): void {
    let count = this.#decode(bucket);
    for (let i = 0; i < this.#waiting[bucket]; i++) {
      count = insertSorted(this.#values, count, queues[QUEUE * bucket + i]);
    }
    this.#waiting[bucket] = 0;
    this.#encode(bucket, count);
  }

  /** Reads a bucket into `#values`, and returns their number. */
  #decode(bucket: number): number {
    return decodeRice(this.data, this.start(bucket), this.end(bucket), this.#r, this.#values);
  }

  /** Makes the first `count` of `#values` a bucket's contents. */
  #encode(bucket: number, count: number): void {
    const length = encodeRice(this.#values, count, this.#r, this.#encoded);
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
  for (; at > 0 && values[at - 1] > value; at--) values[at] = values[at - 1];
  if (at > 0 && values[at - 1] === value) {
    values.copyWithin(at, at + 1, count + 1);
    return count;
  }
  values[at] = value;
  return count + 1;
}
