import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../src/list/encoder.ts";
import { ATTACKS, SEARCH } from "../model/searches.ts";
import { DEEP, SEED, scaled } from "../support/depth.ts";
import { conform } from "./conform.ts";
import {
  coveringTraces,
  EVERY_LABEL,
  HALF_LABELS,
  labelsOf,
  model,
  OUTCOMES,
  possibleWith,
  traceToWitness,
} from "./traces.ts";

const covering = coveringTraces();

test("every action of the model has its outcomes listed", () => {
  expect(Object.keys(OUTCOMES).sort()).toEqual(model.moves.toSorted());
});

describe.each(ENCODERS)("the services with %s lists", (encoder) => {
  const turn = ENCODERS.indexOf(encoder);

  /** Returns what was covered. */
  async function follow(traces): Promise<string[]> {
    const possible = traces.map((trace) => possibleWith(encoder, trace));
    for (const trace of possible) await conform(trace, encoder);
    return possible.flatMap(labelsOf);
  }

  test("follow the model through every action and outcome", async () => {
    const wanted = EVERY_LABEL.filter((label) => encoder === "redactable" || !HALF_LABELS.includes(label));
    expect(new Set(await follow(covering))).toEqual(new Set(wanted));
  });

  test("follow the model to its witnesses and on random walks", async () => {
    // The quick run shares the witnesses among the encoders.
    const others = model.witnesses.map(traceToWitness).filter((trace) => !covering.includes(trace));
    const isOurs = (trace, i: number) =>
      DEEP ||
      (possibleWith("bloom", trace) === trace ? i % ENCODERS.length === turn : encoder === "redactable");
    const walks = Array.from({ length: scaled(1, 20) }, (_, walk) => {
      const seed = SEED + 1 + walk * ENCODERS.length + turn;
      return model.simulate({ samples: 1, steps: scaled(60, 120), seed }).trace;
    });
    expect(EVERY_LABEL).toEqual(expect.arrayContaining(await follow([...others.filter(isOurs), ...walks])));
  });
});

async function expectDifference(trace, deviation, where: RegExp) {
  const error = await conform(trace, "redactable", deviation).catch((thrown) => thrown);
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
