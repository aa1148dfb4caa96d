import { describe, expect, test } from "vitest";
import { SEED, scaled } from "../support/depth.ts";
import { describeTrace, loadModel } from "./quint.ts";
import { ATTACKS, SEARCH, WITNESSES } from "./searches.ts";

const model = await loadModel();
const everyInvariant = model.invariants.join(" and ");

function expectNoViolation(search) {
  const { status, trace } = model.simulate({ ...search, invariant: everyInvariant });
  if (status === "ok") return;
  const broken = model.invariants.filter((name) => !model.holdsNow(name));
  expect.fail(`${broken.join(", ")} broken with LARA_SEED=${SEED}:\n${describeTrace(trace)}`);
}

test("the model is well typed", () => expect(model.typecheck()).resolves.toBeUndefined());

describe("with every repair", () => {
  test("walks over all actions break no invariant", () => {
    expectNoViolation({ samples: scaled(10, 150), steps: scaled(60, 100) });
  });

  const narrowSteps = new Set([...ATTACKS.map(({ step }) => step), ...Object.values(WITNESSES)]);
  test.each([...narrowSteps])("walks by %s break no invariant", (step) => {
    expectNoViolation({ step, samples: scaled(2, 25), steps: SEARCH.steps });
  });

  test.each(model.witnesses)("%s is reached", (witness) => {
    expect(Object.keys(WITNESSES)).toContain(witness);
    expect(model.simulate({ ...SEARCH, step: WITNESSES[witness], until: witness }).status).toBe("observed");
  });
});

describe.each(ATTACKS)("without $repair", ({ repair, step, breaks }) => {
  test.each(breaks)("the simulator breaks %s, and with the repair the same search does not", (invariant) => {
    const attack = model.simulate({ ...SEARCH, init: `initWithout(${repair})`, step, invariant });
    expect(attack.status).toBe("violation");
    const control = model.simulate({ ...SEARCH, samples: attack.samples, step, invariant });
    expect(control.status, describeTrace(control.trace)).toBe("ok");
  });
});

test("every repair has an attack", () => {
  const [{ w }] = model.simulate({ samples: 1, steps: 0 }).trace;
  expect(w.repairs.map(({ tag }) => tag).sort()).toEqual(ATTACKS.map(({ repair }) => repair));
});
