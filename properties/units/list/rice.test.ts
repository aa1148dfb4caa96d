import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex } from "../../../src/base/bytes.ts";
import { decodeRice, encodeRice } from "../../../src/list/rice.ts";
import { scaled } from "../../support/depth.ts";
import * as naive from "./naive.ts";

function encode(values: readonly number[], r: number): Uint8Array {
  const out = new Uint8Array(1024).fill(0xff);
  return out.subarray(0, encodeRice(Float64Array.from([...values, 1]), values.length, r, out));
}

function decode(data: Uint8Array, r: number, start = 0, end = data.length): number[] {
  const out = new Float64Array(8 * data.length);
  return [...out.subarray(0, decodeRice(data, start, end, r, out))];
}

/** Ascending values for every r that a list can have, with runs of zeros that span several bytes. */
const sets = fc.integer({ min: 6, max: 39 }).chain((r) => {
  const gap = fc.tuple(fc.oneof(fc.nat(2), fc.nat(40)), fc.bigInt(0n, 2n ** BigInt(r) - 1n));
  return fc.array(gap, { maxLength: 12 }).map((gaps) => {
    let value = -1;
    return { r, values: gaps.map(([high, low]) => (value += high * 2 ** r + Number(low) + 1)) };
  });
});

describe("Rice coding", () => {
  test("matches an example worked out bit by bit", () => {
    // The gaps are 5, 0 and 130: 1 000101, 1 000000, 001 000010, and one zero pads.
    expect(toHex(encode([5, 6, 137], 6))).toBe("8b0084");
    expect(decode(fromHex("8b0084"), 6)).toEqual([5, 6, 137]);
  });

  test("writes what the definition writes, and reads it back from among other bytes", () => {
    fc.assert(
      fc.property(sets, ({ r, values }) => {
        const bytes = naive.rice(values, r);
        expect(toHex(encode(values, r))).toBe(toHex(bytes));
        const surrounded = concat(Uint8Array.of(0xff), bytes, new Uint8Array(8).fill(0xff));
        expect(decode(surrounded, r, 1, 1 + bytes.length)).toEqual(values);
      }),
      { numRuns: scaled(150, 20_000) },
    );
  });

  test("reads only the whole values of a truncated code", () => {
    fc.assert(
      fc.property(sets, fc.nat(), ({ r, values }, cut) => {
        const bytes = naive.rice(values, r);
        const end = cut % (bytes.length + 1);
        const whole = values.filter((_, i) => naive.rice(values.slice(0, i + 1), r).length <= end);
        expect(decode(bytes, r, 0, end)).toEqual(whole);
      }),
      { numRuns: scaled(50, 5000) },
    );
  });

  test("reads any bytes as ascending values of at least r + 1 bits each", () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 40 }), fc.integer({ min: 6, max: 39 }), (bytes, r) => {
        const values = decode(bytes, r);
        expect(values.length * (r + 1)).toBeLessThanOrEqual(8 * bytes.length);
        expect(values.every((value, i) => value > (values[i - 1] ?? -1))).toBe(true);
      }),
      { numRuns: scaled(30, 5000) },
    );
  });
});
