/**
 * No limb of the kernel's field arithmetic overflows, whatever the data.
 *
 * A traced build reports each limb operation as it runs. Instead of the values, the test keeps the worst-case
 * interval of every limb at every address, so one run of a formula covers all its inputs.
 */
import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE } from "@noble/curves/utils.js";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { compile } from "../../../src/crypto/kernel/assembly/build/compile.ts";
import { mapToCurve } from "../../../src/crypto/kernel/encode-to-curve.ts";
import { Kernel, threadKernel } from "../../../src/crypto/kernel/instance.ts";
import { prepareTable } from "../../../src/crypto/kernel/mint.ts";

type Interval = readonly [low: bigint, high: bigint];
/** An interval for each of the nine limbs. */
type Bounds = readonly Interval[];

const BITS = [29n, 29n, 29n, 29n, 29n, 29n, 29n, 29n, 23n];
const DIGITS: Bounds = BITS.map((bits) => [0n, 2n ** bits - 1n]);
/** As stated in assembly/field.ts. */
const REDUCED: Bounds = BITS.map((bits, i) =>
  i ? [-4n, 2n ** bits + 4n] : [-(2n ** 18n), 2n ** bits + 2n ** 18n],
);

const hull = (...values: bigint[]): Interval => {
  values.sort((x, y) => Number(x - y));
  return [values[0], values[values.length - 1]];
};
const plus = (x: Interval, y: Interval): Interval => [x[0] + y[0], x[1] + y[1]];
const minus = (x: Interval, y: Interval): Interval => [x[0] - y[1], x[1] - y[0]];
const times = (x: Interval, y: Interval) => hull(...x.flatMap((u) => y.map((v) => u * v)));
const scaled = (x: Interval, factor: bigint) => times(x, [factor, factor]);
const shifted = (x: Interval, bits: bigint): Interval => [x[0] >> bits, x[1] >> bits];

function within(x: Interval, limit: Interval, what: string): Interval {
  if (x[0] < limit[0] || x[1] > limit[1]) throw new RangeError(`${what} may overflow: [${x}]`);
  return x;
}
const i32 = (x: Interval) => within(x, [-(2n ** 31n), 2n ** 31n - 1n], "A 32-bit lane");
const i64 = (x: Interval) => within(x, [-(2n ** 63n), 2n ** 63n - 1n], "A column");

/** Checks that bounds are within REDUCED, and forgets how far within. */
function reduced(bounds: Bounds): Bounds {
  for (const [i, limb] of bounds.entries()) within(limb, REDUCED[i], `Reduced limb ${i}`);
  return REDUCED;
}

/** The steps of `reduce` in assembly/build/product.ts. */
function product(a: Bounds, b: Bounds): Bounds {
  const column = (k: number) =>
    a.flatMap((limb, i) => (b[k - i] ? [times(limb, b[k - i])] : [])).reduce(plus);
  let carry: Interval = [0n, 0n];
  for (let k = 8; k <= 16; k++) carry = shifted(i64(plus(column(k), carry)), 29n);
  const lastDigit = i32(carry);
  carry = [0n, 0n];
  for (let k = 0; k < 8; k++) {
    carry = shifted(i64([column(k), scaled(DIGITS[0], 1216n), carry].reduce(plus)), 29n);
  }
  const excess = i32(shifted([carry, scaled(lastDigit, 1216n), DIGITS[0]].reduce(plus), 23n));
  return reduced(DIGITS.with(0, plus(DIGITS[0], scaled(excess, 19n))));
}

function mul(a: Bounds, b: Bounds): Bounds {
  for (const operand of [a, b]) {
    for (const [i, limb] of operand.entries())
      for (const other of operand.slice(i + 1)) i32(minus(limb, other));
  }
  return product(a, b);
}

function square(a: Bounds): Bounds {
  for (const limb of a) i32(scaled(limb, 2n));
  return product(a, a);
}

