/**
 * Affine arithmetic on a batch of points of curve25519, v² = u³ + A·u² + u, with one inversion for them all.
 *
 * The batch is a list of sums. Four of them form a group, one in each lane, with u and v reduced.
 * Between batches a point is kept as an "entry": u and v in 32 bytes each, which is one cache line.
 */
import { markSigns } from "./edwards";
import { decode, ELEMENT, encode } from "./field";
import { MAP_FACTOR, MONTGOMERY_A, ONE } from "./generated/constants";
import { add, carry, copy, mul2, mul4, negateWhere, square4, sub } from "./generated/limbs";
import { invert } from "./powers";

/** The most points in a batch. */
export const CAPACITY = 2048;

/** Bytes in an entry. */
export const ENTRY = 64;

/** Added to the address of an entry, stands for the negative of its point. */
export const NEGATED = 1;

/** The address of an entry for each point of the batch, through to the end of the last group. */
export const ADDRESSES = memory.data(4 * CAPACITY, 16);

// The elements of a group.
const U = 0;
const V = ELEMENT;
const NUMERATOR = 2 * ELEMENT;
const DENOMINATOR = 3 * ELEMENT;
const GROUP = 4 * ELEMENT;
const GROUPS = memory.data((CAPACITY / 4) * GROUP, 64);

const PRODUCT = memory.data(ELEMENT, 16);
const S = memory.data(ELEMENT, 16);
const T = memory.data(ELEMENT, 16);
const PREFETCHED = memory.data(4, 4);

/** The end of the groups that `count` points fill. */
function groupsEnd(count: i32): usize {
  return GROUPS + ((count + 3) >> 2) * GROUP;
}

/** Replaces each NUMERATOR by its quotient, by Montgomery's trick. No DENOMINATOR may be zero. */
function divide(end: usize): void {
  copy(PRODUCT, ONE);
  for (let group = GROUPS; group < end; group += GROUP) {
    mul4(group + NUMERATOR, group + NUMERATOR, PRODUCT);
    mul4(PRODUCT, PRODUCT, group + DENOMINATOR);
  }
  invert(PRODUCT, PRODUCT);
  for (let group = end - GROUP; group >= GROUPS; group -= GROUP) {
    mul4(group + NUMERATOR, group + NUMERATOR, PRODUCT);
    mul4(PRODUCT, PRODUCT, group + DENOMINATOR);
  }
}

/** Touches every entry in a loop so short that the cache misses overlap. WebAssembly has no prefetch. */
function prefetch(count: i32): void {
  let touched = 0;
  for (let i = 0; i < count; i++) touched ^= load<u8>(load<usize>(ADDRESSES + 4 * i));
  store<i32>(PREFETCHED, touched);
}

/** Reads the four entries listed at `addresses`. Leaves u reduced and v within [-1, 1]. */
function readEntries(u: usize, v: usize, addresses: usize): void {
  const a = load<usize>(addresses, 0) & ~NEGATED;
  const b = load<usize>(addresses, 4) & ~NEGATED;
  const c = load<usize>(addresses, 8) & ~NEGATED;
  const d = load<usize>(addresses, 12) & ~NEGATED;
  decode(u, a, b, c, d);
  decode(v, a + 32, b + 32, c + 32, d + 32);
  negateWhere(v, v, i32x4.shr_s(i32x4.shl(v128.load(addresses), 31), 31));
}

/** Starts each sum at its entry in ADDRESSES. */
export function loadSums(count: i32): void {
  prefetch(count);
  for (let group = GROUPS, at = ADDRESSES; group < groupsEnd(count); group += GROUP, at += 16) {
    readEntries(group + U, group + V, at);
    carry(group + V, group + V);
  }
}

/**
 * Adds to each sum its entry in ADDRESSES, by the chord rule: five multiplications and a squaring.
 *
 * No entry may equal its sum or the sum's negative. table.ts shows that none does.
 */
export function addToSums(count: i32): void {
  const end = groupsEnd(count);
  prefetch(count);
  for (let group = GROUPS, at = ADDRESSES; group < end; group += GROUP, at += 16) {
    readEntries(S, T, at);
    sub(group + DENOMINATOR, S, group + U); // [-1, 1]
    sub(group + NUMERATOR, T, group + V); // [-2, 1]
  }
  divide(end);
  for (let group = GROUPS; group < end; group += GROUP) {
    const slope = group + NUMERATOR;
    // u3 = slope² - A - u1 - u2, where u2 = u1 + DENOMINATOR
    square4(S, slope);
    sub(S, S, MONTGOMERY_A);
    sub(S, S, group + DENOMINATOR);
    sub(S, S, group + U);
    sub(S, S, group + U); // [-3, 2], as A is tiny
    carry(S, S);
    // v3 = slope·(u1 - u3) - v1
    sub(T, group + U, S);
    copy(group + U, S);
    mul4(T, T, slope);
    sub(T, T, group + V);
    carry(group + V, T);
  }
}

/** Writes the sums as consecutive entries. */
export function storeSums(out: usize, count: i32): void {
  const last = out + (count - 1) * ENTRY;
  for (let group = GROUPS, a = out; a <= last; group += GROUP, a += 4 * ENTRY) {
    const b = min(a + ENTRY, last);
    const c = min(b + ENTRY, last);
    const d = min(c + ENTRY, last);
    encode(a, b, c, d, group + U);
    encode(a + 32, b + 32, c + 32, d + 32, group + V);
  }
}

/**
 * Writes the sums as 32-byte edwards25519 encodings, through to the end of the last group:
 * y = (u - 1)/(u + 1) and x = MAP_FACTOR·u/v. At a point of prime order neither denominator is zero.
 */
export function encodeSums(out: usize, count: i32): void {
  const end = groupsEnd(count);
  for (let group = GROUPS; group < end; group += GROUP) {
    sub(group + NUMERATOR, group + U, ONE);
    add(group + DENOMINATOR, group + U, ONE);
  }
  divide(end);
  for (let group = GROUPS, at = out; group < end; group += GROUP, at += 128) {
    encode(at, at + 32, at + 64, at + 96, group + NUMERATOR);
    mul4(group + NUMERATOR, group + U, MAP_FACTOR);
    copy(group + DENOMINATOR, group + V);
  }
  divide(end);
  for (let group = GROUPS, at = out; group < end; group += GROUP, at += 128) {
    markSigns(at, group + NUMERATOR);
  }
}

/** Queues an Edwards point of prime order, the same in every lane, as point `index` of `storeQueued`. */
export function queueEdwards(index: i32, x: usize, y: usize, z: usize): void {
  // u = (z + y)·x/D and v = MAP_FACTOR·(z + y)·z/D, with D = (z - y)·x.
  const group = GROUPS + index * GROUP;
  add(S, z, y);
  sub(T, z, y);
  mul2(group + U, S, x);
  mul2(S, S, z);
  mul2(group + V, S, MAP_FACTOR);
  mul2(group + DENOMINATOR, T, x);
  copy(group + NUMERATOR, ONE);
}

/** Writes the first `count` queued points, at most CAPACITY/4, as consecutive entries. */
export function storeQueued(out: usize, count: i32): void {
  const end = GROUPS + count * GROUP;
  divide(end);
  for (let group = GROUPS, u = out; group < end; group += GROUP, u += ENTRY) {
    const v = u + 32;
    mul2(S, group + U, group + NUMERATOR);
    encode(u, u, u, u, S);
    mul2(S, group + V, group + NUMERATOR);
    encode(v, v, v, v, S);
  }
}
