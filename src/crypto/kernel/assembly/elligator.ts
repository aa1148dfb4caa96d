/** The curve half of edwards25519_XMD:SHA-512_ELL2_NU_ (RFC 9380, sections 6.7.1, 6.8.2 and 7). */
import { doublePoint, encodePoints, POINT, X, Y, Z } from "./edwards";
import { decode, ELEMENT, equal, isOdd } from "./field";
import { MAP_FACTOR, MONTGOMERY_A, ONE, TWO_TO_192, ZERO } from "./generated/constants";
import { add, carry, mul2, negateWhere, select, square2, sub } from "./generated/limbs";
import { sqrtRatio } from "./powers";

/** Input: a 384-bit integer, as its low and its high 192 bits, each in 32 little-endian bytes. */
export const MAP_INPUT = memory.data(64, 16);

const OUTPUT = memory.data(4 * 32, 16);
const P = memory.data(POINT, 16);
const R = memory.data(ELEMENT, 16);
const N = memory.data(ELEMENT, 16);
const D = memory.data(ELEMENT, 16);
const V = memory.data(ELEMENT, 16);
const S = memory.data(ELEMENT, 16);
const T = memory.data(ELEMENT, 16);

/** Maps MAP_INPUT to the curve and clears the cofactor. Returns the address of the encoded point. */
export function mapToCurve(): usize {
  const high = MAP_INPUT + 32;
  decode(R, MAP_INPUT, MAP_INPUT, MAP_INPUT, MAP_INPUT);
  decode(T, high, high, high, high);
  mul2(T, T, TWO_TO_192);
  add(R, R, T);
  carry(R, R);

  // Elligator 2 has two candidates for u = N/D. Lane 0 tries -A/(1 + 2·r²), and lane 1 tries 2·r² times that.
  // D is never zero, because -1/2 is not a square.
  const firstCandidate = i32x4(-1, 0, -1, 0);
  square2(R, R);
  add(R, R, R);
  add(D, R, ONE);
  carry(D, D);
  select(N, ONE, R, firstCandidate);
  sub(N, ZERO, N);
  mul2(N, N, MONTGOMERY_A);

  // v² = N·(N·(N + A·D) + D²)/D³. The first candidate takes the odd root, the second the even one.
  mul2(S, D, MONTGOMERY_A);
  add(S, S, N);
  mul2(S, S, N);
  square2(T, D);
  add(S, S, T);
  mul2(S, S, N);
  mul2(T, T, D);
  const onCurve = sqrtRatio(V, S, T);
  negateWhere(V, V, v128.xor(isOdd(V), firstCandidate));

  // x = MAP_FACTOR·N/(D·v) and y = (N - D)/(N + D), or the identity where a denominator is zero.
  mul2(V, V, D);
  add(S, N, D);
  sub(T, N, D);
  mul2(N, N, MAP_FACTOR);
  mul2(P + X, N, S);
  mul2(P + Y, T, V);
  mul2(P + Z, S, V);
  const exceptional = equal(P + Z, ZERO);
  select(P + X, ZERO, P + X, exceptional);
  select(P + Y, ONE, P + Y, exceptional);
  select(P + Z, ONE, P + Z, exceptional);

  doublePoint(P, 3);
  encodePoints(OUTPUT, P);
  return i32x4.extract_lane(onCurve, 0) ? OUTPUT : OUTPUT + 32;
}
