import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { scaleToCatch } from "../../../adversary/games/games.ts";
import { runPlan } from "../../../adversary/report.ts";
import { judge } from "../../../adversary/row.ts";
import { ATTACKS, CHECKS, play } from "../../../adversary/table.ts";
import { scaled } from "../../support/depth.ts";

const MEASURED = ["F9", "F10"];

// The product draws its own keys and seeds here, so no seed replays a run: `npm run attack -- <id>` repeats it.
describe("attacks", () => {
  test("F1 to F10 come first", () => {
    expect(ATTACKS.slice(0, 10).map(({ id }) => id)).toEqual(
      Array.from({ length: 10 }, (_, i) => `F${i + 1}`),
    );
  });

  test.each(ATTACKS.map((attack) => [attack.id, attack.title, attack] as const))(
    "%s: %s",
    async (id, _, attack) => {
      const { asPublished, product } = await play(attack, scaled(1, 6));
      expect(asPublished.outcome, asPublished.detail).toBe(attack.expected);
      expect(product.outcome, product.detail).toBe(MEASURED.includes(id) ? "measured" : "held");
    },
  );
});

describe.each(Object.entries(CHECKS))("%s", (kind, checks) => {
  test.each(checks.map((check) => [check.id, check.title, check] as const))(
    "%s: %s",
    async (_id, _title, check) => {
      const { passed, detail } = await check.run(scaled(1, kind === "Games" ? scaleToCatch(0.1) : 6));
      expect(passed, detail).toBe(true);
    },
  );
});

describe("the run fails", () => {
  const row = (id, asPublished, product) => ({
    id,
    title: "",
    expected: "broken" as const,
    asPublished: () => judge([asPublished], "worked"),
    product: async () => judge([product], "worked"),
  });
  const failures = async (attacks, checks = {}) =>
    (await runPlan({ attacks, checks, scale: 1, print() {} })).failures;

  test("if an attack beats the product", async () => {
    expect(await failures([row("X", true, false), row("Y", true, true)])).toEqual([
      "Y: it beats the product: 1/1 worked",
    ]);
  });

  test("if an attack no longer works on the published scheme", async () => {
    expect(await failures([row("X", false, false)])).toEqual(["X: as published it is held, not broken"]);
  });

  test("if a control does not fire", async () => {
    const dud = { id: "C", title: "", run: async () => ({ passed: false, detail: "no advantage" }) };
    expect(await failures([], { Controls: [dud] })).toEqual(["C: no advantage"]);
  });
});

test("--json prints the outcomes and nothing else", async () => {
  const main = fileURLToPath(new URL("../../../adversary/main.ts", import.meta.url));
  const ended = await new Promise<object>((resolve) =>
    execFile(process.execPath, ["--import", "tsx", main, "--json", "N1"], (error, stdout) =>
      resolve({ error, rows: JSON.parse(stdout || "null") }),
    ),
  );
  expect(ended).toEqual({ error: null, rows: [{ id: "N1", asPublished: "broken", product: "held" }] });
});
