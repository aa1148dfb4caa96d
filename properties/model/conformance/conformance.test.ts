import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { SEED, scaled } from "../../support/depth.ts";
import { conform } from "./conform.ts";
import { dueFrom, EVERY_LABEL, labelsOf, model, possibleWith, tracesFor } from "./traces.ts";

test("the traces cover every action of the model, with every outcome", () => {
  expect(new Set(ENCODERS.flatMap(tracesFor).flatMap(labelsOf))).toEqual(new Set(EVERY_LABEL));
});

describe.each(ENCODERS)("the services with %s lists", (encoder) => {
  test("follow the model through its directed traces", async () => {
    const traces = tracesFor(encoder);
    expect(traces.flatMap(labelsOf)).toEqual(expect.arrayContaining(dueFrom(encoder)));
    for (const trace of traces) await conform(trace, encoder);
  });

  test("follow random walks of the model", async () => {
    for (let walk = 0; walk < scaled(1, 12); walk++) {
      const seed = SEED + 1 + walk * ENCODERS.length + ENCODERS.indexOf(encoder);
      const step = encoder === "layered" ? "stepLayered" : "step";
      const { trace } = model.simulate({ step, samples: 1, steps: scaled(50, 100), seed });
      expect(labelsOf(trace).filter((label) => !EVERY_LABEL.includes(label))).toEqual([]);
      await conform(possibleWith(encoder, trace), encoder);
    }
  });
});
