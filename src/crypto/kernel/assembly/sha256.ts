/**
 * SHA-256 (FIPS 180-4, section 6.2) of many short messages, four at a time. A lane takes the next message as
 * soon as it finishes one, so lengths need not agree.
 */
import { SHA256_INITIAL, SHA256_ROUNDS } from "./generated/constants";
import { interleave } from "./lanes";

/** The most messages in a call. */
export const MAX_MESSAGES = 256;

/** The longest message, not counting the prefix byte: with that and its padding, eight blocks. */
export const MAX_MESSAGE_LENGTH = 8 * 64 - 10;

/** Input: the bytes of the messages. They are copied in whole blocks, so reads may overlap either neighbour. */
export const MESSAGE_BYTES = memory.data(MAX_MESSAGES * MAX_MESSAGE_LENGTH + 64, 16);

/** Input: the address and the length of each message. */
export const MESSAGES = memory.data(8 * MAX_MESSAGES, 16);

/** Output: the digest of each message. */
export const DIGESTS = memory.data(32 * MAX_MESSAGES, 16);

// A lane: the addresses of its next block, of the end of its blocks and of its digest, then the blocks.
const NEXT = 0;
const END = 4;
const DIGEST = 8;
const PADDED = 16;
const LANE = PADDED + MAX_MESSAGE_LENGTH + 10 + 64;
const LANES = memory.data(4 * LANE, 16);

const STATE = memory.data(8 * 16, 16);
const SCHEDULE = memory.data(64 * 16, 16);

function rotate(x: v128, bits: i32): v128 {
  return v128.or(i32x4.shr_u(x, bits), i32x4.shl(x, 32 - bits));
}

function bigSigma(x: v128, i: i32, j: i32, k: i32): v128 {
  return v128.xor(v128.xor(rotate(x, i), rotate(x, j)), rotate(x, k));
}

function smallSigma(x: v128, i: i32, j: i32, shift: i32): v128 {
  return v128.xor(v128.xor(rotate(x, i), rotate(x, j)), i32x4.shr_u(x, shift));
}

function addToState(word: i32, variable: v128): void {
  v128.store(STATE + 16 * word, i32x4.add(v128.load(STATE + 16 * word), variable));
}

/** Absorbs one block into each lane of STATE. */
function compress(block0: usize, block1: usize, block2: usize, block3: usize): void {
  interleave(SCHEDULE, block0, block1, block2, block3);
  interleave(SCHEDULE + 128, block0 + 32, block1 + 32, block2 + 32, block3 + 32);
  for (let w = SCHEDULE; w < SCHEDULE + 256; w += 16) {
    const x = v128.load(w);
    v128.store(w, i8x16.shuffle(x, x, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
  }
  let a = v128.load(STATE, 0);
  let b = v128.load(STATE, 16);
  let c = v128.load(STATE, 32);
  let d = v128.load(STATE, 48);
  let e = v128.load(STATE, 64);
  let f = v128.load(STATE, 80);
  let g = v128.load(STATE, 96);
  let h = v128.load(STATE, 112);
  for (let t = 0; t < 64; t++) {
    const w = SCHEDULE + 16 * t;
    if (t < 48) {
      // Word t + 16 of the schedule, from words t, t + 1, t + 9 and t + 14.
      const early = i32x4.add(v128.load(w), smallSigma(v128.load(w, 16), 7, 18, 3));
      const late = i32x4.add(v128.load(w, 9 * 16), smallSigma(v128.load(w, 14 * 16), 17, 19, 10));
      v128.store(w, i32x4.add(early, late), 16 * 16);
    }
    const input = i32x4.add(h, i32x4.add(v128.load(w), v128.load32_splat(SHA256_ROUNDS + 4 * t)));
    const t1 = i32x4.add(i32x4.add(input, v128.bitselect(f, g, e)), bigSigma(e, 6, 11, 25));
    const t2 = i32x4.add(v128.bitselect(c, b, v128.xor(a, b)), bigSigma(a, 2, 13, 22));
    h = g;
    g = f;
    f = e;
    e = i32x4.add(d, t1);
    d = c;
    c = b;
    b = a;
    a = i32x4.add(t1, t2);
  }
  addToState(0, a);
  addToState(1, b);
  addToState(2, c);
  addToState(3, d);
  addToState(4, e);
  addToState(5, f);
  addToState(6, g);
  addToState(7, h);
}

/** Gives a lane prefix ‖ message, padded, and a fresh state. */
function begin(index: i32, prefix: i32, message: i32): void {
  const lane = LANES + index * LANE;
  const padded = lane + PADDED;
  const source = load<usize>(MESSAGES + 8 * message) - 1;
  const length = load<usize>(MESSAGES + 8 * message, 4) + 1;
  const end = padded + ((length + 9 + 63) & ~63);
  for (let at: usize = 0; at < length; at += 16) v128.store(padded + at, v128.load(source + at));
  for (let at = padded + length; at < end; at += 16) v128.store(at, i32x4.splat(0));
  store<u8>(padded, prefix);
  store<u8>(padded + length, 0x80);
  store<u32>(end - 4, bswap<u32>(8 * u32(length)));

  store<usize>(lane, padded, NEXT);
  store<usize>(lane, end, END);
  store<usize>(lane, DIGESTS + 32 * message, DIGEST);
  for (let word = 0; word < 8; word++) {
    store<u32>(STATE + 16 * word + 4 * index, load<u32>(SHA256_INITIAL + 4 * word));
  }
}

/** Moves a lane past the block just absorbed. After its last, writes the digest and returns true. */
function advance(index: i32): bool {
  const lane = LANES + index * LANE;
  const next = load<usize>(lane, NEXT) + 64;
  if (next < load<usize>(lane, END)) {
    store<usize>(lane, next, NEXT);
    return false;
  }
  const digest = load<usize>(lane, DIGEST);
  for (let word = 0; word < 8; word++) {
    store<u32>(digest + 4 * word, bswap<u32>(load<u32>(STATE + 16 * word + 4 * index)));
  }
  return true;
}

function nextBlock(index: i32): usize {
  return load<usize>(LANES + index * LANE, NEXT);
}

/** Fills DIGESTS with SHA-256(prefix ‖ message) for the first `count` MESSAGES. */
export function hashMessages(prefix: i32, count: i32): void {
  let begun = 0;
  let busy = 0; // a bit for each lane; an idle lane absorbs a stale block, to no effect
  for (; begun < min(count, 4); begun++) {
    begin(begun, prefix, begun);
    busy |= 1 << begun;
  }
  while (busy) {
    compress(nextBlock(0), nextBlock(1), nextBlock(2), nextBlock(3));
    for (let index = 0; index < 4; index++) {
      if (!(busy & (1 << index)) || !advance(index)) continue;
      if (begun < count) begin(index, prefix, begun++);
      else busy ^= 1 << index;
    }
  }
}
