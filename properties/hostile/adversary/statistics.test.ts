import { expect, test } from "vitest";
import { exceeds, interval, SIGNIFICANCE, tail } from "../../../adversary/games/statistics.ts";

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
