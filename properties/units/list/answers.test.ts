// The queries and answers that are each encoder's own.
import { describe, expect, test } from "vitest";
import { concat, toHex, uint } from "../../../src/base/bytes.ts";
import { MAX_BUCKET_LENGTH } from "../../../src/list/buckets.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { audit, build, check, entriesOf, open } from "./lists.ts";
import * as naive from "./naive.ts";
import { extended, patched, whyThrown } from "./refusals.ts";

const queryOf = ({ layout }, entry: Uint8Array, round = 0) =>
  encoders[layout.shape.encoder].query(layout, entry, round);

/** A `compact` entry whose two draws are as given. */
const entryAt = (bucket: number, fingerprint: number) =>
  concat(uint(2, 0), uint(6, bucket), uint(2, 0), uint(6, fingerprint));

describe("bloom", () => {
  test("asks the same of every token, and takes no more than the filter", () => {
    const list = build({ encoder: "bloom", bits: 77, hashes: 3 }, concat());
    for (const entry of naive.cut(entriesOf("any", 3), 16)) {
      expect(queryOf(list, entry)).toEqual({ bytes: Uint8Array.of(0), limit: 10 });
    }
    expect(whyThrown(() => list.answer(Uint8Array.of(1)))).toBe("malformed: the query names no filter");
  });
});

describe("hbfa", () => {
  const shape = { encoder: "hbfa", bits: 13, hashes: 2, levels: 3, factor: 3 } as const;
  const members = entriesOf("members", 20);

  test("stops at the first level that clears the token, and convicts only at the last", () => {
    const list = build(shape, members);
    const levels = [13, 39, 117].map((bits) => ({ bits, data: naive.filter(members, bits, 2) }));
    const seen = new Set<string>();
    for (const entry of naive.cut(concat(entriesOf("others", 60), members.subarray(0, 16)), 16)) {
      const clearing = levels.findIndex(({ bits, data }) =>
        naive.positions(entry, bits, 2).some((at) => !(data[at >> 3] & (1 << (at % 8)))),
      );
      const { verdict, answers } = audit(list, entry);
      expect([verdict, answers.length]).toEqual(clearing < 0 ? ["present", 3] : ["absent", clearing + 1]);
      seen.add(`${verdict} at ${answers.length}`);
    }
    expect([...seen]).toEqual(expect.arrayContaining(["absent at 2", "absent at 3", "present at 3"]));
  });

  test("takes no more than the level asked for, and no other level in its place", () => {
    const list = build(shape, members);
    const entry = members.subarray(0, 16);
    expect([0, 1, 2].map((round) => queryOf(list, entry, round).limit)).toEqual([2, 5, 15]);
    const smallest = list.answer(Uint8Array.of(0));
    expect(whyThrown(() => check(list.layout, entry, smallest, 2))).toBe(
      "commitment: the filter was altered",
    );
    expect(whyThrown(() => list.answer(Uint8Array.of(3)))).toBe("malformed: the query names no filter");
  });

  test("gives client and verifier one verdict even if the CA signs levels that disagree", () => {
    const entry = members.subarray(0, 16);
    const filters = [new Uint8Array(2), naive.filter(entry, 39, 2), naive.filter(entry, 117, 2)];
    const commitment = concat(...filters.map((data) => naive.sha256("LARA-v1-filter\0", data)));
    const layout = { shape, commitment, bodyLength: 22 };
    const list = { layout, ...open(layout, concat(...filters)) };
    expect([list.has(entry), audit(list, entry).verdict]).toEqual([false, "absent"]);
  });
});

