/** SHA-512 (FIPS 180-4, section 6.4) of one-block messages, two at a time. */
import { SHA512_INITIAL, SHA512_ROUNDS } from "./generated/constants";

const BLOCKS = memory.data(2 * 128, 16);
const SCHEDULE = memory.data(80 * 16, 16);

function rotate(x: v128, bits: i32): v128 {
  return v128.or(i64x2.shr_u(x, bits), i64x2.shl(x, 64 - bits));
}

function bigSigma(x: v128, i: i32, j: i32, k: i32): v128 {
  return v128.xor(v128.xor(rotate(x, i), rotate(x, j)), rotate(x, k));
}

function smallSigma(x: v128, i: i32, j: i32, shift: i32): v128 {
  return v128.xor(v128.xor(rotate(x, i), rotate(x, j)), i64x2.shr_u(x, shift));
}

function swapBytes(x: v128): v128 {
  return i8x16.shuffle(x, x, 7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8);
}

function initial(word: i32): v128 {
  return v128.load64_splat(SHA512_INITIAL + 8 * word);
}

/** Writes a word of each digest, 32 bytes apart, from its working variable. */
function storeWord(out: usize, word: i32, variable: v128): void {
  const bytes = swapBytes(i64x2.add(variable, initial(word)));
  store<i64>(out + 8 * word, i64x2.extract_lane(bytes, 0));
  store<i64>(out + 8 * word, i64x2.extract_lane(bytes, 1), 32);
}

/** Writes the first 32 bytes of the digest of each of the two BLOCKS. */
function hashBlocks(out: usize): void {
  for (let t = 0; t < 16; t++) {
    const words = i64x2(load<i64>(BLOCKS + 8 * t), load<i64>(BLOCKS + 8 * t, 128));
    v128.store(SCHEDULE + 16 * t, swapBytes(words));
  }
  let a = initial(0);
  let b = initial(1);
  let c = initial(2);
  let d = initial(3);
  let e = initial(4);
  let f = initial(5);
  let g = initial(6);
  let h = initial(7);
  for (let t = 0; t < 80; t++) {
    const w = SCHEDULE + 16 * t;
    if (t < 64) {
      // Word t + 16 of the schedule, from words t, t + 1, t + 9 and t + 14.
      const early = i64x2.add(v128.load(w), smallSigma(v128.load(w, 16), 1, 8, 7));
      const late = i64x2.add(v128.load(w, 9 * 16), smallSigma(v128.load(w, 14 * 16), 19, 61, 6));
      v128.store(w, i64x2.add(early, late), 16 * 16);
    }
    const input = i64x2.add(h, i64x2.add(v128.load(w), v128.load64_splat(SHA512_ROUNDS + 8 * t)));
    const t1 = i64x2.add(i64x2.add(input, v128.bitselect(f, g, e)), bigSigma(e, 14, 18, 41));
    const t2 = i64x2.add(v128.bitselect(c, b, v128.xor(a, b)), bigSigma(a, 28, 34, 39));
    h = g;
    g = f;
    f = e;
    e = i64x2.add(d, t1);
    d = c;
    c = b;
    b = a;
    a = i64x2.add(t1, t2);
  }
  storeWord(out, 0, a);
  storeWord(out, 1, b);
  storeWord(out, 2, c);
  storeWord(out, 3, d);
}

/**
 * Replaces each 32-byte item by the first 32 bytes of SHA-512(prefix ‖ item ‖ `zeros` zero bytes), through to
 * the end of the last pair. The message must be at most 111 bytes long.
 */
export function hashInPlace(items: usize, count: i32, prefix: usize, prefixLength: i32, zeros: i32): void {
  const length = prefixLength + 32 + zeros;
  memory.fill(BLOCKS, 0, 128);
  memory.copy(BLOCKS, prefix, prefixLength);
  store<u8>(BLOCKS + length, 0x80);
  store<u32>(BLOCKS, bswap<u32>(8 * length), 124);
  memory.copy(BLOCKS + 128, BLOCKS, 128);

  const gap = BLOCKS + prefixLength;
  for (let pair = items; pair < items + 32 * count; pair += 64) {
    v128.store(gap, v128.load(pair));
    v128.store(gap, v128.load(pair, 16), 16);
    v128.store(gap, v128.load(pair, 32), 128);
    v128.store(gap, v128.load(pair, 48), 144);
    hashBlocks(pair);
  }
}
