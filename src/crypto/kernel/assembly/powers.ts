/** Inverses, square roots and the quartic character, by exponentiation, in lanes 0 and 1 unless stated. */
import { ELEMENT, equal } from "./field";
import { ONE, SQRT_MINUS_ONE, ZERO } from "./generated/constants";
import { mul2, mul4, select, square2, sub, swapHalves } from "./generated/limbs";

const POWER = memory.data(ELEMENT, 16);
const RUN = memory.data(ELEMENT, 16);
const RUN_10 = memory.data(ELEMENT, 16);
const RUN_50 = memory.data(ELEMENT, 16);
const T = memory.data(ELEMENT, 16);
const SWAPPED = memory.data(ELEMENT, 16);
const CHECK = memory.data(ELEMENT, 16);

/** out = a^(2^squarings)·b. */
function squareThenMul(out: usize, a: usize, squarings: i32, b: usize): void {
  square2(POWER, a);
  for (let i = 1; i < squarings; i++) square2(POWER, POWER);
  mul2(out, POWER, b);
}

/** Sets POWER to a^((p - 5)/8) = a^(2^252 - 3). The comments count the ones in each exponent. */
function raise(a: usize): void {
  squareThenMul(RUN, a, 1, a); // 2
  squareThenMul(RUN, RUN, 2, RUN); // 4
  squareThenMul(RUN, RUN, 1, a); // 5
  squareThenMul(RUN_10, RUN, 5, RUN); // 10
  squareThenMul(RUN, RUN_10, 10, RUN_10); // 20
  squareThenMul(RUN, RUN, 20, RUN); // 40
  squareThenMul(RUN_50, RUN, 10, RUN_10); // 50
  squareThenMul(RUN, RUN_50, 50, RUN_50); // 100
  squareThenMul(RUN, RUN, 100, RUN); // 200
  squareThenMul(RUN, RUN, 50, RUN_50); // 250
  squareThenMul(POWER, RUN, 2, a);
}

/** out = 1/a in all four lanes, none of which may be zero. Raises the product of the halves to p - 2. */
export function invert(out: usize, a: usize): void {
  swapHalves(SWAPPED, a);
  mul2(T, a, SWAPPED);
  raise(T);
  squareThenMul(POWER, POWER, 2, T);
  squareThenMul(POWER, POWER, 1, T);
  mul4(out, POWER, SWAPPED);
}

/** The mask of lanes in which `a` is a non-zero fourth power: a^((p - 1)/4) = 1. */
export function isFourthPower(a: usize): v128 {
  raise(a);
  squareThenMul(POWER, POWER, 1, a);
  return equal(POWER, ONE);
}

/** Solves v·out² = u, with either sign, and returns the mask of lanes that have a solution. Not in place. */
export function sqrtRatio(out: usize, u: usize, v: usize): v128 {
  mul2(T, u, v);
  raise(T);
  mul2(out, POWER, u);
  // v·out² = u·(u·v)^((p - 1)/4), which is ±u when u/v is a square.
  squareThenMul(CHECK, out, 1, v);
  sub(T, ZERO, u);
  const flipped = equal(CHECK, T);
  mul2(T, out, SQRT_MINUS_ONE);
  select(out, T, out, flipped);
  return v128.or(flipped, equal(CHECK, u));
}
