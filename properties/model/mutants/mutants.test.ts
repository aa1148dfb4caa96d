// A row of the traceability table says that a check guards some code. So break that code, and run that check.
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { DEEP } from "../../support/depth.ts";
import { readClaims } from "./claims.ts";
import { MUTANTS } from "./mutants.ts";
import type { Runner } from "./runner.ts";

const claims = readClaims();
const labelOf = ({ row, check }): string => `${row}: ${check}`;

test("every check in the table has a mutant, and every mutant a check in the table", () => {
  expect(new Set(MUTANTS.map(labelOf))).toEqual(new Set(claims.map(labelOf)));
});

test("every change of a mutant has one place in the source", () => {
  const fits = ({ file, changes }) => {
    const source = readFileSync(new URL(`../../../src/${file}`, import.meta.url), "utf8");
    return changes.every(([from]) => source.split(from).length === 2);
  };
  expect(MUTANTS.filter((mutant) => !fits(mutant))).toEqual([]);
});

describe.runIf(DEEP)("the check that the table names", () => {
  let runner: Runner;
  beforeAll(async () => {
    runner = await (await import("./runner.ts")).openRunner();
  });
  afterAll(() => runner.close());
  const run = (mutant, mutated: boolean) =>
    runner.run(mutant, claims.find((claim) => labelOf(claim) === labelOf(mutant))?.file, mutated);
  const baselines = new Map();

  test.for(MUTANTS.map((mutant) => [labelOf(mutant), mutant.fault, mutant]))(
    "%s fails if %s",
    async ([, , mutant], { skip }) => {
      const key = `${mutant.check} ${mutant.world}`;
      if (!baselines.has(key)) baselines.set(key, new Set(await run(mutant, false)));
      skip(baselines.get(key).has("skipped"), "the check needs the outside vectors");
      expect(baselines.get(key), "without the edit").toEqual(new Set(["passed"]));
      // A crash or a timeout is no kill.
      expect(await run(mutant, true), "with the edit").toContain("AssertionError");
    },
  );

  test("control: an edit that its check does not guard survives", async () => {
    const [edit, other] = ["bind leaves out the target", "a client ignores what its audit finds"].map(
      (fault) => MUTANTS.find((mutant) => mutant.fault === fault),
    );
    expect(await run({ ...other, file: edit.file, changes: edit.changes }, true)).toEqual(["passed"]);
  });
});
