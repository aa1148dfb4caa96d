import { expect, test } from "vitest";
import { DEEP } from "../../support/depth.ts";
import { invariantsOf } from "./invariants.ts";
import { conclude, search } from "./search.ts";
import { systemOf } from "./system.ts";
import { witnesses } from "./witnesses.ts";
import { machinesOf, product } from "./world.ts";
import { type World, worlds } from "./worlds.ts";

test.for<[string, World]>(Object.entries(worlds))(
  "every interleaving keeps every invariant: %s",
  async ([name, world]) => {
    const bounds = { ...world.bounds, ...(DEEP && world.deep) };
    const machines = machinesOf(product);
    const sought = Object.fromEntries(world.reaches.map((witness) => [witness, witnesses[witness]]));
    const report = await search(systemOf(bounds, machines), invariantsOf(bounds, machines), sought);
    conclude(name, bounds, report);
    expect(Object.keys(report.reached).sort()).toEqual(world.reaches.toSorted());
  },
);

test("every witness is sought in some world", () => {
  const sought = new Set(Object.values(worlds).flatMap(({ reaches }) => reaches));
  expect(sought).toEqual(new Set(Object.keys(witnesses)));
});
