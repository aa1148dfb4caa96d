// The proofs must be able to fail. These tests need Coq, so only the deep run takes them.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { loadModel } from "../model/quint.ts";
import { DEEP } from "../support/depth.ts";
import { check, inOrder, requireClosed, requireCoq, Unproved, writtenProofs } from "./coq.ts";
import { guardsOf } from "./guards.ts";
import { runsOf } from "./runs.ts";
import { translate } from "./translate.ts";

const model = DEEP ? await loadModel() : undefined;

describe.runIf(DEEP)("the proofs", () => {
  const UNCHANGED = ["Quint", "Types"];
  let dir: string;
  let files: Record<string, string>;

  beforeAll(() => {
    dir = mkdtempSync(join(tmpdir(), "lara-proofs-"));
    requireCoq();
    const { types, files: translated } = translate(model.modules);
    files = { ...writtenProofs(), ...translated, ...runsOf(model, types) };
    for (const name of UNCHANGED) check(dir, name, files[name]);
  });
  afterAll(() => rmSync(dir, { recursive: true, force: true }));

  /** The lemma at which Coq stops, if any. All goes in one file: starting Coq costs more than most files do. */
  function firstBroken(Model: string, target = "Theorems"): string | undefined {
    const parts = inOrder(files, [target]).filter((name) => !UNCHANGED.includes(name));
    const bodies = parts.map((name) =>
      (name === "Model" ? Model : files[name]).replace(/^Require .*$/gm, ""),
    );
    const text = [`Require Import ${UNCHANGED.join(" ")}.`, ...bodies].join("\n");
    try {
      check(dir, "Whole", text);
      return undefined;
    } catch (error) {
      if (!(error instanceof Unproved)) throw error;
      const [, line] = error.message.match(/line (\d+), characters [\d-]+:\nError/);
      const before = text.split("\n").slice(0, Number(line)).join("\n");
      return [...before.matchAll(/^ *((?:Lemma|Theorem|Example|Definition) \w+)/gm)].at(-1)[1];
    }
  }

  test("hold of the model as it is", () => expect(firstBroken(files.Model)).toBeUndefined());

  const guards = DEEP ? guardsOf(model).map(({ title, weakened }) => [title, weakened] as const) : [];
  test.each(guards)("break without %s", (title, weakened) => {
    const broken = firstBroken(translate(weakened()).files.Model);
    expect(broken).toMatch(/^(Lemma|Theorem) /);
    console.log(`${title}: ${broken}`);
  });

  test("notice a translator that takes < for ≤", () => {
    expect(firstBroken(files.Model.replaceAll("Z.leb", "Z.ltb"), "Replay")).toBe("Example replayed");
  });

  test.each([
    ["an admitted proof", "Lemma gap : False. Admitted.\nTheorem claim : False. Proof. exact gap. Qed."],
    ["an axiom", "Axiom gap : False.\nTheorem claim : False. Proof. exact gap. Qed."],
  ])("may not rest on %s", (_, text) => {
    check(dir, "Gappy", text);
    expect(() => requireClosed(dir, "Gappy", text)).toThrow(/gap : False/);
  });
});
