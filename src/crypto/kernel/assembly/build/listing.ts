/** What the generators share: the shape of a field element, and a way to write straight-line code. */

/** Limbs in a field element. */
export const LIMBS = 9;

/** Limb i weighs 2^(RADIX·i). */
export const RADIX = 29;

/** Bits of the last limb that lie below 2^255. */
export const TOP_BITS = 255 - RADIX * (LIMBS - 1);

/** The integers from `start` up to, but without, `end`. */
export const range = (start: number, end: number): number[] =>
  Array.from({ length: end - start }, (_, i) => start + i);

/** The body of one generated function. Values are AssemblyScript expressions of type `v128`. */
export class Listing {
  readonly lines: string[] = [];

  /** Evaluates an expression here, and returns a name for its value. */
  bind(expression: string): string {
    const name = `t${this.lines.length}`;
    this.lines.push(`const ${name} = ${expression};`);
    return name;
  }

  /** Reads vector number `index` of an array. */
  load(array: string, index: number): string {
    return this.bind(`v128.load(${array}, ${16 * index})`);
  }

  /** Writes vector number `index` of an array. */
  store(array: string, index: number, value: string): void {
    this.lines.push(`v128.store(${array}, ${value}, ${16 * index});`);
  }
}

/** The low `bits` bits of each 32-bit lane. */
export const lowBits = (value: string, bits: number): string =>
  `v128.and(${value}, i32x4.splat(${2 ** bits - 1}))`;

/** Each 32-bit lane times 19, which is what 2^255 is worth modulo p. */
export const times19 = (value: string): string => `i32x4.mul(${value}, i32x4.splat(19))`;
