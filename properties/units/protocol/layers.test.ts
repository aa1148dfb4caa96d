import fc from "fast-check";
import { expect, test } from "vitest";
import {
  baseOf,
  covers,
  extendLayer,
  footingOn,
  layerCapacity,
  mayYetServe,
  planLayerDraft,
  planList,
  pressure,
} from "../../../src/protocol/layers.ts";
import { countCosts } from "../../bench/layered/costs.ts";

const seed = new Uint8Array(32);
const layer = (level: number, since: number, revision: number, epoch = 1) => ({
  epoch,
  seed,
  level,
  since,
  revision,
  tokens: 0,
});

/** One order for each count, from revision 1. */
const rollOf = (counts: readonly number[], largestClient = 256) => ({
  ...{ epoch: 1, revision: counts.length, largestClient },
  revoked: counts.map((count, i) => ({ wallet: String(i), first: 0, count, revision: i + 1 })),
});

const built = (roll, footing) => extendLayer(planLayerDraft(roll, seed, footing), roll)[1];

test("layers cover a revision only if they start at the beginning, leave no gap, and share an epoch", () => {
  const bottom = layer(0, 0, 5);
  expect([layer(1, 5, 7), layer(1, 3, 7), layer(1, 5, 5)].map((top) => covers([bottom, top]))).not.toContain(
    false,
  );
  expect(
    [layer(1, 6, 7), layer(1, 3, 4), layer(1, 5, 7, 2)].map((top) => covers([bottom, top])),
  ).not.toContain(true);
  expect(covers([layer(0, 1, 5)])).toBe(false);
});

test("a draft is extended by the later revocations alone, and never into another epoch or back", () => {
  const roll = rollOf([1, 2, 4, 8]);
  const draft = built(rollOf([1, 2, 4]), { level: 1, since: 1 });
  expect(extendLayer(draft, roll)).toEqual([roll.revoked.slice(3), { ...draft, revision: 4, tokens: 14 }]);
  expect([extendLayer(draft, { ...roll, epoch: 2 }), extendLayer(draft, rollOf([1, 2]))]).toEqual([
    undefined,
    undefined,
  ]);
});

test("whatever is stored, the next list covers every revocation, and nothing that it could name is dropped", () => {
  const any = fc
    .tuple(fc.nat(2), fc.nat(9), fc.integer({ min: 1, max: 10 }), fc.integer({ min: 1, max: 2 }))
    .map(([level, since, revision, epoch]) =>
      layer(level, level === 0 ? 0 : Math.min(since, revision), revision, epoch),
    );
  fc.assert(
    fc.property(fc.array(any, { maxLength: 8 }), fc.nat(8), fc.boolean(), (stored, ripe, mergesLater) => {
      const roll = rollOf(Array(10).fill(200));
      const base = planList(stored, roll, mergesLater);
      expect(base.length).toBeLessThan(3);
      expect(covers([...base, built(roll, footingOn(base))])).toBe(true);
      const earlier = baseOf(stored.slice(0, ripe), 1);
      expect(baseOf(stored, 1).every((kept) => mayYetServe(kept, earlier, 1))).toBe(true);
    }),
    { numRuns: 500 },
  );
});

test("within a step of capacity, no decision depends on how many pseudonyms a client had", () => {
  const decisions = (size: number) => {
    const roll = rollOf([100, size, ...Array(20).fill(0)]);
    const stored = [built(rollOf([100]), footingOn([])), built(rollOf([100, size]), { level: 1, since: 1 })];
    return [
      layerCapacity(size, roll),
      planList(stored, roll, true).length,
      pressure(stored, 0, roll),
      pressure(stored, 1, roll),
    ];
  };
  expect(decisions(1)).toEqual(decisions(256));
  expect([0, 1024, 1025, 32_769].map((tokens) => layerCapacity(tokens, rollOf([])))).toEqual([
    1024, 1024, 2048, 34_816,
  ]);
});

test("at 50 million tokens a revocation costs less than a thirtieth of a whole list", () => {
  const { tokensMade, bytesSent, bottomMerges } = countCosts(1000, 50_000, 1000);
  expect(tokensMade).toBeLessThan(50e6 / 30);
  expect(bytesSent).toBeLessThan(138e6 / 30);
  expect(bottomMerges).toBeGreaterThan(0);
});

test("a list takes in a layer that is small beside what is above it, or whose merge is long overdue", () => {
  const kept = (counts: number[], mergesLater: boolean) => {
    const bottom = built(rollOf(counts.slice(0, 1)), footingOn([]));
    const middle = built(rollOf(counts.slice(0, 2)), footingOn([bottom]));
    return planList([bottom, middle], rollOf(counts), mergesLater).length;
  };
  const orders = (count: number) => [1e6, 1, ...Array(count).fill(1)];
  expect([2048, 2049, 3e6].map((last) => kept([1e6, 1, last], true))).toEqual([2, 1, 0]);
  expect([kept(orders(11), false), kept(orders(12), false), kept(orders(12), true)]).toEqual([2, 1, 2]);
});

test("no merge is due before 4 orders for the middle, or 16 for the bottom", () => {
  const base = [layer(0, 0, 1), layer(1, 1, 1)];
  const pressed = (level: number) => (orders: number) =>
    pressure(base, level, rollOf(Array(1 + orders).fill(1))) > 0;
  expect([[3, 4].map(pressed(1)), [15, 16].map(pressed(0))]).toEqual([
    [false, true],
    [false, true],
  ]);
});

test("a top, a layer of another epoch, and one that the base has passed are of no more use", () => {
  const base = [layer(0, 0, 5), layer(1, 5, 8)];
  const useless = [layer(2, 8, 9), layer(0, 0, 9, 2), layer(0, 0, 4), layer(1, 5, 7)];
  expect(useless.filter((stored) => mayYetServe(stored, base, 1))).toEqual([]);
  expect(mayYetServe(layer(0, 0, 6), base, 1)).toBe(true);
  expect(baseOf([base[0], layer(1, 3, 5)], 1)).toEqual([base[0]]);
});
