// Lists at the sizes that the project's figures speak of.
import { describe, expect, test } from "vitest";
import { concat, toHex, uint } from "../../../src/base/bytes.ts";
import { finish, slices } from "../../../src/base/work.ts";
import { CHUNK_LENGTH } from "../../../src/list/encoder.ts";
import { encoders, planShape, type Shape } from "../../../src/list/encoders.ts";
import { holds, insert, isSet } from "../../../src/list/filter.ts";
import { signHeader, verifyHeader } from "../../../src/list/header.ts";
import { pathLength } from "../../../src/list/merkle.ts";
import { blurFor, capacityFor } from "../../../src/list/padding.ts";
import { DEEP, scaled } from "../../support/depth.ts";
import { encode, fixture, must } from "../../support/fixture.ts";
import { audit, build, check, entriesOf, open } from "./lists.ts";
import * as naive from "./naive.ts";

const ca = fixture();

describe("compact at one in a million", () => {
  test("takes at most 23 bits for each entry", () => {
    const count = scaled(100_000, 5_000_000);
    const shape = must(planShape(count, { encoder: "compact", rate: 1e-6 }));
    const { body } = encode(shape, entriesOf("members", count));
    expect((8 * body.length) / count).toBeLessThanOrEqual(23);
    expect(encoders.compact.size(shape, count) / body.length).toBeCloseTo(1, 2);
  });

  test("ends a chunk at the last bucket that fits whole", () => {
    // An empty bucket takes two bytes, and each of these entries one more.
    const buckets = CHUNK_LENGTH / 2;
    const draft = encoders.compact.builder(ca.crypto, { encoder: "compact", buckets, range: 3200 });
    finish(draft.add(concat(...[0, buckets - 2, buckets - 1].map((at) => concat(uint(8, at), uint(8, 0))))));
    const [first, ...rest] = finish(draft.seal()).chunks();
    expect(first).toHaveLength(CHUNK_LENGTH);
    expect([first.subarray(-3), ...rest].map(toHex)).toEqual(["000180", "000180"]);
  });
});

describe("for 50 million tokens, the header and a proof of absence fit in 1,024 bytes", () => {
  const capacity = capacityFor(50e6, blurFor(1000));

  /** A signed header for the real shape. No answer's length depends on the rest of the body. */
  function headerOf(shape: Shape, commitment: Uint8Array) {
    const bodyLength = encoders[shape.encoder].size(shape, capacity);
    const fields = { suite: "vrf", epoch: 1, sequence: 1, seed: ca.random(32), rate: 1e-6 } as const;
    const bytes = signHeader(ca.crypto, ca.signer, { ...fields, shape, commitment, bodyLength });
    return must(verifyHeader(ca.crypto, ca.trust, bytes));
  }

  /** A path for the first leaf, which is the deepest, and the root to which it leads. */
  function firstLeaf(leaf: Uint8Array, count: number) {
    const path = ca.random(pathLength(0, count));
    const root = naive
      .cut(path, 32)
      .reduce((left, right) => naive.sha256("\x01", left, right), naive.sha256("\x00", leaf));
    return { root, opening: concat(path, leaf) };
  }

  /** Its first position, its bucket and its fingerprint are all 0. */
  const entry = new Uint8Array(16);

  test("with redactable, always", () => {
    const shape = must(planShape(capacity, { encoder: "redactable", rate: 1e-6 }));
    const { root, opening } = firstLeaf(new Uint8Array(64), Math.ceil(shape.bits / 512));
    const [header, answer] = [headerOf(shape, root), concat(uint(1, 0), opening)];
    expect(check(header, entry, answer)).toBe("absent");
    expect(header.bytes.length + answer.length).toBeLessThanOrEqual(1024);
  });

  test("with compact, even from a bucket twice as full as the mean", () => {
    // A bucket's load is Poisson with a mean of at most 32, and exceeds 64 less than once in a million.
    const shape = must(planShape(capacity, { encoder: "compact", rate: 1e-6 }));
    const [bucket] = naive.buckets(entriesOf("crowd", 64), 1, shape.range);
    const { root, opening } = firstLeaf(bucket, shape.buckets);
    const header = headerOf(shape, root);
    expect(check(header, entry, opening)).toBe("absent");
    expect(header.bytes.length + opening.length).toBeLessThanOrEqual(1024);
  });
});

describe("a filter beyond 2^32 bits", () => {
  const filter = { bits: 2 ** 32 + 2 ** 30 + 5, hashes: 8 };
  const members = entriesOf("members", 20);

  // Pages that are never written cost no memory.
  test("sets the bits of the definition, with no wrap at 2^31 or 2^32", () => {
    const data = new Uint8Array(Math.ceil(filter.bits / 8));
    finish(insert(filter, data, members));
    const positions = naive.cut(members, 16).flatMap((entry) => naive.positions(entry, filter.bits, 8));
    const high = positions.filter((position) => position >= 2 ** 32);
    expect(high.length).toBeGreaterThan(5);
    for (const position of positions) expect((data[Math.floor(position / 8)] >> (position % 8)) & 1).toBe(1);
    expect(high.some((position) => isSet(data, position - 2 ** 32))).toBe(false);
    expect(naive.cut(members, 16).every((entry) => holds(filter, data, entry))).toBe(true);
    expect(holds(filter, data, entriesOf("other", 1))).toBe(false);
  });

  test.runIf(DEEP).each<Shape>([
    { encoder: "bloom", ...filter },
    { encoder: "hbfa", ...filter, bits: 2 ** 31 + 2 ** 29 + 3, levels: 2, factor: 2 },
    { encoder: "redactable", ...filter, segmentBytes: 4096 },
  ])("is built, verified and audited as $encoder", (shape) => {
    const list = build(shape, members);
    expect(naive.cut(members, 16).every(list.has)).toBe(true);
    const audited = naive.cut(members, 16).slice(0, shape.encoder === "redactable" ? 20 : 1);
    for (const entry of audited) expect(audit(list, entry).verdict).toBe("present");
    expect(audit(list, entriesOf("other", 1)).verdict).toBe("absent");
    list.body[list.body.length - 2] ^= 1;
    expect(() => open(list.layout, list.body)).toThrow("the list was altered");
  });
});

test("a layer of a million entries, whose pages are freed as it is solved, holds them", () => {
  const held = entriesOf("many", 1_100_000);
  const { layout, body } = encode(must(planShape(1_100_000, { encoder: "layered", rate: 1e-6 })), held);
  const { has } = finish(encoders.layered.open(ca.crypto, layout, body));
  expect([...slices(held.subarray(-160_000), 16)].every((entry) => has(entry))).toBe(true);
});