describe("redactable", () => {
  // Five segments, of which the last is short.
  const shape = { encoder: "redactable", bits: 283, hashes: 3, segmentBytes: 8 } as const;
  const entry = entriesOf("entry", 1);
  const positions = naive.positions(entry, 283, 3);

  function opening(body: Uint8Array, position: number): Uint8Array {
    const segments = naive.cut(body, 8);
    return concat(naive.path(position >> 6, segments), segments[position >> 6]);
  }

  test("asks for its k positions, and takes no more than k openings", () => {
    expect(queryOf(build(shape, entry), entry)).toEqual({
      bytes: concat(...positions.map((position) => uint(5, position))),
      limit: 1 + 3 * (3 * 32 + 8),
    });
  });

  test("opens the first position that is zero, or else all of them", () => {
    const { body, answer } = build(shape, entry);
    const zero = [282, 281, 280, 279].find((position) => !positions.includes(position)) as number;
    const ask = (...at: number[]) => toHex(answer(concat(...at.map((position) => uint(5, position)))));
    expect(ask(zero, zero, positions[0])).toBe(`00${toHex(opening(body, zero))}`);
    expect(ask(positions[0], zero, zero)).toBe(`01${toHex(opening(body, zero))}`);
    expect(ask(...positions)).toBe(`ff${positions.map((at) => toHex(opening(body, at))).join("")}`);
    expect(whyThrown(() => ask(0, 0, 282))).toBe("accepted");
    expect(whyThrown(() => ask(0, 0, 283))).toBe("malformed: the query has a field out of range");
  });

  test("refuses true segments under a false claim", () => {
    const contradiction = "commitment: a segment contradicts the answer's claim";
    const revoked = build(shape, entry);
    positions.forEach((position, claim) => {
      const cleared = concat(uint(1, claim), opening(revoked.body, position));
      expect(whyThrown(() => check(revoked.layout, entry, cleared))).toBe(contradiction);
    });
    const empty = build(shape, concat());
    const convicted = concat(uint(1, 0xff), ...positions.map((position) => opening(empty.body, position)));
    expect(whyThrown(() => check(empty.layout, entry, convicted))).toBe(contradiction);
  });

  test("refuses presence on fewer than k openings, and absence at a position it did not ask for", () => {
    const { layout, body } = build(shape, entry);
    const first = opening(body, positions[0]);
    const refusal = (claim: number) => whyThrown(() => check(layout, entry, concat(uint(1, claim), first)));
    expect(refusal(0xff)).toBe("malformed: the answer is truncated");
    expect(refusal(3)).toBe("malformed: the answer names no position");
  });
});

describe("compact", () => {
  const shape = { encoder: "compact", buckets: 5, range: 3200 } as const;

  test("discloses a bucket's number and nothing else", () => {
    const list = build(shape, concat());
    for (const fingerprint of [0, 3199]) {
      expect(queryOf(list, entryAt(3, fingerprint))).toEqual({ bytes: uint(4, 3), limit: 3 * 32 + 4096 });
    }
    expect(whyThrown(() => list.answer(uint(4, 4)))).toBe("accepted");
    expect(whyThrown(() => list.answer(uint(4, 5)))).toBe("malformed: the query has a field out of range");
  });

  test("matches on both bucket and fingerprint, whatever it decoded before", () => {
    const list = build(shape, concat(entryAt(1, 0), entryAt(1, 7), entryAt(1, 3199), entryAt(2, 9)));
    const probes = [entryAt(1, 0), entryAt(1, 3199), entryAt(1, 8), entryAt(2, 7), entryAt(0, 9)];
    expect(probes.map(list.has)).toEqual([true, true, false, false, false]);
  });

  test("refuses a true answer about another bucket", () => {
    const list = build(shape, entryAt(1, 7));
    const check1 = (answer: Uint8Array) => whyThrown(() => check(list.layout, entryAt(1, 7), answer));
    expect(check1(list.answer(uint(4, 0)))).toBe("commitment: the bucket is not the list's");
    expect(check1(concat())).toBe("malformed: the answer is truncated");
  });

  test("refuses bytes after the last bucket, which no leaf covers", () => {
    const { layout, body } = build(shape, entryAt(1, 7));
    const longer = { ...layout, bodyLength: body.length + 1 };
    expect(whyThrown(() => open(longer, extended(body)))).toBe("commitment: the list was altered");
    expect(whyThrown(() => open(layout, patched(body, body.length - 1, [1])))).toMatch(/^commitment/);
  });

  test("serves the longest bucket that a client takes, and refuses a longer one though it is signed", () => {
    function withBucket(length: number) {
      const bucket = new Uint8Array(length).fill(0xff);
      const leaves = [Uint8Array.of(0x80), bucket];
      const body = concat(uint(2, 1), leaves[0], uint(2, length), bucket);
      const layout = {
        shape: { ...shape, buckets: 2 },
        commitment: naive.root(leaves),
        bodyLength: body.length,
      };
      return { layout, ...open(layout, body) };
    }
    // All ones: the values are 63, 127, 191 and so on.
    expect(audit(withBucket(MAX_BUCKET_LENGTH), entryAt(1, 3199)).verdict).toBe("present");
    expect(whyThrown(() => withBucket(MAX_BUCKET_LENGTH + 1))).toBe("commitment: the list was altered");
  });
});
