// The signature vectors, judged by @noble/ed25519, which shares no curve arithmetic with any backend.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { Point } from "@noble/ed25519";
import { expect, test } from "vitest";
import { verify } from "../../../adversary/published/signature.ts";
import { pathOf } from "./files.ts";

const { vectors } = JSON.parse(readFileSync(pathOf("signature"), "utf8"));
const bytesOf = ({ pk, message, signature }) =>
  [pk, message, signature].map((hex) => Buffer.from(hex, "hex"));
const littleEndian = (bytes: Buffer): bigint => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
const q = Point.CURVE().n;

function decode(bytes: Buffer) {
  try {
    return Point.fromBytes(bytes, false);
  } catch {
    return undefined;
  }
}

/** The four rules of spec/protocol.md, section 3. */
function isValid(pk: Buffer, message: Buffer, signature: Buffer): boolean {
  const [r, s] = [signature.subarray(0, 32), littleEndian(signature.subarray(32))];
  const [A, R] = [decode(pk), decode(r)];
  if (s >= q || !A || !R || A.isSmallOrder() || R.isSmallOrder()) return false;
  const h = littleEndian(createHash("sha512").update(r).update(pk).update(message).digest()) % q;
  return r.equals(Point.BASE.multiplyUnsafe(s).subtract(A.multiplyUnsafe(h)).toBytes());
}

test.each(vectors)("the specification's rules, on its arithmetic: $name", (vector) => {
  expect(isValid(...bytesOf(vector)) ? "accepted" : "signature").toBe(vector.expect);
});

test("its own verifier differs only by the cofactor, and by allowing an R of small order", () => {
  const differing = vectors.filter((vector) => verify(...bytesOf(vector)) !== (vector.expect === "accepted"));
  expect(differing.map(({ name }) => name)).toEqual([
    "A has a small-order part; only the cofactored equation holds",
    "R has a small-order part; only the cofactored equation holds",
    "R is the identity",
    "R has order 8",
  ]);
});
