// Keeps docs/model.md true to the model, the code and the tests that it names.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SUITES } from "../../src/crypto/suite.ts";
import { ENCODERS } from "../../src/list/encoder.ts";
import { ATTACKS } from "./searches.ts";

const inDocs = (path: string) => new URL(path, new URL("../../docs/", import.meta.url));
const read = (path: string): string => readFileSync(inDocs(path), "utf8");
const captures = (text: string, pattern: RegExp): string[] =>
  [...text.matchAll(pattern)].map(([, name]) => name);

const page = read("model.md");
const model = readdirSync(inDocs("../spec/model"))
  .map((file) => read(`../spec/model/${file}`))
  .join("\n");
const inModel = (qualifiers: string) =>
  captures(model, new RegExp(`^  (?:pure )?(?:${qualifiers}) (\\w+)`, "gm"));

/** The only names that the page gives with no link and that are not the model's. */
const OTHER_NAMES = [...ENCODERS, ...SUITES, "LARA_SEED"];

const declares = (source: string, name: string): boolean =>
  new RegExp(
    `^(export )?(async )?(const|function\\*?|interface|type) ${name}\\b|^ {2,4}${name}[:(]`,
    "m",
  ).test(source);

const hasTest = (source: string, title: string): boolean =>
  captures(source, /\b(?:test|describe)\b[^;]*?\(\s*"([^"]+)",\s*(?:async )?\(/g).some((full) =>
    full.startsWith(title),
  );

/** The names in a page that lead nowhere. */
function staleIn(text: string): string[] {
  const targets = Object.fromEntries(
    [...text.matchAll(/^\[(.+)\]: (.+)$/gm)].map(([, id, path]) => [id, path]),
  );
  const reference = /\[([^\]]+)\]\[([\w-]+)\]/g;
  const isLive = (label: string, path?: string): boolean =>
    path !== undefined &&
    existsSync(inDocs(path)) &&
    (label.startsWith("`") ? declares(read(path), label.slice(1, -1)) : hasTest(read(path), label));

  const known = [...inModel("type|val|def|action|invariant|observation"), ...OTHER_NAMES];
  return [
    ...[...text.matchAll(reference)]
      .filter(([, label, id]) => !isLive(label, targets[id]))
      .map(([, label]) => label),
    ...captures(text.replace(reference, ""), /`(\w+)`/g).filter((name) => !known.includes(name)),
    ...captures(text, /\]\((\.\.\/[^)#]+)/g).filter((path) => !existsSync(inDocs(path))),
  ];
}

/** The cells of the row whose first cell is `heading`. */
const rowOf = (heading: string): string[] | undefined =>
  page
    .split("\n")
    .map((line) =>
      line
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    )
    .find(([first]) => first === heading);

test("every name on the page exists", () => {
  expect(staleIn(page)).toEqual([]);
});

test.each([
  ["`marksOf`", "`markOf`", "markOf"],
  ["[`mayInstall`]", "[`mayInstal`]", "`mayInstal`"],
  ["[`lemma1`]", "[`lemma3`]", "`lemma3`"],
  ["[reproduces RFC 9381]", "[reproduces RFC 9382]", "reproduces RFC 9382"],
  ["(../spec/model/ideal.qnt)", "(../spec/ideal.qnt)", "../spec/ideal.qnt"],
])("control: changing %s to %s is noticed", (name, changed, stale) => {
  expect(staleIn(page.replace(name, changed))).toContain(stale);
});

test.each(Object.entries({ Assumption: 5, Definition: 1, Remark: 3, Lemma: 2, Theorem: 2 }))(
  "each %s of the paper has a model definition, code and a property",
  (kind, count) => {
    for (let number = 1; number <= count; number++) {
      const [, , definition, code, property] = rowOf(`${kind} ${number}`);
      expect(definition).toMatch(/^`\w+`/);
      expect(code).toMatch(/^\[`\w+`\]\[/);
      expect(property).toMatch(/^\[.+\]\[/);
    }
  },
);

test("every invariant and witness of the model is on the page", () => {
  expect(captures(page, /`(\w+)`(?!\])/g)).toEqual(expect.arrayContaining(inModel("invariant|observation")));
});

test.each(ATTACKS)("the page and the theorems say what breaks without $repair", ({ repair, breaks }) => {
  expect(captures(rowOf(repair)[2], /`(\w+)`/g)).toEqual(breaks);
  expect(captures(read("../spec/proofs/Theorems.v"), new RegExp(`breaks ${repair} (\\w+)`, "g"))).toEqual(
    breaks,
  );
});
