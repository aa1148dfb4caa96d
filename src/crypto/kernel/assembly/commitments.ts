/**
 * The public half of ECVRF verification (RFC 9381, section 5.3), in variable time.
 *
 * U = s·B - c·Y and V = s·H - c·Gamma have the same scalars, so lane 0 computes U while lane 1 computes V.
 * Splitting s at bit 128 leaves three 128-bit scalars that share one run of doublings.
 */
import { addPoint, decodePoints, doublePoint, encodePoints, POINT, setIdentity, toAddend } from "./edwards";
import { ELEMENT } from "./field";
import { BASE_POINT } from "./generated/constants";
import { copy, select } from "./generated/limbs";
import { havePrimeOrder } from "./subgroup";

/** Input: Y, H, Gamma, s and c, in that order. */
export const PROOF = memory.data(4 * 32 + 16, 16);
const PUBLIC_KEY = PROOF;
const H = PROOF + 32;
const GAMMA = PROOF + 64;
const RESPONSE = PROOF + 96;
const CHALLENGE = PROOF + 128;

/** Output: U, V, 8·Y and 8·Gamma. */
export const COMMITMENTS = memory.data(4 * 32, 16);

/** Digits are zero, or odd and below 2^(WIDTH - 1) in magnitude. */
const WIDTH = 5;
const MULTIPLES = 1 << (WIDTH - 2);
const DIGITS = 128 + WIDTH;

// A term is a scalar's digits, and the addends P, 3·P, 5·P, ... of the point it multiplies.
const TERM_DIGITS = MULTIPLES * POINT;
const TERM = TERM_DIGITS + ((DIGITS + 15) & ~15);
const TERMS = memory.data(3 * TERM, 16);
const LOW_TERM = TERMS; // (B, H)
const HIGH_TERM = TERMS + TERM; // 2^128·(B, H)
const KEY_TERM = TERMS + 2 * TERM; // (Y, Gamma)

/** The H whose multiples the low and high terms hold, if HAS_CACHE is set. */
const CACHED_H = memory.data(32, 16);
const HAS_CACHE = memory.data(1);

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

/** Makes the low and high terms those of H. Returns whether H is a point. */
function cacheBases(): bool {
  if (load<bool>(HAS_CACHE) && memory.compare(CACHED_H, H, 32) === 0) return true;
  if (!decodePoints(P, BASE_POINT, H)) return false;
  setMultiples(LOW_TERM);
  doublePoint(P, 128);
  setMultiples(HIGH_TERM);
  memory.copy(CACHED_H, H, 32);
  store<bool>(HAS_CACHE, true);
  return true;
}

/** SUM = the total of the three terms. */
function sumTerms(): void {
  setIdentity(SUM);
  let doublingsOwed = 0;
  for (let position = DIGITS - 1; position >= 0; position--) {
    doublingsOwed++;
    for (let term = LOW_TERM; term <= KEY_TERM; term += TERM) {
      const digit = i32(load<i8>(term + TERM_DIGITS + position));
      if (digit === 0) continue;
      doublePoint(SUM, doublingsOwed);
      doublingsOwed = 0;
      addPoint(SUM, term + (abs(digit) >> 1) * POINT, digit < 0);
    }
  }
  doublePoint(SUM, doublingsOwed);
}

/** Fills COMMITMENTS from PROOF. Returns false unless H is a point and Y and Gamma have prime order. */
export function computeCommitments(): bool {
  if (!cacheBases() || !decodePoints(P, PUBLIC_KEY, GAMMA) || !havePrimeOrder(P)) return false;
  setMultiples(KEY_TERM);
  setDigits(LOW_TERM, RESPONSE, 1);
  setDigits(HIGH_TERM, RESPONSE + 16, 1);
  setDigits(KEY_TERM, CHALLENGE, -1);
  sumTerms();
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
