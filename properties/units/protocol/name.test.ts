// What an operator types, and how it is shown back.
import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { printable, quote } from "../../../src/base/errors.ts";
import { keyOf, parseName } from "../../../src/protocol/name.ts";
import { allowSuite } from "../../../src/protocol/unsafe.ts";
import { scaled } from "../../support/depth.ts";
import { must } from "../../support/fixture.ts";
import { why } from "../list/refusals.ts";

describe("a name", () => {
  test.each([
    ["  Ana \t\n Maria\u00a0", "Ana Maria"],
    ["Zoe\u0308", "Zo\u00eb"],
    ["\ufeffAna", "Ana"],
    ["names", "names"],
    ["\u0645\u06cc\u200c\u0631\u0648\u0645", "\u0645\u06cc\u200c\u0631\u0648\u0645"],
    ["\u{1f469}\u200d\u{1f52c}", "\u{1f469}\u200d\u{1f52c}"],
  ])("typed as %j is %j", (typed, name) => {
    expect(must(parseName(typed))).toBe(name);
  });

  test.each([
    [" \t", '"" is empty'],
    [" NAME ", '"NAME" is reserved for the heading of name lists'],
    ["a\u001b[2J", '"a\\u{1b}[2J" has an invisible or undecodable character'],
    ["a\u202eb", '"a\\u{202e}b" has an invisible or undecodable character'],
    ["a\ud800", '"a\\u{d800}" has an invisible or undecodable character'],
    ["Zo\ufffd", '"Zo\ufffd" has an invisible or undecodable character'],
  ])("typed as %j is refused", (typed, message) => {
    expect(why(parseName(typed))).toBe(`BadInput: the name ${message}`);
  });

  test("has at most 200 characters", () => {
    expect(why(parseName("a".repeat(200)))).toBe("accepted");
    expect(why(parseName("a".repeat(201)))).toMatch(/a…" is longer than 200 characters$/);
  });

  test("is not even normalised beyond 2,000", () => {
    expect(must(parseName("a".padEnd(2000)))).toBe("a");
    expect(why(parseName("a".padEnd(2001)))).toMatch(/is longer than 200 characters$/);
  });

  test("is its own normal form", () => {
    const pieces = fc.oneof(
      fc.constantFrom(..." \t\u2000\u0301\u0308eJ\u200d"),
      fc.string({ unit: "binary", maxLength: 1 }),
    );
    fc.assert(
      fc.property(fc.string({ unit: pieces }), (typed) => {
        const name = parseName(typed);
        fc.pre(Result.isSuccess(name));
        expect(must(parseName(must(name)))).toBe(must(name));
      }),
      { numRuns: scaled(40, 20_000) },
    );
  });

  test("has one key in every letter case and composition", () => {
    const keysOf = (...names: string[]) => names.map((name) => keyOf(must(parseName(name))));
    expect(keysOf("O\u2019Neil", "o'neil")).toEqual(["o'neil", "o'neil"]);
    expect(keysOf("ZO\u00cb", "Zoe\u0308", "Zoe")).toEqual(["zo\u00eb", "zo\u00eb", "zoe"]);
    // Only the small letter has a composed form.
    expect(keysOf("J\u030c", "\u01f0")).toEqual(["\u01f0", "\u01f0"]);
  });
});

describe("someone else's text", () => {
  test("is shown on one line, with nothing that steers a terminal", () => {
    expect(printable("é \r\n\u009b\u2028\u2029\u{e0001}")).toBe(
      "é \\u{d}\\u{a}\\u{9b}\\u{2028}\\u{2029}\\u{e0001}",
    );
  });

  test("is cut after 200 characters", () => {
    const most = "a".repeat(200);
    expect([most, `${most}b`].map(quote)).toEqual([`"${most}"`, `"${most}…"`]);
  });
});

describe("the paper's suite", () => {
  test("is refused unless the operator asks for it, and the sound one never", () => {
    const refusal = "BadInput: the ed25519 suite lets a revoked client in; to study it, pass `unsafe`";
    const flags = [undefined, false, true];
    expect(flags.map((unsafe) => why(allowSuite("ed25519", unsafe)))).toEqual([refusal, refusal, "accepted"]);
    expect(flags.map((unsafe) => why(allowSuite("vrf", unsafe)))).toEqual(Array(3).fill("accepted"));
  });
});
