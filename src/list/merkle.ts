// The Merkle tree of RFC 6962 §2.1, built level by level: neighbours pair up, and a last node with no
// neighbour moves up unchanged. That gives the same tree as the RFC's recursive split.

import { equal } from "../base/bytes.ts";
import type { Work } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";

const LEAF = 0;
const NODE = 1;
/** A batch of hashes stops growing at about this much input. */
const BATCH_BYTES = 1 << 19;

/** The leaves of a tree: leaf i is `data[start(i)..end(i)]`. */
export interface Leaves {
  readonly data: Uint8Array;
  start(index: number): number;
  end(index: number): number;
}

/** Visits the level and index of each hash on a leaf's path, from the leaf up. Returns their number. */
function siblings(
  index: number,
  count: number,
  visit?: (level: number, index: number, step: number) => void,
): number {
  let steps = 0;
  for (let level = 0, width = count; width > 1; level++, width = Math.ceil(width / 2)) {
    const sibling = (index >>> level) ^ 1;
    if (sibling >= width) continue;
    visit?.(level, sibling, steps);
    steps++;
  }
  return steps;
}

/** The length in bytes of a leaf's path. */
export const pathLength = (index: number, count: number): number => 32 * siblings(index, count);

/** A node's prefix and its two children. No call leaves anything in it that a later one needs. */
const pair = new Uint8Array(65).fill(NODE, 0, 1);

/** Whether `path` proves that `leaf` is leaf `index` of `count`. Precondition: index < count. */
export function provesLeaf(
  hashing: Hashing,
  tree: { readonly root: Uint8Array; readonly count: number },
  index: number,
  leaf: Uint8Array,
  path: Uint8Array,
): boolean {
  if (path.length !== pathLength(index, tree.count)) return false;
  let hash = hashing.sha256(Uint8Array.of(LEAF), leaf);
  siblings(index, tree.count, (_level, sibling, step) => {
    const [theirs, ours] = sibling % 2 === 0 ? [1, 33] : [33, 1];
    for (let i = 0; i < 32; i++) {
      pair[theirs + i] = path[32 * step + i];
      pair[ours + i] = hash[i];
    }
    hash = hashing.sha256(pair);
  });
  return equal(hash, tree.root);
}

/** Every node of a tree over a fixed number of leaves. It rehashes only above leaves that changed. */
export class MerkleTree {
  readonly #hashing: Hashing;
  readonly #count: number;
  readonly #levels: Uint8Array[] = [];
  /** The same levels, for copying four bytes at a time. */
  readonly #words: Int32Array[];
  /** One flag for each leaf: 1 if its hash is out of date. */
  readonly #changed: Uint8Array;

  /** Every leaf starts out of date. */
  constructor(hashing: Hashing, count: number) {
    this.#hashing = hashing;
    this.#count = count;
    this.#changed = new Uint8Array(count).fill(1);
    for (let width = count; ; width = Math.ceil(width / 2)) {
      this.#levels.push(new Uint8Array(32 * width));
      if (width <= 1) break;
    }
    this.#words = this.#levels.map(({ buffer }) => new Int32Array(buffer));
  }

  /** Notes that a leaf has changed. */
  touch(index: number): void {
    this.#changed[index] = 1;
  }

  /** Brings the tree up to date with its leaves, and returns the root. */
  *update(leaves: Leaves): Work<Uint8Array> {
    if (this.#count === 0) return this.#hashing.sha256();
    let changed = indicesOf(this.#changed);
    this.#changed.fill(0);
    yield* this.#rehash(this.#levels[0], changed, LEAF, leaves);

    for (let level = 1; level < this.#levels.length; level++) {
      const below = this.#levels[level - 1];
      const pairs = { data: below, start: (i: number) => 64 * i, end: (i: number) => 64 * i + 64 };
      changed = parentsOf(changed);
      const paired = changed.at(-1) === (below.length - 32) / 64 ? changed.subarray(0, -1) : changed;
      yield* this.#rehash(this.#levels[level], paired, NODE, pairs);
      if (below.length % 64 !== 0) this.#levels[level].set(below.subarray(-32), (below.length - 32) / 2);
    }
    return this.#levels[this.#levels.length - 1].slice();
  }

  /** The audit path of RFC 6962 §2.1.1, as of the last update. */
  path(index: number): Uint8Array {
    const path = new Int32Array(8 * siblings(index, this.#count));
    siblings(index, this.#count, (level, sibling, step) => {
      const nodes = this.#words[level];
      for (let i = 0; i < 8; i++) path[8 * step + i] = nodes[8 * sibling + i];
    });
    return new Uint8Array(path.buffer);
  }

  *#rehash(level: Uint8Array, indices: Uint32Array, prefix: number, inputs: Leaves): Work<void> {
    const batchLength = Math.ceil(BATCH_BYTES / (64 + inputs.end(0) - inputs.start(0)));
    for (let done = 0; done < indices.length; done += batchLength) {
      const batch = indices.subarray(done, done + batchLength);
      const digests = this.#hashing.sha256Batch(prefix, inputs.data, ...boundsOf(inputs, batch));
      scatter(digests, batch, level);
      yield;
    }
  }
}

function boundsOf({ start, end }: Leaves, indices: Uint32Array): [starts: Uint32Array, ends: Uint32Array] {
  const starts = new Uint32Array(indices.length);
  const ends = new Uint32Array(indices.length);
  for (let i = 0; i < indices.length; i++) {
    starts[i] = start(indices[i]);
    ends[i] = end(indices[i]);
  }
  return [starts, ends];
}

function indicesOf(flags: Uint8Array): Uint32Array {
  const indices = new Uint32Array(flags.length);
  let count = 0;
  for (let i = 0; i < flags.length; i++) if (flags[i]) indices[count++] = i;
  return indices.subarray(0, count);
}

/** The distinct parents of ascending `indices`, written over them. */
function parentsOf(indices: Uint32Array): Uint32Array {
  let count = 0;
  for (let i = 0; i < indices.length; i++) {
    const parent = indices[i] >>> 1;
    if (count === 0 || indices[count - 1] !== parent) indices[count++] = parent;
  }
  return indices.subarray(0, count);
}

/** Copies digest i to node `indices[i]` of `level`. Precondition: both arrays are 4-byte aligned. */
function scatter(digests: Uint8Array, indices: Uint32Array, level: Uint8Array): void {
  const from = new Int32Array(digests.buffer, digests.byteOffset, digests.length / 4);
  const to = new Int32Array(level.buffer);
  for (let i = 0; i < indices.length; i++) {
    for (let j = 0; j < 8; j++) to[8 * indices[i] + j] = from[8 * i + j];
  }
}
