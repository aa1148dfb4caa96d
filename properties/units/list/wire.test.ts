import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex, uint, utf8 } from "../../../src/base/bytes.ts";
import { checked, ensure, FAILURES, Invalid } from "../../../src/base/invalid.ts";
import { code, float, Reader, sized } from "../../../src/base/wire.ts";
import { finish, slices } from "../../../src/base/work.ts";
import { must } from "../../support/fixture.ts";
import { whyThrown } from "./refusals.ts";

const reader = (hex: string) => new Reader(fromHex(hex), "the note");
const OUT_OF_RANGE = "malformed: the note has a field out of range";

describe("a reader", () => {
  test("reads back a sequence of fields", () => {
    const fields = fc.tuple(
      fc.integer({ min: 0, max: 2 ** 48 - 1 }),
      fc.double({ noNaN: true }),
      fc.uint8Array(),
      fc.string({ unit: "grapheme" }).filter((text) => !text.startsWith("\ufeff")),
      fc.uint8Array(),
    );
    fc.assert(
      fc.property(fields, ([integer, real, bytes, text, rest]) => {
        const message = concat(uint(6, integer), float(real), sized(1, bytes), sized(2, utf8(text)), rest);
        const r = new Reader(message, "the note");
        const read = [r.uint(6), r.float(-Infinity, Infinity), r.sized(1), r.text(), r.rest()];
        r.end();
        expect(read).toEqual([integer, real, bytes, text, rest]);
      }),
      { numRuns: 30 },
    );
  });

  test("is big-endian", () => {
    expect(reader("010203").uint(3)).toBe(0x010203);
    expect(toHex(float(-2))).toBe("c000000000000000");
  });

  test("refuses to read past the end, or to stop before it", () => {
    expect(whyThrown(() => reader("0000").uint(3))).toBe("malformed: the note is truncated");
    expect(whyThrown(() => reader("ffffffff00").sized(4))).toBe("malformed: the note is truncated");
    expect(whyThrown(() => reader("00").end())).toBe("malformed: the note has trailing bytes");
  });

  test("takes both bounds as inclusive", () => {
    const read = ["02", "03", "05", "06"].map((hex) => whyThrown(() => reader(hex).uint(1, 3, 5)));
    expect(read).toEqual([OUT_OF_RANGE, "accepted", "accepted", OUT_OF_RANGE]);
  });

  test.each([Number.NaN, Infinity, -1, 1.0000001])("refuses %d as a number from 0 to 1", (value) => {
    expect(whyThrown(() => reader(toHex(float(value))).float(0, 1))).toBe(OUT_OF_RANGE);
  });

  test("numbers names from 1", () => {
    const names = ["a", "b"];
    expect(names.map((name) => toHex(code(names, name)))).toEqual(["01", "02"]);
    expect(["01", "02"].map((hex) => reader(hex).code(names))).toEqual(names);
    for (const hex of ["00", "03"]) expect(whyThrown(() => reader(hex).code(names))).toBe(OUT_OF_RANGE);
  });

  test.each([
    ["a stray byte", "ff"],
    ["an overlong form", "c0af"],
    ["a surrogate", "eda080"],
    ["a byte order mark", "efbbbf41"],
  ])("refuses text with %s", (_, hex) => {
    const text = reader(toHex(sized(2, fromHex(hex))));
    expect(whyThrown(() => text.text())).toBe("malformed: the note holds text that is not UTF-8");
  });

  test("bounds a list's count before it reads any item", () => {
    const two = reader("020708");
    expect(two.list(2, () => two.uint(1))).toEqual([7, 8]);
    expect(whyThrown(() => reader("03").list(2, expect.unreachable))).toBe(OUT_OF_RANGE);
  });

  test("tells another kind of file from another version", () => {
    expect(whyThrown(() => reader("4142").magic(utf8("AB")))).toBe("accepted");
    expect(whyThrown(() => reader("4143").magic(utf8("AB")))).toBe("malformed: the file is not a LARA note");
    expect(whyThrown(() => reader("01").version())).toBe("accepted");
    expect(whyThrown(() => reader("02").version())).toMatch(/^version: the note has format version 2/);
  });
});

describe("a refusal", () => {
  test("comes back as a tagged value, in each class", () => {
    for (const reason of FAILURES) {
      const result = checked(() => ensure(false, reason, "no"));
      expect(result).toMatchObject({ failure: { _tag: "Invalid", reason, message: "no" } });
      expect(() => must(result)).toThrow(Invalid);
    }
  });

  test("is never made of a bug", () => {
    expect(() => checked(() => uint(1, 256))).toThrow(RangeError);
  });
});

describe("work", () => {
  test("finishes with its result, however often it pauses", () => {
    function* work() {
      yield;
      yield;
      return 7;
    }
    expect(finish(work())).toBe(7);
  });

  test("is cut into slices, none of them empty", () => {
    const cut = (hex: string) => [...slices(fromHex(hex), 2)].map(toHex);
    expect(["", "0102", "010203"].map(cut)).toEqual([[], ["0102"], ["0102", "03"]]);
  });
});
