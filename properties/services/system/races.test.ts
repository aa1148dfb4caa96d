// Each race, in orders that `fc.scheduler` chooses and under arbitrary clocks.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { scaled } from "../../support/depth.ts";
import { clocks } from "./arbitraries.ts";
import { pause, race } from "./race.ts";
import { issuance, listSwap, oneNonce, oneWallet, type Scenario, type Scene, twoCas } from "./scenarios.ts";
import { type Faults, onStage } from "./stage.ts";

/** Runs a scenario in random orders: at least `runs`, and on until each of its endings has been seen. */
const explore = (
  scenario: Scenario,
  endings: readonly string[],
  runs: number,
  standby: number,
  faults: Faults = {},
) =>
  onStage({ encoder: "compact", standby }, faults, async (stage) => {
    const cas = await Effect.runPromise(Effect.all([stage.startCa("ca"), stage.startCa("other ca")]));
    const seen = new Set<string>();
    let run = 0;
    const property = fc.asyncProperty(fc.scheduler(), clocks, async (scheduler, times) => {
      if (run >= runs && endings.every((ending) => seen.has(ending))) return;
      const [alice, bob] = [`alice ${++run}`, `bob ${run}`];
      Object.assign(stage.clocks, times, { [alice]: times.alice, [bob]: times.bob, "other ca": times.carol });
      const scene: Scene = {
        stage,
        cas,
        alice,
        bob,
        race: (parties) => Effect.promise(() => race(scheduler, parties)),
      };
      seen.add(await Effect.runPromise(scenario(scene)));
    });
    // An order does not shrink.
    await fc.assert(property, { numRuns: runs + 300, endOnFailure: true });
    return [...seen].sort();
  });

test.for<[string, Scenario, endings: string[], standby: number]>([
  ["an enrolment races a revocation", issuance(false), ["Revoked", "ok"], 0],
  ["a renewal races a revocation", issuance(true), ["Revoked", "ok"], 1],
  [
    "two authentications and a renewal share one wallet",
    oneWallet,
    ["renewed after a spend", "renewed before a spend"],
    0,
  ],
  ["one nonce is presented twice", oneNonce, ["nonce", "ok"], 0],
  ["the list is swapped in mid-handshake", listSwap, ["Revoked", "ok"], 0],
  ["two CAs on one directory revoke at once", twoCas, ["one list", "two lists"], 0],
  ["two CAs with standby lists revoke at once", twoCas, ["one list", "two lists"], 1],
])("%s", async ([, scenario, endings, standby]) => {
  expect(await explore(scenario, endings, scaled(4, 30), standby)).toEqual(endings);
});

describe("some order exposes", () => {
  const unlocked: Faults = {
    wallet: (real) => ({
      ...real,
      update: (change) =>
        Effect.flatMap(
          real.update((wallet) => Result.map(change(wallet), (changed) => [changed, wallet])),
          (changed) => real.update(() => Result.succeed(changed)),
        ),
    }),
  };

  const checkThenMark: Faults = {
    nonces(real) {
      const spent = new Set<string>();
      const redeem = Effect.fnUntraced(function* (nonce: Uint8Array) {
        const fresh = !spent.has(toHex(nonce));
        yield* pause("mark");
        spent.add(toHex(nonce));
        return fresh;
      });
      return { ...real, redeem };
    },
  };

  const lateVerdict: Faults = {
    verifier: (real) => ({
      ...real,
      admit: (...args) => Effect.tap(real.admit(...args), Effect.replicateEffect(pause("verdict"), 8)),
    }),
  };

  /** Answers a revocation with the list of the moment. */
  const hasty: Faults = {
    authority: (real) => ({ ...real, revoke: () => Effect.map(real.status, ({ list }) => list) }),
  };

  test.for<[string, Scenario, Faults, RegExp]>([
    ["a wallet that is read and written without a lock", oneWallet, unlocked, /shown twice|spend undone/],
    ["a nonce that is checked, and marked later", oneNonce, checkThenMark, /honoured twice/],
    ["a verdict that outlives its list", listSwap, lateVerdict, /admitted after the install/],
    ["pseudonyms that no list holds", issuance(true), hasty, /left unrevoked/],
    ["a revocation that is acknowledged with no list", twoCas, hasty, /acknowledged too soon/],
  ])("%s", async ([, scenario, faults, complaint]) => {
    const failure = await explore(scenario, [], 300, 0, faults).catch((error) => error);
    expect(failure.cause?.message).toMatch(complaint);
  });
});
