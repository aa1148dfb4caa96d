// Each invariant of the exhaustive search by itself, so that a mutant cannot fall to another. runner.ts runs these.
import { expect, test } from "vitest";
import { step } from "../../../src/protocol/authority.ts";
import * as Commands from "../exhaustive/command-invariants.ts";
import { officeOf } from "../exhaustive/commands.ts";
import { games } from "../exhaustive/games.ts";
import { invariantsOf } from "../exhaustive/invariants.ts";
import { search } from "../exhaustive/search.ts";
import { systemOf } from "../exhaustive/system.ts";
import { indistinguishable, twoWorlds } from "../exhaustive/two-worlds.ts";
import { machinesOf, product } from "../exhaustive/world.ts";
import { worlds } from "../exhaustive/worlds.ts";

const machines = machinesOf(product);

for (const [world, { bounds }] of Object.entries(worlds)) {
  for (const [name, claim] of Object.entries(invariantsOf(bounds, machines))) {
    test(`${name} in ${world}`, async () => {
      expect((await search(systemOf(bounds, machines), { claim })).violation).toBeUndefined();
    });
  }
}

for (const [world, plan] of Object.entries(Commands.plans)) {
  for (const [name, claim] of Object.entries(Commands.invariantsOf(plan))) {
    test(`${name} in ${world}`, async () => {
      expect((await search(officeOf(plan, step), { claim })).violation).toBeUndefined();
    });
  }
}

for (const [name, game] of Object.entries(games)) {
  test(`indistinguishable in ${name}`, async () => {
    expect((await search(twoWorlds(game, machines), { indistinguishable })).violation).toBeUndefined();
  });
}
