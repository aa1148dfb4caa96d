// The parts of the benchmarks whose mistakes a figure would not show. Nothing here is timed.
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { concat } from "../../src/base/bytes.ts";
import { WHOLE_ENCODERS } from "../../src/list/encoder.ts";
import { signHeader } from "../../src/list/header.ts";
import { decodeList, preamble } from "../../src/list/list.ts";
import { fixture } from "../support/fixture.ts";
import { quantile } from "./measure.ts";
import { RATE, TILE_TOKENS, tiled } from "./paper/tiled.ts";
import { isRight } from "./targets/load.ts";
import { verdictsOf } from "./verdicts.ts";

test.each(WHOLE_ENCODERS)("a tiled %s list is valid", (encoder) => {
  const { crypto, signer, trust, random } = fixture();
  const { parts, ...layout } = tiled(encoder, 5 * TILE_TOKENS);
  const header = { suite: trust.suite, epoch: 1, sequence: 1, seed: random(32), rate: RATE, ...layout };
  const file = concat(preamble(signHeader(crypto, signer, header)), ...parts);
  expect(Result.isSuccess(decodeList(crypto, trust, file))).toBe(true);
});

test("the load test knows a wrong verdict from a right one", () => {
  expect(isRight("Admitted", "ordered", "enforced")).toBe(true);
  expect(isRight("Revoked", "good", "ordered")).toBe(true);
  expect(isRight("Admitted", "enforced", "enforced")).toBe(false);
  expect(isRight("Revoked", "good", "good")).toBe(false);
  expect(isRight("VerifierMisbehaved", "good", "good")).toBe(false);
});

test("a figure on the wrong side of its target, or no figure, is a miss", () => {
  const verdicts = verdictsOf({
    rate: [{ tokensPerCore: 3 }],
    authentication: [{ authOverFloor: 3.9 }, { authOverFloor: 4.1 }],
  });
  expect(verdicts.map(({ target, verdict }) => `${target} ${verdict}`)).toEqual([
    "tokensPerCore met",
    "threadScaling MISSED",
    "authOverFloor MISSED",
    "authDrift met",
  ]);
});

test("quantiles interpolate", () => {
  expect([0, 0.5, 1].map((q) => quantile([10, 2, 1, 4], q))).toEqual([1, 3, 10]);
});
