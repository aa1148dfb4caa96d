// Draft in pieces: chunks, pauses, buckets that outgrow their room, and what `settle` saves.
import { describe, expect, test } from "vitest";
import { concat, toHex } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { Buckets } from "../../../src/list/buckets.ts";
import { CHUNK_LENGTH } from "../../../src/list/encoder.ts";
import { encoders, planShape, type Shape } from "../../../src/list/encoders.ts";
import { encode, must } from "../../support/fixture.ts";
import { countingCrypto, entriesOf, pausesOf } from "./lists.ts";
import * as naive from "./naive.ts";

const digest = (bytes: Uint8Array) => toHex(naive.sha256(bytes));

function expectDefinition(shape: Shape, entries: Uint8Array): Uint8Array[] {
  const draft = encoders[shape.encoder].builder(nodeCrypto, shape);
  finish(draft.add(entries));
  const { layout, chunks } = finish(draft.seal());
  const { commitment, body } = naive.list(shape, entries);
  expect(layout).toEqual({ shape, commitment, bodyLength: body.length });
  const pieces = [...chunks()];
  expect(digest(concat(...pieces))).toBe(digest(body));
  return pieces;
}

describe("a settled draft", () => {
  test.each(["redactable", "compact"] as const)("of %s rehashes only the paths of a new entry", (encoder) => {
    const counting = countingCrypto();
    // Both have 32 leaves, so a path is 6 hashes.
    const shape: Shape =
      encoder === "compact"
        ? must(planShape(1024, { encoder, rate: 1e-6 }))
        : { encoder, bits: 32 * 64, hashes: 1, segmentBytes: 8 };
    const [early, late] = [entriesOf("early", 40), entriesOf("late", 1)];
    const draft = encoders[encoder].builder(counting, shape);
    finish(draft.add(early));
    finish(draft.settle());
    counting.hashed = 0;
    finish(draft.add(late));
    expect(finish(draft.seal()).layout).toEqual(encode(shape, concat(early, late)).layout);
    expect(counting.hashed).toBe(6);
  });
});

describe("buckets", () => {
  function fill(buckets: Buckets, bucket: number, values: readonly number[]): void {
    for (const value of values) buckets.push(bucket, value);
    finish(buckets.flush());
  }
  const contents = (buckets: Buckets, bucket: number) =>
    toHex(buckets.data.subarray(buckets.start(bucket), buckets.end(bucket)));
  const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

  test("stay in place while they fit, and move without harm to their neighbours when they do not", () => {
    // With r = 7, consecutive values take a byte each. A slot is 12 bytes.
    const buckets = new Buckets(3, 7, 10, () => {});
    const counts = [0, 0, 0];
    function grow(bucket: number, count: number): number {
      fill(buckets, bucket, upTo(count));
      counts[bucket] = count;
      expect(upTo(3).map((i) => contents(buckets, i))).toEqual(counts.map((n) => "80".repeat(n)));
      expect(buckets.totalLength()).toBe(counts[0] + counts[1] + counts[2]);
      return buckets.start(bucket);
    }
    expect([grow(1, 12), grow(0, 12), grow(2, 5)]).toEqual([12, 0, 24]);
    expect([grow(0, 13), grow(0, 17), grow(1, 13)]).toEqual([36, 36, 53]);
    expect(grow(0, 100)).toBeGreaterThan(53);
  });

  test("take memory in proportion to their contents, and more only when it runs out", () => {
    const buckets = new Buckets(10, 7, 10, () => {});
    const { data } = buckets;
    expect(data).toHaveLength(156);
    fill(buckets, 0, [1024 * 27]);
    expect(buckets.data).toBe(data);
    fill(buckets, 1, [1024 * 27]);
    expect(buckets.data).toHaveLength(247);
  });

  test("recode a trickle at once, and a flood eight fingerprints at a time", () => {
    const changed: number[] = [];
    const buckets = new Buckets(4, 7, 30, (bucket) => changed.push(bucket));
    const recodedAt = (values: readonly number[]) =>
      values.filter((value) => {
        buckets.push(3, value);
        return changed.splice(0).length > 0;
      });
    expect(recodedAt(upTo(20))).toEqual([0, 1, 9, 17]);
    finish(buckets.flush());
    expect([changed.splice(0), contents(buckets, 3)]).toEqual([[3], "80".repeat(20)]);
    expect(recodedAt([20, 21, 22])).toEqual([20, 21]);
  });

  test("pause every 1,024 buckets while they flush, if anything is queued", () => {
    const buckets = new Buckets(2048, 7, 1, () => {});
    for (let bucket = 0; bucket < 1025; bucket++) buckets.push(bucket, 0);
    expect([pausesOf(buckets.flush()), pausesOf(buckets.flush())]).toEqual([2, 0]);
  });

  test("take 4,096 bytes, and fail loudly beyond that rather than lose an entry", () => {
    // A value of 1,024·n is n zero bytes and one more.
    const buckets = new Buckets(1, 7, 10, () => {});
    fill(buckets, 0, [1024 * 4095]);
    expect(contents(buckets, 0)).toBe(`${"00".repeat(4095)}80`);
    expect(() => fill(buckets, 0, [1024 * 4095 + 1])).toThrow("the list holds far more than its capacity");
  });
});

describe("a list", () => {
  test("that is compact and ten times over its capacity is still exact", () => {
    expectDefinition({ encoder: "compact", buckets: 1, range: 32e6 }, entriesOf("crowd", 320));
  });

  test.each<[Shape, number]>([
    [{ encoder: "bloom", bits: 8, hashes: 1 }, 8192],
    [{ encoder: "compact", buckets: 1, range: 3200 }, 2048],
  ])("like %j pauses after every %i entries", (shape, count) => {
    const draft = encoders[shape.encoder].builder(nodeCrypto, shape);
    expect(pausesOf(draft.add(new Uint8Array(16 * (count + 1))))).toBe(2);
  });

  test("that is longer than a chunk folds and hashes across the cut", () => {
    const shape = {
      encoder: "hbfa",
      bits: 8 * CHUNK_LENGTH + 200_003,
      hashes: 8,
      levels: 2,
      factor: 2,
    } as const;
    const pieces = expectDefinition(shape, entriesOf("members", 100));
    expect(pieces.map(({ length }) => length)).toEqual([
      CHUNK_LENGTH,
      25_001,
      CHUNK_LENGTH,
      CHUNK_LENGTH,
      50_001,
    ]);
  });
});
