import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOf, formatLara, MAX_FIELD_LENGTH, parseLara } from "../../../src/http/auth-header.ts";
import { must, outcomeOf } from "../../support/fixture.ts";

test.each([
  'Lara challenge="-_8"',
  "Lara challenge=-_8",
  'Lara challenge="-_8="',
  "Lara challenge=-_8=",
  "lARA CHALLENGE=-_8",
  'Lara  realm="a, challenge=\\"AA\\"" ,, future=1,\tchallenge = "\\-_8" ,',
  'Basic realm="Lara challenge=AA", Lara challenge=-_8',
  "Negotiate a/b+c==, Lara challenge=-_8, Bearer challenge=AA",
  "Bearer lara, Lara challenge=-_8, Lara challenge=AA",
])("%s", (field) => {
  expect(must(bytesOf(must(parseLara(field)), "challenge"))).toEqual(Uint8Array.of(0xfb, 0xff));
});

test.each(["", "Bearer abc", "Larax challenge=AA", 'Basic realm="Lara"', "Bearer Lara"])(
  "%j has no Lara scheme",
  (field) => {
    expect(must(parseLara(field))).toBeUndefined();
  },
);

test.each([
  "Lara challenge=AA, Challenge=AQ",
  'Lara challenge="AA',
  'Lara a="1"b="2"',
  "Lara challenge=AA stray",
  `Lara challenge=${"A".repeat(MAX_FIELD_LENGTH)}`,
])("malformed field %#", (field) => {
  expect(outcomeOf(parseLara(field))).toBe("malformed");
});

test("whatever text is formatted reads back as the same text", () => {
  fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^[a-z]{1,8}$/), fc.string()), (parameters) => {
      expect([...must(parseLara(formatLara(parameters)))]).toEqual(Object.entries(parameters));
    }),
  );
});
