// What the four encoders of whole lists promise.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, toHex } from "../../../src/base/bytes.ts";
import { checked } from "../../../src/base/invalid.ts";
import { Reader } from "../../../src/base/wire.ts";
import { finish } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { WHOLE_ENCODERS } from "../../../src/list/encoder.ts";
import { encoders, planShape } from "../../../src/list/encoders.ts";
import { scaled } from "../../support/depth.ts";
import { encode, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { audit, build, check, entriesOf, open, shapes } from "./lists.ts";
import * as naive from "./naive.ts";
import { extended, flips, outcomes, prefixes, whyThrown } from "./refusals.ts";

const someEntries = fc.tuple(fc.nat(), fc.nat(30)).map(([label, count]) => entriesOf(label, count));
const runs = { numRuns: scaled(12, 1500) };

describe.each(WHOLE_ENCODERS)("%s", (name) => {
  const encoder = encoders[name];
  const planned = (capacity: number) => must(planShape(capacity, { encoder: name, rate: 1e-4 }));

  test("writes the bytes of the definition", () => {
    fc.assert(
      fc.property(shapes[name], someEntries, (shape, entries) => {
        const { commitment, body } = naive.list(shape, entries);
        const found = encode(shape, entries);
        expect(toHex(found.body)).toBe(toHex(body));
        expect(found.layout).toEqual({ shape, commitment, bodyLength: body.length });
        if (name !== "compact") expect(encoder.size(shape, entries.length / 16)).toBe(body.length);
      }),
      { numRuns: scaled(25, 1500) },
    );
  });

  test("writes the same bytes whatever the order, the repeats and the calls to settle", () => {
    const steps = fc.array(fc.tuple(fc.array(fc.nat(19)), fc.boolean()), { maxLength: 6 });
    fc.assert(
      fc.property(shapes[name], steps, (shape, steps) => {
        const pool = naive.cut(entriesOf("pool", 20), 16);
        const draft = encoder.builder(nodeCrypto, shape);
        for (const [picks, settle] of steps) {
          finish(draft.add(concat(...picks.map((pick) => pool[pick]))));
          if (settle) finish(draft.settle());
        }
        const { layout, chunks } = finish(draft.seal());
        const added = pool.filter((_, i) => steps.some(([picks]) => picks.includes(i)));
        const atOnce = encode(shape, concat(...added));
        expect(layout).toEqual(atOnce.layout);
        expect(toHex(concat(...chunks()))).toBe(toHex(atOnce.body));
      }),
      runs,
    );
  });

  test("finds every entry, and brings client and verifier to one verdict on any other", () => {
    fc.assert(
      fc.property(shapes[name], someEntries, (shape, entries) => {
        const list = build(shape, entries);
        const members = naive.cut(entries, 16);
        expect(members.every(list.has)).toBe(true);
        for (const entry of [...members.slice(0, 3), ...naive.cut(entriesOf("others", 5), 16)]) {
          expect(audit(list, entry).verdict).toBe(list.has(entry) ? "present" : "absent");
        }
      }),
      runs,
    );
  });

  test.each([0, 1, 100])("clears everyone when a list for %i is empty", (capacity) => {
    const list = build(planned(capacity), concat());
    for (const entry of [new Uint8Array(16), new Uint8Array(16).fill(0xff), entriesOf("any", 1)]) {
      expect([list.has(entry), audit(list, entry).verdict]).toEqual([false, "absent"]);
    }
  });

  test("reads back the layout that it writes, and no byte beyond", () => {
    fc.assert(
      fc.property(shapes[name], (shape) => {
        const { layout } = encode(shape, concat());
        const bytes = concat(encoder.write(shape), layout.commitment);
        const reader = new Reader(extended(bytes), "the header");
        expect(encoder.read(reader, layout.bodyLength)).toEqual(layout);
        expect(reader.rest()).toHaveLength(1);
      }),
      runs,
    );
  });

  test("refuses a body with any bit changed", () => {
    const { layout, body } = encode(planned(name === "compact" ? 70 : 8), entriesOf("members", 8));
    const refusals = flips(body).map((altered) => whyThrown(() => open(layout, altered)));
    expect(new Set(refusals)).toEqual(new Set(["commitment: the list was altered"]));
  });

  test("refuses a query of the wrong length", () => {
    const list = build(planned(8), concat());
    const { bytes } = encoder.query(list.layout, entriesOf("any", 1), 0);
    const answer = (query: Uint8Array) => checked(() => list.answer(query));
    expect(outcomes([...prefixes(bytes), extended(bytes)], answer)).toEqual(["malformed"]);
    expect(whyThrown(() => list.answer(concat()))).toMatch(/^malformed: the query /);
  });

  describe.each(["present", "absent"])("when the truth is %s", (truth) => {
    function scene() {
      const hashes = name === "compact" ? undefined : 3;
      const shape = must(planShape(70, { encoder: name, rate: 1e-2, hashes }));
      const [entry, others] = [entriesOf("entry", 1), entriesOf("others", 4)];
      const [honest, opposite] = truth === "present" ? [concat(others, entry), concat()] : [concat(), entry];
      const list = build(shape, honest);
      return { entry, list, opposite: build(shape, opposite), ...audit(list, entry) };
    }

    test("refuses an answer that is altered, cut or lengthened", () => {
      const { entry, list, verdict, answers } = scene();
      expect(verdict).toBe(truth);
      answers.forEach((answer, round) => {
        // The first byte of a `redactable` answer picks a position, and any that is zero makes a true proof.
        const from = name === "redactable" && truth === "absent" ? 1 : 0;
        const forged = [...flips(answer, from), ...prefixes(answer), extended(answer)];
        const found = outcomes(forged, (bytes) => checked(() => check(list.layout, entry, bytes, round)));
        expect(found.join()).toMatch(/^commitment(,malformed)?$/);
      });
    });

    test("refuses the answers of a list that says otherwise", () => {
      const { entry, list, opposite } = scene();
      expect(audit(opposite, entry).verdict).not.toBe(truth);
      expect(whyThrown(() => audit({ ...list, answer: opposite.answer }, entry))).toMatch(
        /^commitment: (the filter was altered|(a segment|the bucket) is not the list's)$/,
      );
    });

    test("refuses the honest answer under another commitment", () => {
      const { entry, list } = scene();
      const layout = { ...list.layout, commitment: flipBit(list.layout.commitment, 255) };
      expect(whyThrown(() => audit({ ...list, layout }, entry))).toMatch(/^commitment: /);
    });
  });
});
