// Measured false-positive rates against exact theory. Each comparison allows five standard errors.
import { describe, expect, test } from "vitest";
import { WHOLE_ENCODERS } from "../../../src/list/encoder.ts";
import { planShape, type Shape } from "../../../src/list/encoders.ts";
import { type Filter, locate, planFilter } from "../../../src/list/filter.ts";
import { levelOf } from "../../../src/list/hbfa.ts";
import { DEEP, scaled } from "../../support/depth.ts";
import { must } from "../../support/fixture.ts";
import { build, entriesOf } from "./lists.ts";
import { cut } from "./naive.ts";

/** The mean of (ones / m)^k, over the exact distribution of the ones that k·n throws leave in m bits. */
function occupancyRate({ bits, hashes }: Filter, entries: number): number {
  const throws = hashes * entries;
  const chance = new Float64Array(Math.min(bits, throws) + 1);
  chance[0] = 1;
  for (let thrown = 1; thrown <= throws; thrown++) {
    for (let ones = Math.min(thrown, bits); ones > 0; ones--) {
      chance[ones] = (chance[ones] * ones + chance[ones - 1] * (bits - ones + 1)) / bits;
    }
    chance[0] = 0;
  }
  return chance.reduce((sum, p, ones) => sum + p * (ones / bits) ** hashes, 0);
}

/** The textbook formula. It is a lower bound, and close when m is far above k². */
const textbookRate = ({ bits, hashes }: Filter, entries: number): number =>
  (1 - (1 - 1 / bits) ** (hashes * entries)) ** hashes;

/** The negative control: positions h1 + i·h2, as Kirsch and Mitzenmacher draw them. */
const doubleHashing: typeof locate = (entries, at, bits, out) => {
  const view = new DataView(entries.buffer, entries.byteOffset + at);
  for (let i = 0; i < out.length; i++) out[i] = (view.getUint32(0) + i * view.getUint32(4)) % bits;
};

/** The mean rate of many filters, each of its own entries, and the standard error of that mean. */
function measure(place: typeof locate, { bits, hashes }: Filter, entries: number) {
  const [filters, probes] = [scaled(500, 10_000), 300];
  const positions = new Float64Array(hashes);
  const rates = Array.from({ length: filters }, (_, trial) => {
    const bytes = entriesOf(`${bits} ${trial}`, entries + probes);
    const ones = new Uint8Array(bits);
    let hits = 0;
    for (let i = 0; i < entries + probes; i++) {
      place(bytes, 16 * i, bits, positions);
      if (i < entries) for (const position of positions) ones[position] = 1;
      else if (positions.every((position) => ones[position])) hits++;
    }
    return hits / probes;
  });
  const mean = rates.reduce((sum, rate) => sum + rate) / filters;
  const variance = rates.reduce((sum, rate) => sum + (rate - mean) ** 2, 0) / (filters - 1);
  return { mean, error: Math.sqrt(variance / filters) };
}

describe("the occupancy formula", () => {
  test("gives the 5/8 that counting gives for two bits and k = 2, where the textbook says 9/16", () => {
    const filter = { bits: 2, hashes: 2 };
    expect([occupancyRate(filter, 1), textbookRate(filter, 1)]).toEqual([5 / 8, 9 / 16]);
  });

  test("is within 1% of the rate asked for, at the least capacity that a CA plans", () => {
    for (const rate of DEEP ? [1e-2, 1e-6, 1e-12] : [1e-2]) {
      expect(Math.abs(occupancyRate(planFilter(1024, rate), 1024) / rate - 1)).toBeLessThan(0.01);
    }
  });
});

describe("a tiny filter with a large k", () => {
  test.each([
    { bits: 32, hashes: 20, entries: 2 },
    { bits: 61, hashes: 16, entries: 4 },
    { bits: 100, hashes: 40, entries: 5 },
  ])("of $bits bits and k = $hashes has the rate of independent positions", ({ entries, ...filter }) => {
    const { mean, error } = measure(locate, filter, entries);
    expect(Math.abs(mean - occupancyRate(filter, entries))).toBeLessThan(5 * error);
    expect(error).toBeLessThan(0.1 * mean);
  });

  test("keeps to one in a million, which double hashing misses a thousandfold", () => {
    const filter = planFilter(4, 1e-6);
    const exact = occupancyRate(filter, 4);
    expect(exact).toBeLessThan(2e-6);
    expect(measure(locate, filter, 4).mean).toBeLessThan(exact + 12 / scaled(1.5e5, 3e6));
    expect(measure(doubleHashing, filter, 4).mean).toBeGreaterThan(1000 * exact);
  });
});

describe.each(WHOLE_ENCODERS)("a big %s list", (encoder) => {
  function theory(shape: Shape, entries: number): number {
    if (shape.encoder === "compact")
      return -Math.expm1(entries * Math.log1p(-1 / (shape.buckets * shape.range)));
    return textbookRate(shape.encoder === "hbfa" ? levelOf(shape, shape.levels - 1) : shape, entries);
  }

  test.each(DEEP ? [1e-2, 1e-3] : [1e-2])("at capacity has the rate of theory, at most %d", (rate) => {
    const [capacity, probes] = [scaled(20_000, 200_000), scaled(60_000, 600_000)];
    const shape = must(planShape(capacity, { encoder, rate }));
    const members = entriesOf("members", capacity);
    const { has } = build(shape, members);
    expect(cut(members, 16).every(has)).toBe(true);

    const expected = theory(shape, capacity);
    expect(expected).toBeLessThanOrEqual(rate * (1 + 1e-9));
    expect(expected).toBeGreaterThan(0.99 * rate);
    const hits = cut(entriesOf("probes", probes), 16).filter(has).length;
    expect(Math.abs(hits - probes * expected)).toBeLessThan(5 * Math.sqrt(probes * expected));
  });
});
