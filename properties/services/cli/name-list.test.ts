import * as Result from "effect/Result";
import { describe, expect, test } from "vitest";
import { parseNameList } from "../../../src/cli/name-list.ts";
import { decodeText } from "../../../src/platform/text.ts";

const NAMES = ["alice", "Zoë Ng", "李明"];

const read = (bytes, purpose) =>
  Result.merge(Result.flatMap(decodeText(bytes), (text) => parseNameList(text, purpose)));

const SAVED = {
  "UTF-8": (text) => Buffer.from(text),
  "a BOM and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "CR alone": (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16 with no BOM": (text) => Buffer.from(text, "utf16le"),
  "decomposed accents": (text) => Buffer.from(text.normalize("NFD")),
  "stray spaces and blank lines": (text) => Buffer.from(`\n${text.replaceAll("\n", " \u00a0\n\n ")}`),
};

const LAYOUTS = {
  lines: NAMES.join("\n"),
  "lines with a heading": `Name\n${NAMES.join("\n")}\n`,
  "lines with separators left over": NAMES.map((name) => `${name};\n`).join(""),
  "quoted lines": NAMES.map((name) => `"${name}",\n`).join(""),
  commas: `team,name\n${NAMES.map((name) => `"a, b",${name}\n`).join("")}`,
  "semicolons under a title": `sep=;\nStaff, 2026;\n"name";"team"\n${NAMES.map((name) => `${name} ; a,b\n`).join("")};\n`,
  tabs: `name\tteam\n${NAMES.map((name) => `${name}\ta\n`).join("")}`,
};

describe.each(Object.entries(LAYOUTS))("%s", (_layout, text) => {
  test.each(Object.entries(SAVED))("saved with %s", (_saved, save) => {
    for (const purpose of ["enrol", "revoke"])
      expect(read(save(text), purpose)).toEqual(NAMES.map((name) => ({ name })));
  });
});

test("a bare line with a separator is one name to revoke, and ambiguous to enrol", () => {
  expect(read(Buffer.from("Ng, Zoë\n"), "revoke")).toEqual([{ name: "Ng, Zoë" }]);
  expect(read(Buffer.from("bob\nNg, Zoë\n"), "enrol")).toMatch(/^line 2, "Ng, Zoë", is ambiguous/);
});

test("a pasted table may have its fence, and a count its decimal point", () => {
  const pasted = Buffer.from("```csv\nname,pseudonyms\nalice,5000.0\n```\n");
  expect(read(pasted, "enrol")).toEqual([{ name: "alice", pseudonyms: 5000 }]);
});

test.each([
  [Buffer.from("alice\nZoë\n", "latin1"), "line 2 is not UTF-8"],
  ["name,pseudonyms\nalice,1.000\n", "plain digits"],
  ["name,team\nNg, Zoë,a\n", "more cells than the heading"],
  ['name,team\n"alice,a\n', "not closed"],
  ["name,pseudonyms\nalice,1\nTotal,1\n", "looks like a sum"],
  [`a${" ".repeat(9000)}b`, "longer than"],
  ["name,name\na,b\n", "two columns"],
  ["alice\nname\nbob\n", "is not first"],
  ["alice,a\nname,team\nbob,b\n", "above the heading"],
  ["name,team\n,a\n", 'line 2: the name "" is empty'],
  ["ali\u202ece\n", "invisible"],
])("bad list %# is refused with its cause", (text, cause) => {
  expect(read(Buffer.from(text), "revoke")).toContain(cause);
});
