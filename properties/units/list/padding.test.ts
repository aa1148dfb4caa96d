import * as Redacted from "effect/Redacted";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, toHex, utf8 } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { CHUNK_LENGTH } from "../../../src/list/encoder.ts";
import { blurFor, capacityFor, padding } from "../../../src/list/padding.ts";
import { scaled } from "../../support/depth.ts";
import { seededBytes } from "../../support/random.ts";
import * as naive from "./naive.ts";

describe("the blur", () => {
  test("is a power of two, at least 1,024 and four times the largest client", () => {
    expect([0, 256, 257, 1000, 1024, 1025].map(blurFor)).toEqual([1024, 1024, 2048, 4096, 4096, 8192]);
  });
});

describe("capacity", () => {
  /** In units of the blur: 1, 2, 3, then 4 to 7 times each power of two. */
  const steps = [1, 2, 3, ...Array.from({ length: 80 }, (_, i) => (4 + (i % 4)) * 2 ** (i >> 2))];

  test("is the first step with room for the tokens and any padding", () => {
    fc.assert(
      fc.property(fc.nat(1e8), fc.nat(10_000), (tokens, largest) => {
        const blur = blurFor(largest);
        expect(capacityFor(tokens, blur) / blur).toBe(steps.find((step) => step * blur >= tokens + blur));
      }),
      { numRuns: scaled(50, 5000) },
    );
  });

  test("moves to the next step only when it must", () => {
    steps.slice(0, 20).forEach((step, i) => {
      const most = 1024 * (step - 1);
      expect([most, most + 1].map((tokens) => capacityFor(tokens, 1024) / 1024)).toEqual([
        step,
        steps[i + 1],
      ]);
    });
  });
});

describe("padding", () => {
  const pad = (key: Uint8Array, blur: number) => [...padding(nodeCrypto, Redacted.make(key), blur)];

  test("takes every count below the blur about equally often", () => {
    const random = seededBytes("keys");
    const tally = [0, 0, 0, 0];
    for (let i = 0; i < 400; i++) {
      const pieces = pad(random(32), 4);
      expect(pieces.every(({ length }) => length > 0)).toBe(true);
      tally[concat(...pieces).length / 16]++;
    }
    expect(tally).toHaveLength(4);
    // Each is 100, with a standard deviation of 8.7.
    for (const count of tally) expect(Math.abs(count - 100)).toBeLessThan(45);
  });

  test("is one keystream across its pieces, after the block that chose its length", () => {
    const blur = 2 ** 17;
    const random = seededBytes("keys");
    const stream = (key, block, length) => nodeCrypto.keystream(key, utf8("LARA-v1-pads"), block, length);
    const lengthOf = (key) => 16 * naive.draw(BigInt(`0x${toHex(stream(key, 0, 8))}`), blur);
    let key = random(32);
    while (lengthOf(key) <= CHUNK_LENGTH) key = random(32);

    const pieces = pad(key, blur);
    expect(pieces.map(({ length }) => length)).toEqual([CHUNK_LENGTH, lengthOf(key) - CHUNK_LENGTH]);
    expect(naive.sha256(...pieces)).toEqual(naive.sha256(stream(key, 1, lengthOf(key))));
  });
});
