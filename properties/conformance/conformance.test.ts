import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../src/list/encoder.ts";
import { loadModel } from "../model/quint.ts";
import { ATTACKS, SEARCH, WITNESSES } from "../model/searches.ts";
import { SEED, scaled } from "../support/depth.ts";
import { conform } from "./conform.ts";

/** Every outcome of every move, and the step that finds it soonest. */
const OUTCOMES = {
  Init: { done: "step" },
  Grant: { done: "step", revoked: "step" },
  Revoke: { done: "step" },
  Rollover: { done: "step" },
  Refresh: { done: "step" },
  Precompute: { done: "step" },
  Build: { fresh: "stepChurn", standby: "stepChurn" },
  Sign: { done: "stepChurn", superseded: "stepChurn" },
  Publish: { done: "stepChurn" },
  CrashAuthority: { done: "stepChurn" },
  Install: { done: "stepChurn", rollback: "stepChurn" },
  ExpireNonces: { done: "step" },
  CrashVerifier: { done: "step" },
  Begin: { asking: "step", revoked: "stepTwoLists" },
  Serve: {
    auditing: "step",
    presenting: "step",
    admitted: "step",
    asking: "stepMovingOn",
    revoked: "stepRevokedLater",
    exhausted: "stepUnlucky",
    unavailable: "step",
  },
  CrashClient: { idle: "step" },
  Offer: {
    auditing: "stepLiar",
    misbehaved: "stepDoctored",
    exhausted: "stepStalling",
    asking: "stepTwoLists",
    unavailable: "stepTwoLists",
  },
  Say: {
    presenting: "stepLiar",
    admitted: "stepLiar",
    misbehaved: "stepLiar",
    asking: "stepLiar",
    unavailable: "stepLiar",
    auditing: "stepTwoLists",
    revoked: "stepTwoLists",
    exhausted: "stepTwoLists",
  },
  Replay: {
    admitted: "stepReplay",
    nonce: "stepReplay",
    proof: "stepReplay",
    stale: "stepMovingOn",
    unavailable: "step",
  },
  Intrude: {
    admitted: "stepIntruder",
    epoch: "stepIntruder",
    signature: "stepIntruder",
    proof: "stepIntruder",
    revoked: "stepIntruder",
  },
};

const model = await loadModel();
const traceTo = (until: string, step: string) => model.simulate({ ...SEARCH, step, until }).trace;
const traceToWitness = (witness: string) => traceTo(witness, WITNESSES[witness]);
const labelsOf = (trace): string[] => trace.map(({ move, outcome }) => `${move.tag}: ${outcome}`);
const everyLabel = Object.entries(OUTCOMES).flatMap(([tag, outcomes]) =>
  Object.entries(outcomes).map(([outcome, step]) => ({ tag, outcome, step, label: `${tag}: ${outcome}` })),
);

/** A trace to each witness, one to each outcome that those miss, and one to the hostile verifier's lie. */
function directedTraces() {
  const traces = model.witnesses.map(traceToWitness);
  traces.push(traceTo(`move == Say({ client: "alice", word: "lie" })`, "stepLiar"));
  for (const { tag, outcome, step, label } of everyLabel.toReversed()) {
    if (traces.flatMap(labelsOf).includes(label)) continue;
    traces.push(traceTo(`match move { | ${tag}(_) => outcome == "${outcome}" | _ => false }`, step));
  }
  // One search often passes through the goal of another.
  const paths = traces.map((trace) => JSON.stringify(trace.map(({ move }) => move)).slice(0, -1));
  return traces.filter(
    (_, i) => !paths.some((path, j) => path.startsWith(paths[i]) && (path !== paths[i] || j < i)),
  );
}

const directed = directedTraces();

test("the traces cover every action of the model, with every outcome", () => {
  expect(Object.keys(OUTCOMES).sort()).toEqual(model.moves.toSorted());
  expect(new Set(directed.flatMap(labelsOf))).toEqual(new Set(everyLabel.map(({ label }) => label)));
});

describe.each(ENCODERS)("the services with %s lists", (encoder) => {
  test("follow the model to every witness and outcome", async () => {
    for (const trace of directed) await conform(trace, encoder);
  });

  test("follow random walks of the model", async () => {
    for (let walk = 0; walk < scaled(1, 25); walk++) {
      const seed = SEED + 1 + walk * ENCODERS.length + ENCODERS.indexOf(encoder);
      const { trace } = model.simulate({ samples: 1, steps: 100, seed });
      expect(trace).toHaveLength(101);
      await conform(trace, encoder);
    }
  });
});

async function expectDifference(trace, deviation, where: RegExp) {
  const error = await conform(trace, "compact", deviation).catch((thrown) => thrown);
  expect(error?.cause?.message).toMatch(where);
}

describe("conformance notices", () => {
  test("a verifier that takes a nonce twice", () =>
    expectDifference(
      traceToWitness("replayRefused"),
      { nonces: (nonces) => ({ ...nonces, redeem: () => Effect.succeed(true) }) },
      /^the outcome: expected 'admitted'/,
    ));

  test("a verifier that forgets its watermark in a crash", () =>
    expectDifference(
      traceToWitness("rollbackRefusedAfterCrash"),
      { watermark: (store) => ({ ...store, load: Effect.succeed(undefined) }) },
      /^the outcome: expected 'done' to be 'rollback'/,
    ));

  test("a CA that lists the wrong tokens", () =>
    expectDifference(
      traceToWitness("revokedIntruderRefused"),
      { minter: ({ mint }) => ({ mint: (order) => Stream.map(mint(order), (shard) => shard.toReversed()) }) },
      /^the state/,
    ));

  test("a wallet that does not record what it spends", () =>
    expectDifference(
      traceToWitness("replayRefused"),
      {
        wallet: (store) => ({
          update: (change) =>
            store.update((before) => Result.map(change(before), ([reply]) => [reply, before])),
        }),
      },
      /^the pseudonym is spent before/,
    ));

  test.each(ATTACKS)("that the services do not follow the attack on a model without $repair", (attack) => {
    const init = `initWithout(${attack.repair})`;
    const { trace } = model.simulate({ ...SEARCH, init, step: attack.step, invariant: attack.breaks[0] });
    return expectDifference(trace, {}, /^the (outcome|state)/);
  });
});
