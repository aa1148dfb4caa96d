// The games themselves: what they notice, and how faint it may be.
import { expect, test } from "vitest";
import { NAMES } from "../../../adversary/games/distinguishers.ts";
import { GAME_CONTROLS, game, scaleToCatch } from "../../../adversary/games/games.ts";
import { listCache, pseudonymReuse } from "../../../adversary/games/leaks.ts";
import { unlinkability } from "../../../adversary/games/rules.ts";
import { DEFAULT_LIST_SETTINGS } from "../../../src/list/encoders.ts";
import { DEEP } from "../../support/depth.ts";

/** G1 against a client that leaks under the default encoder only. Under the others every guess is blind. */
function leakingByDefault(leak) {
  const blind = (trials) =>
    Array.from({ length: trials }, (_, i) => ({
      known: [[], []],
      unknown: [],
      lists: [],
      first: i % 2 === 0,
    }));
  return game("G1", "", async (world, trials) =>
    (await world.list()).header.shape.encoder === DEFAULT_LIST_SETTINGS.encoder
      ? unlinkability(world, trials, leak)
      : blind(trials),
  );
}

test("every distinguisher has a control", () => {
  expect(new Set(GAME_CONTROLS.flatMap(({ winners }) => winners))).toEqual(new Set(NAMES));
});

test("a client that reuses a pseudonym under one encoder fails the shortest game", async () => {
  const { passed, detail } = await leakingByDefault(pseudonymReuse).run(1);
  expect(passed, detail).toBe(false);
});

// To skip the audit in one visit of ten is an advantage of 0.1. By design this is missed once in 1,000 runs.
test.runIf(DEEP)("an advantage of 0.1 under one encoder fails the long game", async () => {
  const { passed, detail } = await leakingByDefault(listCache(0.1)).run(scaleToCatch(0.1));
  console.log(detail);
  expect(passed, detail).toBe(false);
});
