// What can be tested of the translator without Coq. `npm run prove` replays Quint's traces on its output.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadModel, parseFile } from "../model/quint.ts";
import { tempDir } from "../support/temp.ts";
import { guardsOf } from "./guards.ts";
import { translate } from "./translate.ts";

const model = await loadModel();

async function translated(declarations: string): Promise<string> {
  const path = join(tempDir(), "sample.qnt");
  writeFileSync(
    path,
    `module other { pure val ONE = 1 }\nmodule sample {\n var n: int\n var m: int\n ${declarations}\n}`,
  );
  return translate((await parseFile(path)).modules).files.Model;
}

test("the whole model is translated, with every invariant and witness", () => {
  const { Model } = translate(model.modules).files;
  const listed = (name: string) =>
    Model.match(new RegExp(`Definition ${name} .*:= \\[(.*)\\]`))[1].split("; ");
  expect(listed("invariants").toSorted()).toEqual(model.invariants.toSorted());
  expect(listed("witnesses").toSorted()).toEqual(model.witnesses.toSorted());
});

test("an action is its guards, and then the next state", async () => {
  expect(await translated("action grow = all { n < 3, all { m' = 0, n' = n + 1 } }")).toContain(
    "(if (Z.ltb (State_n state) 3) then (Some (mkState (Z.add (State_n state) 1) 0)) else None)",
  );
});

test.each([
  ["pure val x = 7 / 2", "x: cannot translate the operator idiv"],
  ["pure val x = Set(1).fold(0, (a, b) => a - b)", "the operator fold"],
  ["pure val x = Set(1).getOnlyElement()", "the operator getOnlyElement"],
  ["pure val x = Nat", "the name Nat"],
  ["pure val x = (1, 2)", "the operator Tup"],
  ["pure val x = { odd: 1 }", "a record of odd, whose type has no name"],
  ['pure val x = "é"', "the string é"],
  ["pure def x(y) = y", "an operator without a type"],
  ["pure val x = { pure def f(y: int): int = y\n f(1) }", "a local puredef"],
  ["pure val negb = 1", "a second meaning for negb"],
  ["pure val ONE = 2", "a second meaning for ONE"],
  ["type Name = str", "no plain record or variant"],
  ["type A = { x: int }\n type B = { x: str }", "two types with the fields x"],
  ["const N: int", "a declaration of kind const"],
  ["import other as O", "a declaration of kind import"],
  ["assume bold = 1 == 2", "an assumption"],
  ["temporal x = always(n > 0)", "a definition of kind temporal"],
  ["action x = any { all { n' = 1, m' = 1 } }", "the operator actionAny"],
  ["action x = { nondet y = Set(1).oneOf()\n all { n' = y, m' = y } }", "a local nondet"],
  ["action x = all { n' = 1 }", "a record of n"],
  ["action x = all { n' = 1, n' = 2, m' = 1 }", "does not assign each variable once"],
  ["action x = all { all { n' = 1, m' = 1 }, n > 0 }", "this mix of guards and actions"],
])("it refuses %s", (declarations, complaint) => expect(translated(declarations)).rejects.toThrow(complaint));

test("weakening a guard changes the translation, and each in its own way", () => {
  const guards = guardsOf(model);
  const models = [model.modules, ...guards.map(({ weakened }) => weakened())].map(
    (m) => translate(m).files.Model,
  );
  expect(new Set(models).size).toBe(guards.length + 1);
  for (const guard of [
    "m.base.covers(m.draft.layer)",
    "evidence.listed",
    "challenge.list < a.challenge.list",
  ]) {
    expect(guards.map(({ title }) => title)).toContainEqual(expect.stringContaining(guard));
  }
});

test("without Coq, `npm run prove` names the packages", () => {
  const script = new URL("main.ts", import.meta.url).pathname;
  const { status, stderr } = spawnSync(process.execPath, ["--import", "tsx", script], {
    env: { PATH: tempDir() },
    encoding: "utf8",
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining("apt-get install coq libcoq-stdpp")]);
});
