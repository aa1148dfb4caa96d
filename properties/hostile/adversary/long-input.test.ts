// Inputs too long for the fuzzer to reach, on which a regular expression or Unicode normalisation would
// run for hours or overflow its stack. Each must be refused for its length, before any of that work.
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { parseNameList } from "../../../src/cli/sheets/people.ts";
import { parseName } from "../../../src/protocol/name.ts";

const MARKS = `a${"\u0301".repeat(2e6)}${"\u0316".repeat(2e6)}`;

test.each([
  ["spaces between two letters", `a${" ".repeat(8e6)}b`],
  ["nothing but spaces", " ".repeat(8e6)],
  ["combining marks out of order", MARKS],
])("a name list with a line of %s", (_, line) => {
  expect(Result.getOrThrow(Result.flip(parseNameList(line, "revoke")))).toMatch(/^line 1.*long/);
});

test("a name of combining marks out of order", () => {
  expect(Result.getOrThrow(Result.flip(parseName(MARKS))).message).toMatch(/long/);
});
