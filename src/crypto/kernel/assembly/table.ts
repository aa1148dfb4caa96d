/**
 * Fixed-base multiplication, x ↦ 8·x·H for clamped x, by one table look-up for each window of x.
 * The addresses looked up depend on x: this is not constant-time.
 *
 * Recoding. A clamped scalar is x = 2^254 + 8·r with 0 ≤ r < 2^251, so with G = 32·H the result is k·G for
 * k = 2^252 + 2·r. Cut r into windows. One that has w bits, starts at bit o and holds d contributes
 *
 *     (2·d + 1 - 2^w)·2^o              an odd multiple of 2^o, so that only the positive half is stored,
 *     (2·d + 1)·2^o + 2^252 - 1        if it is the top one. That has a bit fewer and is stored whole.
 *
 * The windows below bit o contribute S = 2·(r mod 2^o) + 1 - 2^o, so all of them contribute k.
 *
 * No exceptional case. The chord rule adds a·G and b·G unless a, b, a + b or a - b is a multiple of q, which is
 * a little over 2^252.
 *
 * - Adding a lower window's b to S: S is odd and b is even, and |S| + |b| < 2^251.
 * - Adding the top window's b to S: b is odd too, and S + b and b - S are even and between 0 and 2^253 < 2·q.
 * - Building a lower window adds an even multiple of 2^o to an odd one, and the two total less than 2^251.
 * - Building the top window, a, a + b and a - b are between 0 and 2·q, and are -1 modulo 2^126. q is not.
 */
import {
  ADDRESSES,
  addToSums,
  CAPACITY,
  ENTRY,
  encodeSums,
  loadSums,
  NEGATED,
  queueEdwards,
  storeQueued,
  storeSums,
} from "./batch";
import { addPoint, decodePoints, doublePoint, POINT, toAddend, X, Y, Z } from "./edwards";
import { havePrimeOrder } from "./subgroup";

/** Input: the encoding of H. */
export const TABLE_POINT = memory.data(32, 16);

/** The bits of r, and the one that the top window lacks. */
const BITS = 252;

/** Entry t is 2^t·G. The one after those is the top window's first. */
const POWERS = memory.data((BITS + 1) * ENTRY, 64);

const P = memory.data(POINT, 16);
const G_ADDEND = memory.data(POINT, 16);
const TOP_ADDEND = memory.data(POINT, 16);

/** How many windows the table has. */
let windows = 0;

/** The address of the table, which is all that lies beyond static memory. */
export function tableStart(): usize {
  return (__heap_base + ENTRY - 1) & ~(ENTRY - 1);
}

/** The first bit of a window, when the bits are shared evenly among `count` windows. */
function offsetOf(window: i32, count: i32): i32 {
  return (window * BITS) / count;
}

function entriesOf(window: i32, count: i32): i32 {
  return 1 << (offsetOf(window + 1, count) - offsetOf(window, count) - 1);
}

/** The number of entries in a table of `count` windows. */
export function tableEntries(count: i32): i32 {
  let entries = 0;
  for (let window = 0; window < count; window++) entries += entriesOf(window, count);
  return entries;
}

/** Fills POWERS from H, which is in P. */
function computePowers(): void {
  doublePoint(P, 5);
  toAddend(G_ADDEND, P);
  for (let t = 0; t < BITS; t++) {
    queueEdwards(t, P + X, P + Y, P + Z);
    if (t === offsetOf(windows - 1, windows)) toAddend(TOP_ADDEND, P);
    doublePoint(P, 1);
  }
  addPoint(P, TOP_ADDEND, false);
  addPoint(P, G_ADDEND, true);
  queueEdwards(BITS, P + X, P + Y, P + Z);
  storeQueued(POWERS, BITS + 1);
}

/** Lists `count` entries, `stride` bytes apart, and repeats the last to fill its group. */
function listEntries(first: usize, stride: i32, count: i32): void {
  for (let i = 0; i < ((count + 3) & ~3); i++) {
    store<usize>(ADDRESSES + 4 * i, first + min(i, count - 1) * stride);
  }
}

/** Fills a window. Its entries are 2^(o+1)·G apart, so adding one power to those known doubles their number. */
function buildWindow(start: usize, window: i32): void {
  const offset = offsetOf(window, windows);
  memory.copy(start, POWERS + (window === windows - 1 ? BITS : offset) * ENTRY, ENTRY);
  for (let known = 1, power = offset + 1; known < entriesOf(window, windows); known *= 2, power++) {
    for (let done = 0; done < known; done += CAPACITY) {
      const count = min(known - done, CAPACITY);
      listEntries(start + done * ENTRY, ENTRY, count);
      loadSums(count);
      listEntries(POWERS + power * ENTRY, 0, count);
      addToSums(count);
      storeSums(start + (known + done) * ENTRY, count);
    }
  }
}

/**
 * Builds the table for TABLE_POINT with `count` windows, between 2 and 126, in memory that the caller has
 * provided. Returns false, and leaves the old table, unless the point has prime order.
 */
export function buildTable(count: i32): bool {
  if (!decodePoints(P, TABLE_POINT, TABLE_POINT) || !havePrimeOrder(P)) return false;
  windows = count;
  computePowers();
  for (let window = 0, start = tableStart(); window < windows; window++) {
    buildWindow(start, window);
    start += entriesOf(window, windows) * ENTRY;
  }
  return true;
}

/** Lists the entry that each scalar selects from a window. */
function selectEntries(start: usize, window: i32, scalars: usize, count: i32): void {
  const bit = 3 + offsetOf(window, windows);
  const entries = entriesOf(window, windows);
  const signBit = window === windows - 1 ? 0 : entries;
  for (let i = 0; i < ((count + 3) & ~3); i++) {
    const digit = load<i32>(scalars + 32 * i + (bit >> 3)) >> (bit & 7);
    const negative = -i32((~digit & signBit) !== 0);
    const index = (digit ^ negative) & (entries - 1);
    store<usize>(ADDRESSES + 4 * i, start + index * ENTRY + (negative & NEGATED));
  }
}

/**
 * Replaces each 32-byte string x by the encoding of 8·clamp(x)·H, through to the end of the last group of
 * four. Clamping takes no step of its own: only bits 3 to 253 are used.
 */
export function multiplyInPlace(scalars: usize, count: i32): void {
  for (let window = 0, start = tableStart(); window < windows; window++) {
    selectEntries(start, window, scalars, count);
    if (window === 0) loadSums(count);
    else addToSums(count);
    start += entriesOf(window, windows) * ENTRY;
  }
  encodeSums(scalars, count);
}
