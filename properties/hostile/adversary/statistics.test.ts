import { expect, test } from "vitest";
import {
  detectable,
  exceeds,
  interval,
  POWER,
  power,
  SIGNIFICANCE,
  tail,
  trialsToCatch,
} from "../../../adversary/games/statistics.ts";

/** How many of the 2^n sequences of coin flips have each number of heads. */
function pascal(n: number): bigint[] {
  let row = [1n];
  for (let i = 0; i < n; i++) row = [...row, 0n].map((count, k) => count + (row[k - 1] ?? 0n));
  return row;
}

test("the tail agrees with exact counting", () => {
  const row = pascal(200);
  for (const wins of [0, 1, 100, 130, 200]) {
    const exact = Number(row.slice(wins).reduce((a, b) => a + b)) / 2 ** 200;
    expect(tail({ wins, trials: 200 }, 0.5) / exact).toBeCloseTo(1, 9);
  }
});

test("the interval has its closed form at the extremes, and is symmetric in the middle", () => {
  const edge = 2 * 0.025 ** (1 / 32) - 1;
  expect(interval({ wins: 32, trials: 32 })).toEqual([expect.closeTo(edge, 9), 1]);
  expect(interval({ wins: 0, trials: 32 })).toEqual([-1, expect.closeTo(-edge, 9)]);
  const [low, high] = interval({ wins: 50, trials: 100 });
  expect(low + high).toBeCloseTo(0, 9);
  expect(tail({ wins: 50, trials: 100 }, (1 + low) / 2)).toBeCloseTo(0.025, 9);
});

test.each([32, 64, 80])(
  "in %i trials a blind guess is called significant less often than the level, yet can be",
  (trials) => {
    const alarms = pascal(trials).filter((_, wins) => exceeds({ wins, trials }));
    const chance = Number(alarms.reduce((a, b) => a + b, 0n)) / 2 ** trials;
    expect(chance).toBeGreaterThan(0);
    expect(chance).toBeLessThan(SIGNIFICANCE);
  },
);

test("the power agrees with exact counting", () => {
  // An advantage of 0.5 wins three trials in four.
  const caught = pascal(200).map((ways, wins) =>
    wins > 100 && exceeds({ wins, trials: 200 }) ? ways * 3n ** BigInt(wins) : 0n,
  );
  expect(power(200, 0.5)).toBeCloseTo(Number(caught.reduce((a, b) => a + b)) / 4 ** 200, 9);
  expect(power(200, detectable(200))).toBeCloseTo(POWER, 9);
});

test.each([0.1, 0.2, 0.5])("the trials for an advantage of %d catch it, and far fewer do not", (lead) => {
  expect(power(trialsToCatch(lead), lead)).toBeGreaterThanOrEqual(POWER);
  expect(power(Math.floor(0.8 * trialsToCatch(lead)), lead)).toBeLessThan(POWER);
});
