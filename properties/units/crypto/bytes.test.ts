import fc from "fast-check";
import { expect, test } from "vitest";
import { equal, fromBase64Url, toBase64Url, toHex, uint } from "../../../src/base/bytes.ts";
import { labels } from "../../../src/crypto/labels.ts";

test("base64url is Node's, and reads back padded or not", () => {
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), fc.uint8Array({ minLength: 3070, maxLength: 3076 })), (bytes) => {
      const text = toBase64Url(bytes);
      expect(text).toBe(Buffer.from(bytes).toString("base64url"));
      expect(fromBase64Url(text)).toEqual(bytes);
      expect(fromBase64Url(text.padEnd(4 * Math.ceil(text.length / 4), "="))).toEqual(bytes);
    }),
  );
});

test.each(["A", "AB", "AA=", "AAA==", "AAAA=", "AAAA==", "A A", "+/+/", "AA==AA", "AA\n", "é"])(
  "%j is not base64url",
  (text) => {
    expect(fromBase64Url(text)).toBeUndefined();
  },
);

test("an integer that does not fit is never truncated", () => {
  expect(toHex(uint(6, 2 ** 48 - 2))).toBe("fffffffffffe");
  for (const value of [256, -1, 0.5, Number.NaN]) expect(() => uint(1, value)).toThrow(RangeError);
});

test("no label is a prefix of another", () => {
  const all = Object.values(labels);
  for (const label of all)
    expect(all.filter((other) => equal(other.subarray(0, label.length), label))).toHaveLength(1);
});
