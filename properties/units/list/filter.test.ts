import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { draw, entryOf, word } from "../../../src/list/entry.ts";
import { bestHashes, insert, planFilter, positionsOf } from "../../../src/list/filter.ts";
import { scaled } from "../../support/depth.ts";
import { entriesOf } from "./lists.ts";
import * as naive from "./naive.ts";
import { bytesOf } from "./refusals.ts";

describe("an entry", () => {
  test("is the first 16 bytes of a token", () => {
    expect(toHex(entryOf(Uint8Array.from({ length: 64 }, (_, i) => i)))).toBe(
      "000102030405060708090a0b0c0d0e0f",
    );
  });

  test("gives exact draws, even next to a multiple of the range", () => {
    const range = fc.oneof(fc.bigInt(1n, 1000n), fc.bigInt(1n, 2n ** 48n));
    fc.assert(
      fc.property(fc.bigInt(0n, 2n ** 64n - 1n), range, (any, range) => {
        const multiple = (BigInt.asUintN(52, any) / range) * range;
        for (const value of [any, multiple, BigInt.asUintN(64, multiple - 1n)]) {
          const bytes = new Uint8Array(9);
          new DataView(bytes.buffer).setBigUint64(1, value);
          expect(draw(word(bytes, 1), word(bytes, 5), Number(range))).toBe(naive.draw(value, Number(range)));
        }
      }),
      { numRuns: scaled(60, 50_000) },
    );
  });
});

describe("positions", () => {
  test("come from a generator whose first outputs can be checked on paper", () => {
    // From the state (1, 2, 3, 4), the second word goes 2, 0, 1029; an output is it times 5 × 2^7 × 9.
    const [a, b, c] = naive.xoshiro([1n, 2n, 3n, 4n]);
    expect([a, b, c]).toEqual([2n * 5760n, 0n, 1029n * 5760n]);
  });

  test("match the definition, in filters of up to 2^40 bits", () => {
    const bits = fc.oneof(fc.bigInt(1n, 1000n), fc.bigInt(2n ** 31n, 2n ** 40n - 1n)).map(Number);
    fc.assert(
      fc.property(bytesOf(16), bits, fc.integer({ min: 1, max: 64 }), (entry, bits, hashes) => {
        expect(positionsOf({ bits, hashes }, entry)).toEqual(naive.positions(entry, bits, hashes));
      }),
      { numRuns: scaled(30, 5000) },
    );
  });
});

describe("inserting", () => {
  test.each([63, 64])("loses none of many thousand positions, at k = %i", (hashes) => {
    const entries = entriesOf("members", 70);
    const data = new Uint8Array(8192);
    finish(insert({ bits: 65_536, hashes }, data, entries));
    expect(toHex(data)).toBe(toHex(naive.filter(entries, 65_536, hashes)));
  });
});

describe("a filter's plan", () => {
  test("takes the k that is nearest to log2(1 / rate)", () => {
    expect([1e-2, 1e-6, 1e-12].map(bestHashes)).toEqual([7, 20, 40]);
    expect(planFilter(1000, 1e-6).hashes).toBe(20);
  });

  test("is the smallest that meets the rate", () => {
    const rates = fc.constantFrom(1e-2, 1e-4, 1e-6, 1e-12);
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 1e6 }), rates, fc.integer({ min: 4, max: 64 }), (n, rate, k) => {
        const rateAt = (m: number) => (-Math.expm1(k * n * Math.log1p(-1 / m))) ** k;
        const { bits, hashes } = planFilter(n, rate, k);
        expect(hashes).toBe(k);
        expect(rateAt(bits)).toBeLessThanOrEqual(rate * (1 + 1e-12));
        expect(rateAt(bits - 1)).toBeGreaterThan(rate * (1 - 1e-12));
      }),
      { numRuns: scaled(30, 5000) },
    );
  });

  test("for no entries is that for one", () => {
    expect(planFilter(0, 1e-6)).toEqual(planFilter(1, 1e-6));
  });
});
