// The whole system against its model, under arbitrary commands and arbitrary clocks.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { scaled } from "../../support/depth.ts";
import { scripts, settings } from "./arbitraries.ts";
import { type Command, commands, play } from "./commands.ts";
import type { Faults } from "./stage.ts";

const { enrol, renew, revoke, publish, rollover, rotate, awaitStandby, restartCa, restartVerifier } =
  commands;
const { install, shiftClock, authenticate, intercept, replay, intrude } = commands;

/** So that random commands have something to act on. */
const opening = [enrol("alice", 6), enrol("bob", 3), install("north", 0), install("south", 0)];

test("the services do what the model says, whatever the commands and the clocks", async () => {
  await fc.assert(
    fc.asyncProperty(settings, scripts(scaled(50, 80)), async (setting, script) => {
      await play(setting, [...opening, ...script]);
    }),
    { numRuns: scaled(5, 40) },
  );
});

/** Every command and every class of outcome, so that reaching them does not rest on the seed. */
const tour: Array<[Command, string]> = [
  [enrol("alice", 6), "ok"],
  [enrol("alice", 1), "BadInput"],
  [enrol("bob", 5), "ok"],
  [revoke("carol"), "BadInput"],
  [authenticate("alice", "north"), "Unavailable"],
  [install("north", 0), "ok"],
  [install("south", 0), "ok"],
  [authenticate("alice", "north"), "ok"],
  [replay("north", 0), "nonce"],
  [intercept("bob", "north"), "Unavailable"],
  [replay("south", 0), "proof"],
  [shiftClock("north", 300_000), "ok"],
  [replay("north", 0), "ok"],
  [intercept("bob", "north"), "Unavailable"],
  [shiftClock("north", 300_001), "ok"],
  [replay("north", 0), "nonce"],
  [awaitStandby(), "ok"],
  [revoke("alice"), "ok"],
  [install("north", 0), "ok"],
  [replay("north", 0), "stale"],
  [intrude("alice", "north", 0), "revoked"],
  [intrude("alice", "north", 1), "epoch"],
  [authenticate("alice", "south"), "ok"],
  [authenticate("alice", "north"), "Revoked"],
  [renew("alice", 1), "Revoked"],
  [restartVerifier("north"), "ok"],
  [replay("north", 0), "unavailable"],
  [install("north", 1), "rollback"],
  [rotate(), "ok"],
  [rotate(), "ok"],
  [restartCa(), "ok"],
  [rollover(), "ok"],
  [install("north", 0), "ok"],
  [intrude("alice", "north", 0), "revoked"],
  [enrol("carol", 1), "ok"],
  [rollover(), "ok"],
  [publish(), "ok"],
  [install("north", 0), "ok"],
  [authenticate("bob", "north"), "VerifierMisbehaved"],
  [renew("bob", 1), "ok"],
  [authenticate("bob", "north"), "ok"],
  [authenticate("bob", "north"), "OutOfPseudonyms"],
];

const script = tour.map(([command]) => command);

test.for(ENCODERS.map((encoder, i) => ({ encoder, standby: i % 2 })))(
  "a tour reaches every outcome: $encoder, $standby on standby",
  async (setting) => {
    expect(await play(setting, script)).toEqual(tour.map(([, outcome]) => outcome));
  },
);

describe("the model notices", () => {
  const setting = { encoder: "compact", standby: 0 } as const;

  const amnesia: Faults = {
    wallet: (real) => ({
      ...real,
      update: (change) =>
        real.update((wallet) =>
          Result.map(change(wallet), ([result, after]) => [
            result,
            after.credentials === wallet.credentials ? wallet : after,
          ]),
        ),
    }),
  };

  test.for<[string, Faults, string]>([
    [
      "a nonce that stays open",
      { nonces: (real) => ({ ...real, redeem: () => Effect.succeed(true) }) },
      "replay: expected 'ok' to be 'nonce'",
    ],
    [
      "a watermark that is lost",
      { watermark: (real) => ({ ...real, save: () => Effect.void }) },
      "install: expected 'ok' to be 'rollback'",
    ],
  ])("%s", async ([, faults, complaint]) => {
    await expect(play(setting, script, faults)).rejects.toThrow(complaint);
  });

  test("a wallet that forgets what it spent, and shrinks the failure to one command", async () => {
    const property = fc.asyncProperty(scripts(10), async (random) => {
      await play(setting, [...opening, ...random], amnesia);
    });
    const { counterexample } = await fc.check(property, { numRuns: 200 });
    expect(String(counterexample?.[0])).toMatch(/^(authenticate|intercept)\(\w+, \w+\)( \/\*.*\*\/)?$/);
  });
});