/** What each operation of assembly/build/limbs.ts requires of its operands, and promises of its result. */
const model: Record<string, (a: Bounds, b: Bounds) => Bounds> = {
  copy: (a) => a,
  add: (a, b) => a.map((limb, i) => i32(plus(limb, b[i]))),
  sub: (a, b) => a.map((limb, i) => i32(minus(limb, b[i]))),
  select: (a, b) => a.map((limb, i) => hull(...limb, ...b[i])),
  negateWhere: (a) => a.map((limb) => i32(hull(...limb, ...scaled(limb, -1n)))),
  swapHalves: (a) => a,
  carry: (a) =>
    reduced(
      DIGITS.map((digit, i) => plus(digit, i ? shifted(a[i - 1], 29n) : scaled(shifted(a[8], 23n), 19n))),
    ),
  ripple: (a) => {
    const excess = a.reduce((carry, limb, i) => shifted(i32(plus(limb, carry)), BITS[i]), [-19n, 19n]);
    return DIGITS.with(0, plus(DIGITS[0], within(scaled(excess, 19n), [-(2n ** 13n), 2n ** 13n], "A fold")));
  },
  fromWords: () => DIGITS,
  toWords: (a) => a,
  mul2: mul,
  mul4: mul,
  square2: square,
  square4: square,
};

/** The bounds that assembly/field.ts writes as [low, high]. */
const units = (low: bigint, high: bigint): Bounds =>
  REDUCED.map((limb) => minus(scaled(limb, high), scaled(limb, -low)));

describe("worst-case intervals", () => {
  let binary: Uint8Array<ArrayBuffer>;
  beforeAll(() => {
    binary = compile({ traced: true });
  });

  /** Runs every formula of the kernel under `rules`, and returns the operations it saw. */
  function follow(rules: typeof model): Set<string> {
    const memory = new Map<number, Bounds>();
    /** What no operation has written is a constant, and is bounded by its value. */
    const boundsAt = (address: number): Bounds => {
      const bounds =
        memory.get(address) ?? BITS.map((_, i) => hull(BigInt(kernel.words[address / 4 + 4 * i])));
      memory.set(address, bounds);
      return bounds;
    };
    const seen = new Set<string>();
    const trace = Object.entries(rules).map(([name, rule]) => {
      const results = new Map<Bounds, Map<Bounds, Bounds>>();
      const apply = (out: number, ...operands: number[]) => {
        const [a, b] = operands.map(boundsAt);
        const known = results.get(a) ?? new Map<Bounds, Bounds>();
        const result = known.get(b) ?? rule(a, b);
        results.set(a, known.set(b, result));
        memory.set(out, result);
        seen.add(name);
      };
      return [name, apply];
    });
    const kernel: Kernel = new Kernel(binary, { trace: Object.fromEntries(trace) });

    const point = mapToCurve(kernel, new Uint8Array(48).fill(1));
    prepareTable(kernel, point, 63);
    kernel.call.mintSlots(8, 0);
    // Scalars with digits of both signs, so that points are both added and subtracted.
    kernel.bytes.fill(0x9b, kernel.layout.PROOF, kernel.layout.PROOF + 144);
    for (const i of [0, 1, 2]) kernel.bytes.set(point, kernel.layout.PROOF + 32 * i);
    expect(kernel.call.computeCommitments()).toBe(1);
    expect(kernel.call.clearCofactor()).toBe(1);
    return seen;
  }

  test("stay in range through every formula", () => {
    expect(follow(model)).toEqual(new Set(Object.keys(model)));
  });

  test("allow what the rule of thumb in field.ts allows", () => {
    for (const low of [0n, -1n, -2n, -3n]) {
      for (const other of [units(0n, 1n), units(-1n, 1n)])
        expect(mul(units(low, low + 3n), other)).toBe(REDUCED);
    }
  });

  test("overflow without the carries (negative control)", () => {
    expect(() => follow({ ...model, carry: (a) => a })).toThrow("may overflow");
    expect(() => mul(units(0n, 2n), units(0n, 2n))).toThrow("A column may overflow");
    expect(() => mul(units(-2n, 2n), units(0n, 1n))).toThrow("A 32-bit lane may overflow");
  });
});

