/**
 * Generates the module `generated/limbs`: every operation that writes the limbs of a field element, unrolled.
 * In each of them `out` may be one of the operands.
 */
import { LIMBS, Listing, lowBits, RADIX, range, TOP_BITS, times19 } from "./listing.ts";
import { mul, PRODUCT_SCRATCH, square } from "./product.ts";

const limbs = range(0, LIMBS);
const bitsOf = (i: number) => (i === LIMBS - 1 ? TOP_BITS : RADIX);

/** An operation that treats each limb alone. */
const limbwise = (operands: string[], limb: (...values: string[]) => string) => (code: Listing) => {
  for (const i of limbs) code.store("out", i, limb(...operands.map((operand) => code.load(operand, i))));
};

/** Every limb hands its excess to the next, all at once. The result is reduced. */
function carry(code: Listing): void {
  let excess = code.bind(times19(`i32x4.shr_s(${code.load("a", LIMBS - 1)}, ${TOP_BITS})`));
  for (const i of limbs) {
    const limb = code.load("a", i);
    code.store("out", i, `i32x4.add(${lowBits(limb, bitsOf(i))}, ${excess})`);
    excess = `i32x4.shr_s(${limb}, ${RADIX})`;
  }
}

/** With a + small = t·2^255 + r and 0 ≤ r < 2^255: writes the digits of r, then adds 19·t to limb 0. */
function ripple(code: Listing): void {
  let excess = "i32x4.splat(small)";
  for (const i of limbs) {
    const limb = code.bind(`i32x4.add(${code.load("a", i)}, ${excess})`);
    code.store("out", i, lowBits(limb, bitsOf(i)));
    excess = `i32x4.shr_s(${limb}, ${bitsOf(i)})`;
  }
  code.store("out", 0, `i32x4.add(${code.load("out", 0)}, ${times19(excess)})`);
}

/** Digit `index`, in base 2^to, of the `count` base-2^from digits in `a`. Bits above the digit are left in. */
function regroup(code: Listing, count: number, from: number, to: number, index: number): string {
  return range(0, count)
    .map((i) => ({ i, shift: from * i - to * index }))
    .filter(({ shift }) => -from < shift && shift < to)
    .map(({ i, shift }) => `i32x4.${shift < 0 ? "shr_u" : "shl"}(${code.load("a", i)}, ${Math.abs(shift)})`)
    .reduce((x, y) => `v128.or(${x}, ${y})`);
}

/** From eight 32-bit words, ignoring bit 255. Not in place. */
function fromWords(code: Listing): void {
  for (const i of limbs) code.store("out", i, lowBits(regroup(code, 8, 32, RADIX, i), bitsOf(i)));
}

/** To eight 32-bit words, from canonical limbs. Not in place. */
function toWords(code: Listing): void {
  for (const i of range(0, 8)) code.store("out", i, regroup(code, LIMBS, RADIX, 32, i));
}

/** Each operation's parameters after `out` and `a`, and its body. A mask is all ones or zero in each lane. */
const operations: Record<string, [parameters: string, body: (code: Listing) => void]> = {
  copy: ["", limbwise(["a"], (a) => a)],
  add: ["b: usize", limbwise(["a", "b"], (a, b) => `i32x4.add(${a}, ${b})`)],
  sub: ["b: usize", limbwise(["a", "b"], (a, b) => `i32x4.sub(${a}, ${b})`)],
  select: ["b: usize, mask: v128", limbwise(["a", "b"], (a, b) => `v128.bitselect(${a}, ${b}, mask)`)],
  negateWhere: ["mask: v128", limbwise(["a"], (a) => `i32x4.sub(v128.xor(${a}, mask), mask)`)],
  swapHalves: ["", limbwise(["a"], (a) => `v128.shuffle<u64>(${a}, ${a}, 1, 0)`)],
  carry: ["", carry],
  ripple: ["small: i32", ripple],
  fromWords: ["", fromWords],
  toWords: ["", toWords],
  mul4: ["b: usize", (code) => mul(code, ["low", "high"])],
  mul2: ["b: usize", (code) => mul(code, ["low"])],
  square4: ["", (code) => square(code, ["low", "high"])],
  square2: ["", (code) => square(code, ["low"])],
};

/**
 * The module's source. When `traced`, each operation first reports the addresses of its operands to the
 * import `trace.<name>`, which lets a test follow worst-case bounds through the real formulas.
 */
export function limbsModule(traced: boolean): string {
  const functions = Object.entries(operations).map(([name, [parameters, body]]) => {
    const code = new Listing();
    if (traced) code.lines.push(`${name}Trace(out, a, ${parameters.startsWith("b:") ? "b" : 0});`);
    body(code);
    return `
${traced ? `@external("trace", "${name}") declare function ${name}Trace(out: usize, a: usize, b: usize): void;` : ""}
export function ${name}(out: usize, a: usize, ${parameters}): void {
  ${code.lines.join("\n  ")}
}`;
  });
  return [PRODUCT_SCRATCH, ...functions].join("\n");
}
