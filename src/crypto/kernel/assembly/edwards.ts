/**
 * The curve edwards25519, -x² + y² = 1 + d·x²·y², two points at a time: lanes 2 and 3 repeat lanes 0 and 1.
 *
 * A "point" is the address of the extended coordinates X, Y, Z, T, all reduced. The formulas are
 * those of RFC 8032, section 5.1.4, and are complete: they have no exceptional case.
 */
import { decode, ELEMENT, encode, equal, isOdd } from "./field";
import { EDWARDS_2D, EDWARDS_D, ONE, ZERO } from "./generated/constants";
import { add, carry, copy, mul2, mul4, negateWhere, square2, sub } from "./generated/limbs";
import { invert, sqrtRatio } from "./powers";

/** Offset of a point's X. */
export const X = 0;
/** Offset of a point's Y. */
export const Y = ELEMENT;
/** Offset of a point's Z. */
export const Z = 2 * ELEMENT;
/** Offset of a point's T. */
export const T = 3 * ELEMENT;
/** Bytes in a point, and in an addend. */
export const POINT = 4 * ELEMENT;

// An "addend" is a point made ready to be added. All four parts are reduced.
const Y_PLUS_X = 0;
const Y_MINUS_X = ELEMENT;
const TWO_Z = 2 * ELEMENT;
const TWO_D_T = 3 * ELEMENT;

const A = memory.data(ELEMENT, 16);
const B = memory.data(ELEMENT, 16);
const C = memory.data(ELEMENT, 16);
const D = memory.data(ELEMENT, 16);
const E = memory.data(ELEMENT, 16);
const F = memory.data(ELEMENT, 16);
const G = memory.data(ELEMENT, 16);
const H = memory.data(ELEMENT, 16);
const BYTES = memory.data(64, 16);

/** p = the identity. */
export function setIdentity(p: usize): void {
  copy(p + X, ZERO);
  copy(p + Y, ONE);
  copy(p + Z, ONE);
  copy(p + T, ZERO);
}

/** The last step of both doubling and addition. */
function combine(p: usize, withT: bool): void {
  mul2(p + X, E, F);
  mul2(p + Y, G, H);
  mul2(p + Z, F, G);
  if (withT) mul2(p + T, E, H);
}

/** p = 2^times·p. Does not read T. */
export function doublePoint(p: usize, times: i32): void {
  for (let left = times; left > 0; left--) {
    square2(A, p + X);
    square2(B, p + Y);
    square2(C, p + Z);
    add(H, A, B);
    carry(H, H);
    sub(E, p + X, p + Y);
    square2(E, E);
    sub(E, E, H); // [-1, 1]; the RFC's H - (X + Y)²
    sub(G, A, B); // [-1, 1]
    add(F, C, C);
    add(F, F, G);
    carry(F, F);
    combine(p, left === 1);
  }
}

/** Makes an addend of a point. Not in place. */
export function toAddend(out: usize, p: usize): void {
  add(A, p + Y, p + X);
  carry(out + Y_PLUS_X, A);
  sub(A, p + Y, p + X);
  carry(out + Y_MINUS_X, A);
  add(A, p + Z, p + Z);
  carry(out + TWO_Z, A);
  mul2(out + TWO_D_T, p + T, EDWARDS_2D);
}

/** p = p + addend, or p - addend. */
export function addPoint(p: usize, addend: usize, subtract: bool): void {
  sub(A, p + Y, p + X);
  mul2(A, A, addend + (subtract ? Y_PLUS_X : Y_MINUS_X));
  add(B, p + Y, p + X);
  mul2(B, B, addend + (subtract ? Y_MINUS_X : Y_PLUS_X));
  mul2(C, p + T, addend + TWO_D_T);
  mul2(D, p + Z, addend + TWO_Z);
  sub(E, B, A); // [-1, 1]
  sub(subtract ? G : F, D, C); // [-1, 1]
  add(subtract ? F : G, D, C); // [0, 2]
  add(H, B, A);
  carry(H, H);
  combine(p, true);
}

/** Completes four consecutive encodings, which hold y, with the sign of each lane of x. */
export function markSigns(encodings: usize, x: usize): void {
  const odd = i32x4.bitmask(isOdd(x));
  for (let lane = 0; lane < 4; lane++) {
    const lastByte = encodings + 32 * lane + 31;
    store<u8>(lastByte, load<u8>(lastByte) | (((odd >> lane) & 1) << 7));
  }
}

/** Writes the encodings of all four lanes, 128 bytes in all (RFC 8032, section 5.1.2). Does not read T. */
export function encodePoints(out: usize, p: usize): void {
  invert(C, p + Z);
  mul4(A, p + X, C);
  mul4(B, p + Y, C);
  encode(out, out + 32, out + 64, out + 96, B);
  markSigns(out, A);
}

/** Whether two 32-byte strings agree in their first 255 bits. */
function sameY(a: usize, b: usize): bool {
  let difference = (load<u64>(a, 24) ^ load<u64>(b, 24)) << 1;
  for (let at: usize = 0; at < 24; at += 8) difference |= load<u64>(a + at) ^ load<u64>(b + at);
  return difference === 0;
}

/**
 * Decodes two points, with Z = 1 (RFC 8032, section 5.1.3). Returns whether both encodings are canonical and
 * on the curve.
 */
export function decodePoints(p: usize, first: usize, second: usize): bool {
  decode(p + Y, first, second, first, second);
  encode(BYTES, BYTES + 32, BYTES, BYTES + 32, p + Y);
  if (!sameY(BYTES, first) || !sameY(BYTES + 32, second)) return false;

  square2(A, p + Y);
  mul2(B, A, EDWARDS_D);
  sub(A, A, ONE);
  add(B, B, ONE);
  if (!i32x4.all_true(sqrtRatio(p + X, A, B))) return false;

  const firstSign = i32(load<i8>(first, 31)) >> 7;
  const secondSign = i32(load<i8>(second, 31)) >> 7;
  const sign = i32x4(firstSign, secondSign, firstSign, secondSign);
  if (v128.any_true(v128.and(sign, equal(p + X, ZERO)))) return false;
  negateWhere(p + X, p + X, v128.xor(sign, isOdd(p + X)));
  carry(p + X, p + X);
  copy(p + Z, ONE);
  mul2(p + T, p + X, p + Y);
  return true;
}