describe("the shipped binary at extreme limbs", () => {
  const { Fp } = ed25519.Point;
  const kernel = threadKernel();
  const [A, B, OUT, BYTES] = [0, 1, 2, 3].map((i) => kernel.layout.SLOTS + 144 * i);
  const lanes = [0, 1, 2, 3];
  const residue = (limbs: bigint[]) => Fp.create(limbs.reduceRight((sum, limb) => (sum << 29n) + limb, 0n));

  function write(address: number, element: bigint[][]): void {
    kernel.words.set(
      BITS.flatMap((_, i) => element.map((limbs) => Number(limbs[i]))),
      address / 4,
    );
  }

  const read = (address: number) =>
    lanes.map((lane) => BITS.map((_, i) => BigInt(kernel.words[address / 4 + 4 * i + lane])));

  /** Four lanes of limbs: all at one end of their bounds, or each at an end or anywhere between. */
  function element(bounds: Bounds) {
    const mixed = fc.tuple(...bounds.map((limb) => fc.oneof(fc.constantFrom(...limb), fc.bigInt(...limb))));
    const corner = fc.nat(1).map((end) => bounds.map((limb) => limb[end]));
    return fc.array(fc.oneof(corner, mixed), { minLength: 4, maxLength: 4 });
  }

  function expectProducts(a: bigint[][], b: bigint[][], distinctLanes: number): void {
    const results = read(OUT);
    for (const limbs of results) reduced(limbs.map((limb) => [limb, limb]));
    const products = lanes.map((lane) => Fp.mul(residue(a[lane]), residue(b[lane])));
    expect(results.map(residue)).toEqual(lanes.map((lane) => products[lane % distinctLanes]));
  }

  function checkMul(a: bigint[][], b: bigint[][]): void {
    write(A, a);
    write(B, b);
    kernel.call.mul4(OUT, A, B);
    expectProducts(a, b, 4);
    kernel.call.mul2(OUT, B, A);
    expectProducts(a, b, 2);
  }

  test.each([0n, -1n, -2n, -3n])("multiplies limbs from %s units up", (low) => {
    fc.assert(fc.property(element(units(low, low + 3n)), element(units(-1n, 1n)), checkMul));
  });

  test("squares", () => {
    fc.assert(
      fc.property(element(units(-1n, 1n)), (a) => {
        write(A, a);
        kernel.call.square4(OUT, A);
        expectProducts(a, a, 4);
        kernel.call.square2(OUT, A);
        expectProducts(a, a, 2);
      }),
    );
  });

  test("encodes the least residue, around multiples of p too", () => {
    const nearMultiple = fc.tuple(fc.bigInt(-3n, 3n), fc.bigInt(-60n, 60n)).map(([multiple, offset]) => {
      const value = multiple * Fp.ORDER + offset;
      return BITS.map((_, i) => (i < 8 ? BigInt.asUintN(29, value >> BigInt(29 * i)) : value >> 232n));
    });
    const elements = fc.oneof(
      element(units(-3n, 3n)),
      fc.array(nearMultiple, { minLength: 4, maxLength: 4 }),
    );
    fc.assert(
      fc.property(elements, (a) => {
        write(A, a);
        kernel.call.encode(BYTES, BYTES + 32, BYTES + 64, BYTES + 96, A);
        expect(lanes.map((lane) => bytesToNumberLE(kernel.read(BYTES + 32 * lane, 32)))).toEqual(
          a.map(residue),
        );
      }),
      { numRuns: 1000 },
    );
  });

  test("goes wrong where the model says it may (negative control)", () => {
    const tooLarge = lanes.map(() => units(0n, 2n).map((limb) => limb[1]));
    expect(() => checkMul(tooLarge, tooLarge)).toThrow();
  });
});
