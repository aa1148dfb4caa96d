// Lists of several layers, the notice of one layer, and the list that closes a verifier which can read neither.
import { describe, expect, test } from "vitest";
import { fileOf, partOf } from "../../../adversary/layers/parts.ts";
import { concat, uint, utf8 } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { CLOSING_BODY, closedAt, closingHeader } from "../../../src/list/closing.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { signHeader, verifyHeader } from "../../../src/list/header.ts";
import { sameLayer } from "../../../src/list/layer.ts";
import { decodeList, joinLayers, layersNamed, openList, preamble } from "../../../src/list/list.ts";
import { NOTICE_LENGTH, readNotice, signNotice } from "../../../src/list/notice.ts";
import { inputOf, seedsOf, suiteOf } from "../../../src/list/tokens.ts";
import { fixture, must } from "../../support/fixture.ts";
import { extended, flips, outcomes, prefixes, why, whyThrown } from "./refusals.ts";

const FIELDS = { suite: "vrf", epoch: 3, sequence: 7, rate: 1e-9 } as const;
const { query, check } = encoders.layered;

/** Three layers, from the top down, each of which holds one entry. */
function scene() {
  const ca = fixture();
  const { crypto, signer, trust, random } = ca;
  const held = [random(16), random(16), random(16)];
  const parts = held.map((entry, i) =>
    partOf(random(32), entry, { level: 2 - i, capacity: 300, rate: FIELDS.rate, random }),
  );
  const list = must(decodeList(crypto, trust, fileOf(signer, FIELDS, parts)));
  const resigned = (change) =>
    verifyHeader(crypto, trust, signHeader(crypto, signer, { ...list.header, ...change }));
  return { ...ca, held, parts, list, header: list.header, whole: ca.list().header, resigned };
}

describe("a list of three layers", () => {
  test("holds a pseudonym if any layer holds its entry for that layer, and proves it either way", () => {
    const { crypto, random, held, list, header } = scene();
    const strangers = held.map(() => random(16));
    const pseudonyms = [
      ...held.map((entry, i) => strangers.with(i, entry)),
      strangers,
      [...held.slice(1), held[0]],
    ];
    const verdicts = pseudonyms.map((parts) => {
      const entries = concat(...parts);
      const { bytes, limit } = query(header, entries, 0);
      expect(list.answer(bytes).length).toBeLessThanOrEqual(limit);
      return [list.has(entries), check(crypto, header, entries, 0, list.answer(bytes))];
    });
    expect(verdicts).toEqual([...Array(3).fill([true, "present"]), ...Array(2).fill([false, "absent"])]);
    expect(list.answer(new Uint8Array(12))).toHaveLength(query(header, concat(...held), 0).limit);
    expect(() => list.has(concat(held[0], held[1]))).toThrow("an entry for each layer");
  });

  test("has no other answer that passes, and answers no query beyond its places", () => {
    const { crypto, held, parts, list, header } = scene();
    const entries = concat(...held);
    const answer = list.answer(query(header, entries, 0).bytes);
    const heard = (bytes) => whyThrown(() => check(crypto, header, entries, 0, bytes));
    expect(new Set(flips(answer).map(heard))).toEqual(new Set(["commitment: a leaf is not the list's"]));
    expect([extended(answer), answer.subarray(0, -1)].map(heard)).toEqual([
      "malformed: the answer has trailing bytes",
      "malformed: the answer is truncated",
    ]);
    const asking = (place) => whyThrown(() => list.answer(concat(uint(4, place), new Uint8Array(8))));
    expect([parts[0].places - 1, parts[0].places].map(asking)).toEqual([
      "accepted",
      "malformed: the query has a field out of range",
    ]);
  });

  test("is joined only from the very layers that its header names", () => {
    const { list, header, whole } = scene();
    const [top, ...below] = list.layers;
    expect(joinLayers(header, list.layers.toReversed()).layers).toEqual(list.layers);
    const impostors = [
      { ...top, root: below[0].root },
      { ...top, bits: top.bits - 1 },
    ];
    expect(impostors.map((layer) => sameLayer(layer, top))).toEqual([false, false]);
    for (const [named, layers] of [
      [header, below],
      [header, [...impostors, ...below]],
      [whole, list.layers],
    ])
      expect(whyThrown(() => joinLayers(named, layers))).toBe("commitment: a layer is missing");
    expect(layersNamed(whole)).toEqual([]);
  });

  test("is refused, though it is signed, if it understates its rate or its length", () => {
    const { header, parts, resigned } = scene();
    const rate = parts.reduce((sum, { bits }) => sum + 2 ** -bits, 0);
    const vast = { ...header.shape, ribbons: header.shape.ribbons.with(0, { ...parts[0], places: 2 ** 31 }) };
    const changes = [
      { rate },
      { rate: 0.999 * rate },
      { bodyLength: header.bodyLength - 1 },
      { shape: vast },
    ];
    expect(changes.map(resigned).map(why)).toEqual([
      "accepted",
      "malformed: the list's layers exceed its false-positive rate",
      "malformed: the header's sizes disagree",
      "malformed: a layer is too long",
    ]);
  });

  test("asks for a token under each layer's seed, where another list asks for one", () => {
    const { crypto, root, parts, header, whole } = scene();
    const { vrf } = crypto.suites;
    expect([header, whole].map(seedsOf)).toEqual([parts.map(({ seed }) => seed), [whole.seed]]);
    const { token } = suiteOf(crypto, header).evaluate(root, inputOf(crypto, header));
    const each = parts.map(({ seed }) => vrf.evaluate(root, vrf.input(seed)).token.subarray(0, 16));
    expect(entryOf(token)).toEqual(concat(...each));
    expect(suiteOf(crypto, whole)).toBe(vrf);
  });
});

test("a notice has these bytes, and is refused if it is cut, altered or another CA's", () => {
  const { crypto, signer, trust, parts } = scene();
  const { body: _, ...layer } = parts[2];
  const bytes = signNotice(signer, { ...layer, epoch: 3 });
  const read = (start, by = trust) => readNotice(crypto, by, start);
  expect(bytes).toHaveLength(NOTICE_LENGTH);
  expect(bytes.subarray(0, 45)).toEqual(concat(utf8("LARALAYR"), uint(1, 1), uint(4, 3), layer.seed));
  expect(must(read(extended(bytes)))).toEqual({ ...layer, epoch: 3 });
  expect(outcomes(prefixes(bytes), read)).toEqual(["malformed"]);
  expect(outcomes(flips(bytes), read)).toEqual(["malformed", "signature", "version"]);
  expect(why(read(bytes, fixture({ label: "other" }).trust))).toBe(
    "signature: the CA did not sign the layer",
  );
});

test("a closing list is a sound empty one for the last epoch, which names the list that it stands for", () => {
  const { crypto, trust, header, resigned } = scene();
  const closing = must(resigned(closingHeader(crypto, header)));
  expect(closing).toMatchObject({ epoch: 2 ** 32 - 1, sequence: 7, shape: { encoder: "bloom" } });
  expect(finish(openList(crypto, closing, CLOSING_BODY)).has(new Uint8Array(16))).toBe(false);
  expect([closing, { ...closing, epoch: 3 }, { ...closing, seed: header.seed }].map(closedAt)).toEqual([
    { epoch: 3, sequence: 7 },
    undefined,
    undefined,
  ]);
  expect(why(decodeList(crypto, trust, concat(preamble(closing.bytes), CLOSING_BODY)))).toMatch(
    /^epoch: the list is one that closes verifiers/,
  );
});
