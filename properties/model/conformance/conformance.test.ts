import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { SEED, scaled } from "../../support/depth.ts";
import { ATTACKS, SEARCH } from "../searches.ts";
import { conform } from "./conform.ts";
import { EACH_ENCODER, EVERY_LABEL, labelsOf, model, possibleWith, tracesFor, witnessed } from "./traces.ts";

test("the traces cover every action of the model, with every outcome", () => {
  expect(new Set(ENCODERS.flatMap(tracesFor).flatMap(labelsOf))).toEqual(new Set(EVERY_LABEL));
});

describe.each(ENCODERS)("the services with %s lists", (encoder) => {
  test("follow the model through every action", async () => {
    const traces = tracesFor(encoder);
    expect(traces.flatMap(labelsOf)).toEqual(expect.arrayContaining(EACH_ENCODER));
    for (const trace of traces) await conform(trace, encoder);
  });

  test("follow random walks of the model", async () => {
    for (let walk = 0; walk < scaled(1, 12); walk++) {
      const seed = SEED + 1 + walk * ENCODERS.length + ENCODERS.indexOf(encoder);
      const { trace } = model.simulate({ samples: 1, steps: scaled(50, 100), seed });
      expect(EVERY_LABEL).toEqual(expect.arrayContaining(labelsOf(trace)));
      await conform(possibleWith(encoder, trace), encoder);
    }
  });
});

async function expectDifference(trace, deviation, where: RegExp) {
  const error = await conform(trace, "redactable", deviation).catch((thrown) => thrown);
  expect(error?.cause?.message).toMatch(where);
}

describe("conformance notices", () => {
  test("a verifier that takes a nonce twice", () =>
    expectDifference(
      witnessed.replayRefused,
      { nonces: (nonces) => ({ ...nonces, redeem: () => Effect.succeed(true) }) },
      /^the outcome: expected 'admitted'/,
    ));

  test("a verifier that forgets its watermark in a crash", () =>
    expectDifference(
      witnessed.rollbackRefusedAfterCrash,
      { watermark: (store) => ({ ...store, load: Effect.succeed(undefined) }) },
      /^the outcome: expected 'done' to be 'rollback'/,
    ));

  test("a CA that lists the wrong tokens", () =>
    expectDifference(
      witnessed.revokedIntruderRefused,
      { minter: ({ mint }) => ({ mint: (order) => Stream.map(mint(order), (shard) => shard.toReversed()) }) },
      /^the state/,
    ));

  test("a wallet that does not record what it spends", () =>
    expectDifference(
      witnessed.replayRefused,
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
