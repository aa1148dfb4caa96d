import { describe, expect, test } from "vitest";
import { ENCODERS, type ListSettings } from "../../../src/list/encoder.ts";
import { DEFAULT_LIST_SETTINGS, encoders, planShape } from "../../../src/list/encoders.ts";
import { planFilter } from "../../../src/list/filter.ts";
import { encode, must } from "../../support/fixture.ts";
import { entriesOf } from "./lists.ts";
import { why } from "./refusals.ts";

const plan = (settings: Partial<ListSettings>, capacity = 1000) =>
  planShape(capacity, { ...DEFAULT_LIST_SETTINGS, ...settings });

describe("a plan", () => {
  test("is compact at one in a million by default", () => {
    expect(must(plan({}))).toEqual({ encoder: "compact", buckets: 32, range: 32e6 });
    expect([0, 32, 33].map((capacity) => must(plan({}, capacity)).buckets)).toEqual([1, 1, 2]);
  });

  test("has defaults for each filter", () => {
    const filter = planFilter(1000, 1e-6);
    const largest = planFilter(1000, 1e-6, 7).bits;
    expect(ENCODERS.slice(0, 3).map((encoder) => must(plan({ encoder })))).toEqual([
      { encoder: "bloom", ...filter },
      { encoder: "hbfa", bits: Math.ceil(largest / 8), hashes: 7, levels: 4, factor: 2 },
      { encoder: "redactable", ...filter, segmentBytes: 64 },
    ]);
  });

  test("follows the operator's settings", () => {
    const filter = planFilter(1000, 1e-6, 5);
    expect(must(plan({ encoder: "bloom", hashes: 5 }))).toMatchObject(filter);
    const redactable = must(plan({ encoder: "redactable", hashes: 5, segmentBytes: 9 }));
    expect(redactable).toMatchObject({ ...filter, segmentBytes: 9 });
    const hbfa = must(plan({ encoder: "hbfa", hashes: 5, levels: 3, factor: 5 }));
    expect(hbfa).toMatchObject({ bits: Math.ceil(filter.bits / 25), hashes: 5, levels: 3, factor: 5 });
  });

  test.each(ENCODERS)("for %s takes rates from 1e-12 to 0.01 and no others", (encoder) => {
    for (const rate of [1e-12, 1e-2]) expect(why(plan({ encoder, rate }))).toBe("accepted");
    for (const rate of [0, -1e-6, 0.99e-12, 0.0101, 1, Infinity, Number.NaN]) {
      expect(why(plan({ encoder, rate }))).toBe(
        "malformed: the false-positive rate must be from 1e-12 to 0.01",
      );
    }
  });

  test.each([
    ["hashes", 1, 64, ["bloom", "hbfa", "redactable"]],
    ["levels", 1, 16, ["hbfa"]],
    ["factor", 2, 16, ["hbfa"]],
    ["segmentBytes", 8, 65_535, ["redactable"]],
  ])("takes %s from %i to %i, for %j alone", (name, min, max, takers) => {
    for (const encoder of ENCODERS) {
      const outcome = (value: number) => why(plan({ encoder, [name]: value }));
      if (!takers.includes(encoder)) {
        expect(outcome(min)).toBe(`malformed: the ${encoder} encoder has no ${name} setting`);
        continue;
      }
      expect([min, max].map(outcome)).toEqual(["accepted", "accepted"]);
      for (const value of [min - 1, max + 1, min + 0.5, Number.NaN]) {
        expect(outcome(value)).toBe(`malformed: ${name} must be a whole number from ${min} to ${max}`);
      }
    }
  });

  test("names the encoders when it is given another", () => {
    expect(why(plan({ encoder: "cuckoo" as never }))).toBe(
      "malformed: the encoder must be one of bloom, hbfa, redactable, compact, layered",
    );
  });

  test.each(ENCODERS)("for %s is refused beyond 3 GB", (encoder) => {
    expect(why(plan({ encoder }, 125e6))).toBe("accepted");
    expect(why(plan({ encoder }, 2e9))).toMatch(
      /^malformed: a list for 2000000000 tokens .* 3000000000 bytes$/,
    );
  });

  test("foretells the length of a compact list, empty, half full or full", () => {
    const shape = must(plan({}, 640));
    for (const count of [0, 320, 640]) {
      const { length } = encode(shape, entriesOf("members", count)).body;
      expect(Math.abs(encoders.compact.size(shape, count) - length)).toBeLessThanOrEqual(12);
    }
  });
});
