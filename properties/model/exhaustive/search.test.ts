// The checker itself, on systems whose size is known.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { Invalid } from "../../../src/base/invalid.ts";
import { nameOf } from "./intern.ts";
import { conclude, search } from "./search.ts";

/** Two counters, each of which goes from 0 to 3. */
const grid = {
  initial: [0, 0],
  key: nameOf,
  moves: (at: number[]) =>
    [0, 1].filter((i) => at[i] < 3).map((i) => ({ label: "xy"[i], state: at.with(i, at[i] + 1), fact: i })),
};

test("a search visits each state once, and takes each step", async () => {
  expect(await search(grid, {})).toEqual({ states: 16, transitions: 24, depth: 6, reached: {} });
});

test("a step is checked even if it leads to a known state", async () => {
  const { violation } = await search(grid, {
    late: { step: (i, [x, y]) => !(i === 0 && x === 0 && y === 1) },
  });
  expect(violation).toEqual({ invariant: "late", trace: ["y", "x"] });
});

test("a violation is reported with a shortest trace", async () => {
  const report = await search(grid, { low: { state: ([, y]) => y < 2 } });
  expect(() => conclude("grid", {}, report)).toThrow("low fails. A shortest trace:\n  1. y\n  2. y");
});

test("values share a name exactly when they are equal", () => {
  const values = () => [
    ...[
      1,
      "1",
      "#1",
      undefined,
      "undefined",
      null,
      [],
      {},
      [1],
      { 0: 1 },
      [[1], 2],
      [[1, 2]],
      ["a,b"],
      ["a", "b"],
    ],
    ...[new Map(), new Set(), new Set([1]), new Map([[1, 2]]), Uint8Array.of(1), Uint8Array.of(2)],
    ...[1, 2].flatMap((n) => [Redacted.make(Uint8Array.of(n)), Result.succeed(n), Result.fail(n)]),
    ...(["stale", "nonce"] as const).map((reason) => new Invalid({ reason, message: "" })),
  ];
  const names = values().map(nameOf);
  expect(new Set(names).size).toBe(names.length);
  expect(values().map(nameOf)).toEqual(names);
});
