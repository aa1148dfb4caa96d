/**
 * Generates field multiplication and squaring.
 *
 * A product has 17 columns, each a 64-bit sum. A vector holds two of those, so all 64-bit work is done once
 * for each `Half` of the four lanes.
 *
 * Bounds. With its carry, every column must lie in [-2^63, 2^63). None has more than eight products of full
 * limbs, so it is enough that |a_i·b_j| stays a little under 2^60. Partial sums may wrap; only the total
 * counts. `mul` also needs the difference of two limbs of one operand, and `square` twice a limb, to fit
 * an i32. The result is reduced, in the sense of ../field.ts.
 */
import { LIMBS, type Listing, lowBits, RADIX, range, TOP_BITS, times19 } from "./listing.ts";

/** Lanes 0 and 1, or lanes 2 and 3. */
export type Half = "low" | "high";

/** One 64-bit value for each lane: an expression for each half in use. */
type Wide = string[];

// x86 has no arithmetic shift of 64-bit lanes. So a column is held plus 2^63, which makes it unsigned, and a
// logical shift yields its carry plus 2^34. Adding COLUMN_BIAS to that makes 2^63 again.
const CARRY_BIAS = 1n << BigInt(63 - RADIX);
const COLUMN_BIAS = (1n << 63n) - CARRY_BIAS;

/** 2^261 modulo p: column k + 9 folds into column k with this factor. */
const FOLD = 19 << (RADIX - TOP_BITS);

const TOP = LIMBS - 1;

/** The pairs i < j of limbs that meet in column k. */
const pairs = (k: number) => range(Math.max(0, k - TOP), Math.ceil(k / 2)).map((i) => [i, k - i]);

function wideArithmetic(code: Listing, halves: Half[]) {
  const each = (expression: (h: number) => string): Wide => halves.map((_, h) => code.bind(expression(h)));
  return {
    constant: (value: bigint) => each(() => `i64x2.splat(${value})`),
    widen: (x: string) => each((h) => `i64x2.extend_${halves[h]}_i32x4_u(${x})`),
    times: (x: string, y: string) => each((h) => `i64x2.extmul_${halves[h]}_i32x4_s(${x}, ${y})`),
    add: (x: Wide, y: Wide) => each((h) => `i64x2.add(${x[h]}, ${y[h]})`),
    sub: (x: Wide, y: Wide) => each((h) => `i64x2.sub(${x[h]}, ${y[h]})`),
    shift: (x: Wide, bits: number) => each((h) => `i64x2.shr_u(${x[h]}, ${bits})`),
    /** The low 32 bits of each value. With one half in use, lanes 2 and 3 repeat lanes 0 and 1. */
    narrow: (x: Wide) => code.bind(`v128.shuffle<u32>(${x[0]}, ${x.at(-1)}, 0, 2, 4, 6)`),
    save: (slot: number, x: Wide) => {
      for (const h of x.keys()) code.store("DIAGONALS", 2 * slot + h, x[h]);
    },
    restore: (slot: number) => halves.map((_, h) => code.load("DIAGONALS", 2 * slot + h)),
  };
}

/**
 * Writes the reduced sum of all columns to `out`, which may be an operand. `column(k)` computes column k
 * plus COLUMN_BIAS.
 *
 * Each column ends in a store. That makes V8 finish it before it starts the next, rather than compute every
 * product first and spill them all. Its carry is added last, so that the processor can overlap columns.
 */
function reduce(code: Listing, halves: Half[], column: (k: number) => Wide): void {
  const wide = wideArithmetic(code, halves);
  const carryThrough = (columns: number[], total: typeof column) =>
    columns.reduce((carry, k) => {
      const sum = wide.add(total(k), carry);
      code.store("COLUMNS", k, lowBits(wide.narrow(sum), RADIX));
      return wide.shift(sum, RADIX);
    }, wide.constant(CARRY_BIAS));
  const folded = (k: number) => wide.times(code.load("COLUMNS", k + LIMBS), `i32x4.splat(${FOLD})`);

  // Columns 8 to 16 become 29-bit digits. Their last carry fits an i32, and narrowing drops its bias.
  code.store("COLUMNS", 2 * LIMBS - 1, wide.narrow(carryThrough(range(TOP, 2 * LIMBS - 1), column)));

  // Digits 9 to 17 fold into columns 0 to 8.
  const carry = carryThrough(range(0, TOP), (k) => wide.add(column(k), folded(k)));
  const top = wide.add(wide.add(folded(TOP), wide.widen(code.load("COLUMNS", TOP))), carry);

  // What is left above 2^255 folds into limb 0, and is carried no further.
  const biasedExcess = wide.narrow(wide.shift(top, TOP_BITS));
  const excess = `i32x4.sub(${biasedExcess}, i32x4.splat(${CARRY_BIAS >> BigInt(TOP_BITS)}))`;
  for (const k of range(1, TOP)) code.store("out", k, code.load("COLUMNS", k));
  code.store("out", TOP, lowBits(wide.narrow(top), TOP_BITS));
  code.store("out", 0, `i32x4.add(${code.load("COLUMNS", 0)}, ${times19(excess)})`);
}

/**
 * out = a·b, in 45 limb products instead of 81. With the diagonal products d_i = a_i·b_i,
 *
 *     a_i·b_j + a_j·b_i = (a_i - a_j)·(b_j - b_i) + d_i + d_j
 *
 * and the d_i that a column needs are consecutive, so they come from prefix sums.
 */
export function mul(code: Listing, halves: Half[]): void {
  const wide = wideArithmetic(code, halves);
  const a: string[] = [];
  let prefixSum = wide.constant(COLUMN_BIAS);
  for (const i of range(0, LIMBS)) {
    a[i] = code.load("a", i);
    prefixSum = wide.add(prefixSum, wide.times(a[i], code.load("b", i)));
    wide.save(i, prefixSum);
  }
  wide.save(LIMBS, wide.add(prefixSum, wide.constant(COLUMN_BIAS)));

  reduce(code, halves, (k) => {
    const diagonals = k < LIMBS ? wide.restore(k) : wide.sub(wide.restore(LIMBS), wide.restore(k - LIMBS));
    return pairs(k).reduce((sum, [i, j]) => {
      const left = code.bind(`i32x4.sub(${a[i]}, ${a[j]})`);
      const right = code.bind(`i32x4.sub(${code.load("b", j)}, ${code.load("b", i)})`);
      return wide.add(sum, wide.times(left, right));
    }, diagonals);
  });
}

/** out = a². */
export function square(code: Listing, halves: Half[]): void {
  const wide = wideArithmetic(code, halves);
  const a = range(0, LIMBS).map((i) => code.load("a", i));
  for (const j of range(1, LIMBS)) code.store("DOUBLES", j, `i32x4.add(${a[j]}, ${a[j]})`);

  reduce(code, halves, (k) => {
    let sum = wide.constant(COLUMN_BIAS);
    if (k % 2 === 0) sum = wide.add(sum, wide.times(a[k / 2], a[k / 2]));
    for (const [i, j] of pairs(k)) sum = wide.add(sum, wide.times(a[i], code.load("DOUBLES", j)));
    return sum;
  });
}

/** Declares the scratch arrays that the generated products use. */
export const PRODUCT_SCRATCH = `
const COLUMNS = memory.data(${16 * 2 * LIMBS}, 16);
const DIAGONALS = memory.data(${32 * (LIMBS + 1)}, 16);
const DOUBLES = memory.data(${16 * LIMBS}, 16);`;
