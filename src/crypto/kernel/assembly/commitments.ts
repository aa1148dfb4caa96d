/**
 * The public half of ECVRF verification (RFC 9381, section 5.3), in variable time.
 *
 * U = s·B - c·Y and V = s·H - c·Gamma have the same scalars, so lane 0 computes U while lane 1 computes V.
 * Splitting s at bit 128 leaves three 128-bit scalars that share one run of doublings. A proof over several
 * seeds has more bases, and takes them two at a time by putting one in the place of B.
 */
import { addPoint, decodePoints, doublePoint, encodePoints, POINT, setIdentity, toAddend } from "./edwards";
import { ELEMENT } from "./field";
import { BASE_POINT } from "./generated/constants";
import { copy, select } from "./generated/limbs";
import { havePrimeOrder } from "./subgroup";

/** Input: Y, H, Gamma, s, c and a base to replace B, 32 bytes apart. */
export const PROOF = memory.data(6 * 32, 16);
const PUBLIC_KEY = PROOF;
const H = PROOF + 32;
const GAMMA = PROOF + 64;
const RESPONSE = PROOF + 96;
const CHALLENGE = PROOF + 128;
const OTHER_BASE = PROOF + 160;

/** Output: U, V, 8·Y and 8·Gamma. */
export const COMMITMENTS = memory.data(4 * 32, 16);

/** Digits are zero, or odd and below 2^(WIDTH - 1) in magnitude. */
const WIDTH = 5;
const MULTIPLES = 1 << (WIDTH - 2);
const DIGITS = 128 + WIDTH;

// A term is a scalar's digits, and the addends P, 3·P, 5·P, ... of the point it multiplies.
const TERM_DIGITS = MULTIPLES * POINT;
const TERM = TERM_DIGITS + ((DIGITS + 15) & ~15);
const KEY_TERM = memory.data(TERM, 16); // (Y, Gamma)

// A cache is the terms of two bases and of 2^128 times them, the bases' encodings, and whether it is filled.
const LOW_TERM = 0;
const HIGH_TERM = TERM;
const CACHED_BASES = 2 * TERM;
const IS_FILLED = CACHED_BASES + 64;
const CACHE_WITH_B = memory.data(IS_FILLED + 1, 16);
const OTHER_CACHE = memory.data(IS_FILLED + 1, 16);

const P = memory.data(POINT, 16);
const SUM = memory.data(POINT, 16);
const TWICE = memory.data(POINT, 16);

function copyPoint(out: usize, p: usize): void {
  for (let at = 0; at < POINT; at += ELEMENT) copy(out + at, p + at);
}

/** Gives a term the odd multiples of P. */
function setMultiples(term: usize): void {
  copyPoint(SUM, P);
  doublePoint(SUM, 1);
  toAddend(TWICE, SUM);
  copyPoint(SUM, P);
  toAddend(term, SUM);
  for (let i = 1; i < MULTIPLES; i++) {
    addPoint(SUM, TWICE, false);
    toAddend(term + i * POINT, SUM);
  }
}

/** Gives a term the non-adjacent form of `sign` times a 128-bit scalar. */
function setDigits(term: usize, scalar: usize, sign: i32): void {
  memory.fill(term + TERM_DIGITS, 0, DIGITS);
  let low = load<u64>(scalar);
  let high = load<u64>(scalar, 8);
  let borrowed = 0;
  for (let position = 0; position < DIGITS; ) {
    const window = i32(low & ((1 << WIDTH) - 1)) + borrowed;
    let step = 1;
    if (window & 1) {
      borrowed = window >> (WIDTH - 1);
      store<i8>(term + TERM_DIGITS + position, sign * (window - (borrowed << WIDTH)));
      step = WIDTH;
    }
    low = (low >> step) | (high << (64 - step));
    high >>= step;
    position += step;
  }
}

/** Fills a cache for `base` and H. Returns whether both are points. */
function cacheBases(cache: usize, base: usize): bool {
  const cached = cache + CACHED_BASES;
  const same = memory.compare(cached, base, 32) === 0 && memory.compare(cached + 32, H, 32) === 0;
  if (same && load<bool>(cache + IS_FILLED)) return true;
  if (!decodePoints(P, base, H)) return false;
  setMultiples(cache + LOW_TERM);
  doublePoint(P, 128);
  setMultiples(cache + HIGH_TERM);
  memory.copy(cached, base, 32);
  memory.copy(cached + 32, H, 32);
  store<bool>(cache + IS_FILLED, true);
  return true;
}

/** SUM = the total of the three terms. */
function sumTerms(cache: usize): void {
  setIdentity(SUM);
  let doublingsOwed = 0;
  for (let position = DIGITS - 1; position >= 0; position--) {
    doublingsOwed++;
    for (let i = 0; i < 3; i++) {
      const term = i < 2 ? cache + i * TERM : KEY_TERM;
      const digit = i32(load<i8>(term + TERM_DIGITS + position));
      if (digit === 0) continue;
      doublePoint(SUM, doublingsOwed);
      doublingsOwed = 0;
      addPoint(SUM, term + (abs(digit) >> 1) * POINT, digit < 0);
    }
  }
  doublePoint(SUM, doublingsOwed);
}

/** Fills COMMITMENTS from PROOF. Returns false unless the bases are points and Y and Gamma have prime order. */
export function computeCommitments(replaceB: bool): bool {
  const cache = replaceB ? OTHER_CACHE : CACHE_WITH_B;
  if (!cacheBases(cache, replaceB ? OTHER_BASE : BASE_POINT)) return false;
  if (!decodePoints(P, PUBLIC_KEY, GAMMA) || !havePrimeOrder(P)) return false;
  setMultiples(KEY_TERM);
  setDigits(cache + LOW_TERM, RESPONSE, 1);
  setDigits(cache + HIGH_TERM, RESPONSE + 16, 1);
  setDigits(KEY_TERM, CHALLENGE, -1);
  sumTerms(cache);
  // The cleared points take the two idle lanes, so that one inversion serves all four.
  doublePoint(P, 3);
  for (let at = 0; at < POINT; at += ELEMENT) select(SUM + at, SUM + at, P + at, i32x4(-1, -1, 0, 0));
  encodePoints(COMMITMENTS, SUM);
  return true;
}

/** Puts 8·Y in its place in COMMITMENTS, for any point Y in PROOF. Returns false if Y is no point. */
export function clearCofactor(): bool {
  if (!decodePoints(P, PUBLIC_KEY, PUBLIC_KEY)) return false;
  doublePoint(P, 3);
  encodePoints(COMMITMENTS, P);
  return true;
}
