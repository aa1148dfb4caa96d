// How the tests of src/list and src/protocol damage bytes and read refusals.

import * as Result from "effect/Result";
import fc from "fast-check";
import { expect } from "vitest";
import { concat } from "../../../src/base/bytes.ts";
import { checked } from "../../../src/base/invalid.ts";
import { DEEP } from "../../support/depth.ts";
import { outcomeOf } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";

/** A refusal as "class: message", or "accepted". */
export function why(
  result: Result.Result<unknown, { _tag: string; reason?: string; message: string }>,
): string {
  if (Result.isSuccess(result)) return "accepted";
  const { _tag, reason, message } = result.failure;
  return `${reason ?? _tag}: ${message}`;
}

/** `why`, for code that throws `Invalid`. */
export const whyThrown = (run: () => unknown): string => why(checked(run));

/** Exactly `length` bytes. */
export const bytesOf = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });

/** A copy of `bytes` with `patch` written at `at`. */
export function patched(bytes: Uint8Array, at: number, patch: ArrayLike<number>): Uint8Array {
  const copy = new Uint8Array(bytes);
  copy.set(patch, at);
  return copy;
}

/** `bytes` with one more at the end. */
export const extended = (bytes: Uint8Array): Uint8Array => concat(bytes, Uint8Array.of(0));

/** Every proper prefix of `bytes`. */
export const prefixes = (bytes: Uint8Array): Uint8Array[] =>
  Array.from(bytes, (_, length) => bytes.subarray(0, length));

/** Copies of `bytes` that differ in one bit from byte `from` to byte `to`: one a byte, or all in the deep run. */
export function flips(bytes: Uint8Array, from = 0, to = bytes.length): Uint8Array[] {
  const bits = Array.from({ length: 8 * (to - from) }, (_, i) => 8 * from + i);
  return bits.filter((bit) => DEEP || bit % 8 === (bit >> 3) % 8).map((bit) => flipBit(bytes, bit));
}

type Decode = (bytes: Uint8Array) => Result.Result<unknown, { readonly reason: string }>;

/** The distinct outcomes of decoding `inputs`, in alphabetical order. */
export const outcomes = (inputs: readonly Uint8Array[], decode: Decode): string[] =>
  [...new Set(inputs.map((input) => outcomeOf(decode(input))))].sort();

/** Expects `bytes` to be accepted, and to be malformed at any other length. */
export function expectExactLength(bytes: Uint8Array, decode: Decode): void {
  expect(outcomeOf(decode(bytes))).toBe("accepted");
  expect(outcomes([...prefixes(bytes), extended(bytes)], decode)).toEqual(["malformed"]);
}
