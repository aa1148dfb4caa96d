/**
 * An exact test for prime order in two exponentiations, where multiplying by q would cost about eight.
 *
 * The curve's group is cyclic of order 8·q. In Montgomery form it is E: v² = u³ + A·u² + u, and it is the
 * target of a 2-isogeny from E': Y² = X·(X - A - 2)·(X - A + 2), whose kernel is {O, (0, 0)}.
 *
 * 1. The image of E' is 2·E, the points whose u is a square w². Such a point, up to sign, comes from
 *    P' = (X, 2·w·X) with X = A + 2·u + 2·v/w.
 * 2. E' modulo the kernel is therefore cyclic of order 4·q, and the point is in 8·E exactly when a character
 *    of order 4 on that quotient is 1 at P'.
 * 3. As 4 divides p - 1, the Tate pairing with a point S of order 4 is such a character, provided it is 1 at
 *    (0, 0). Here 2·S = (A + 2, 0), and TANGENT_SLOPE is the slope λ at the S for which that holds. The
 *    pairing is f^((p - 1)/4), with Miller's function f = (Y - λ·(X - A - 2))² / (X - A - 2).
 *
 * A numerator or denominator vanishes only at points of order dividing 8. The value tested is then zero, so
 * those are refused, the identity among them. The verdict depends only on a point's class modulo 8·E, and the
 * tests cover all eight classes.
 */
import { X, Y } from "./edwards";
import { ELEMENT } from "./field";
import { MAP_FACTOR, MONTGOMERY_A, ONE, TANGENT_SLOPE } from "./generated/constants";
import { add, carry, mul2, square2, sub } from "./generated/limbs";
import { isFourthPower, sqrtRatio } from "./powers";

const W = memory.data(ELEMENT, 16);
const L = memory.data(ELEMENT, 16);
const M = memory.data(ELEMENT, 16);
const N = memory.data(ELEMENT, 16);

/** Whether both lanes of a point on the curve, with Z = 1, have order exactly q. */
export function havePrimeOrder(p: usize): bool {
  // u = (1 + y)/(1 - y) and v = MAP_FACTOR·u/x.
  add(N, ONE, p + Y);
  sub(M, ONE, p + Y);
  if (!i32x4.all_true(sqrtRatio(W, N, M))) return false;

  // M = x·(X - A - 2) = 2·(x·(w² - 1) + MAP_FACTOR·w)
  square2(M, W);
  sub(M, M, ONE);
  mul2(M, M, p + X);
  mul2(N, W, MAP_FACTOR);
  add(M, M, N);
  carry(M, M);
  add(M, M, M); // [0, 2]

  // N = x·X = M + x·(A + 2)
  add(N, MONTGOMERY_A, ONE);
  add(N, N, ONE);
  mul2(N, N, p + X);
  add(N, N, M);
  carry(N, N);

  // L = x·(Y - λ·(X - A - 2)) = 2·w·N - λ·M
  add(W, W, W);
  mul2(L, W, N);
  mul2(N, M, TANGENT_SLOPE);
  sub(L, L, N);

  // f = L²/(M·x), which differs from (L·M·x)²·M·x by a fourth power.
  mul2(M, M, p + X);
  mul2(L, L, M);
  square2(L, L);
  mul2(L, L, M);
  return i32x4.all_true(isFourthPower(L));
}
