// The ribbon filter and the layers made of it, beside a plain transcription of the specification.
import { readFileSync } from "node:fs";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fileOf, partOf } from "../../../adversary/layers/parts.ts";
import { concat, fromHex, toHex } from "../../../src/base/bytes.ts";
import { finish, slices } from "../../../src/base/work.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { planLayer } from "../../../src/list/layer.ts";
import { decodeList } from "../../../src/list/list.ts";
import { signNotice } from "../../../src/list/notice.ts";
import { blockLength, placeOf, type Ribbon, ribbonHolds, ribbonLength } from "../../../src/list/ribbon.ts";
import { Entries, solve } from "../../../src/list/ribbon-solver.ts";
import { receiveChanges, receiveLayer } from "../../../src/verifier/receive.ts";
import { scaled } from "../../support/depth.ts";
import { fixture, must, outcomeOf } from "../../support/fixture.ts";
import { flipBit, seededBytes } from "../../support/random.ts";
import { entriesOf } from "./lists.ts";

const integer = (bytes: Uint8Array): bigint => BigInt(`0x${toHex(bytes)}`);
const u32 = (x: bigint): bigint => BigInt.asUintN(32, x);

function mix(input: bigint): bigint {
  let x = u32((input ^ (input >> 16n)) * 0x85ebca6bn);
  x = u32((x ^ (x >> 13n)) * 0xc2b2ae35n);
  return x ^ (x >> 16n);
}

function specified({ places, span, bits }: Ribbon, body: Uint8Array, entry: Uint8Array): boolean {
  const [a, b] = [integer(entry.subarray(0, 4)), integer(entry.subarray(4, 8))];
  const place = Number((a * BigInt(places)) >> 32n);
  const fingerprint = integer(entry.subarray(9)).toString(2).padStart(56, "0");
  for (let j = 0; j < bits; j++) {
    let ones = 0;
    for (let i = 0; i < span; i++) {
      const row = mix(b ^ mix(u32(a + BigInt(4 * entry[8] + i) * 0x9e3779b9n)));
      const at = 4 * (bits * (place + i) + j);
      ones += (row & integer(body.subarray(at, at + 4))).toString(2).replaceAll("0", "").length;
    }
    if (ones % 2 !== Number(fingerprint[j])) return false;
  }
  return true;
}

function solved(ribbon: Ribbon, held: Uint8Array, region?: number, label = "free"): Uint8Array | undefined {
  const entries = new Entries(ribbon.bits);
  finish(entries.add(held));
  return finish(solve(ribbon, entries, seededBytes(label), region));
}

const holds = (ribbon: Ribbon, body: Uint8Array, entry: Uint8Array): boolean => {
  const place = placeOf(new DataView(entry.buffer, entry.byteOffset).getInt32(0), ribbon.places);
  return ribbonHolds(ribbon, body.subarray(place * blockLength(ribbon)), entry);
};

describe("a ribbon filter", () => {
  test("holds its entries as the specification reads it, in regions of any size", () => {
    const rates = fc.constantFrom(1e-2, 1e-5, 1e-6, 1e-7, 1e-12);
    fc.assert(
      fc.property(
        fc.nat(),
        fc.nat(3000),
        rates,
        fc.nat(2),
        fc.integer({ min: 1, max: 40 }),
        (label, count, rate, level, region) => {
          const ribbon = planLayer(count, rate, level);
          const held = entriesOf(label, count);
          const body = solved(ribbon, concat(held, held.subarray(0, 16)), region);
          const members = [...slices(held, 16)];
          expect(members.every((entry) => holds(ribbon, body, entry))).toBe(true);
          for (const entry of [...members.slice(0, 3), ...slices(entriesOf("others", 3), 16)]) {
            expect(specified(ribbon, body, entry)).toBe(holds(ribbon, body, entry));
          }
        },
      ),
      { numRuns: scaled(20, 1500) },
    );
  });

  test("is read from the vectors as the specification reads it", () => {
    const path = new URL("../../../spec/vectors/layered-list.json", import.meta.url);
    const [{ file, held, lacked }] = JSON.parse(readFileSync(path, "utf8")).vectors;
    const bytes = Buffer.from(file, "hex");
    let at = 10 + bytes.readUInt16BE(8);
    const layers = [70, 76, 82].map((field) => {
      const ribbon = { places: bytes.readUInt32BE(field), span: bytes[field + 4], bits: bytes[field + 5] };
      const body = bytes.subarray(at);
      at += 4 * ribbon.bits * (ribbon.places + ribbon.span - 1);
      return (entry: Uint8Array) => specified(ribbon, body, entry);
    });
    const found = (hex: string) =>
      layers.findIndex((has, i) => has(fromHex(hex).subarray(16 * i, 16 * i + 16)));
    expect([...held, ...lacked].map(found)).toEqual([0, 1, 2, -1, -1]);
    expect(at).toBe(bytes.length);
  });

  test("places entries exactly, however many places there are", () => {
    fc.assert(
      fc.property(fc.integer(), fc.integer({ min: 1, max: 2 ** 31 - 1 }), (first, places) => {
        expect(placeOf(first, places)).toBe(Number((BigInt(first >>> 0) * BigInt(places)) >> 32n));
      }),
    );
  });

  test.each([0, 2000])("with %i entries has its rate of false positives, and random bytes", (count) => {
    const ribbon = planLayer(2000, 1e-2, 0);
    const body = solved(ribbon, entriesOf("held", count));
    const hits = [...slices(entriesOf("others", 64_000), 16)].filter((entry) => holds(ribbon, body, entry));
    // Six deviations each.
    expect(Math.abs(hits.length - 64_000 / 2 ** ribbon.bits)).toBeLessThan(135);
    const ones = body.reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0);
    expect(Math.abs(ones - 4 * body.length)).toBeLessThan(3 * Math.sqrt(8 * body.length));
  });

  test("uses up its entries, and cannot be made again from what is left", () => {
    const ribbon = planLayer(100, 1e-6, 0);
    const [entries, held] = [new Entries(ribbon.bits), entriesOf("many", 100)];
    finish(entries.add(held));
    const body = finish(solve(ribbon, entries, seededBytes("free")));
    expect([...slices(held, 16)].every((entry) => holds(ribbon, body, entry))).toBe(true);
    for (const again of [entries.add(held), solve(ribbon, entries, seededBytes("free"))]) {
      expect(() => finish(again)).toThrow("used after it was sealed");
    }
  });

  test("has no solution when it is overfull", () => {
    expect(solved(planLayer(1000, 1e-6, 0), entriesOf("held", 1400))).toBeUndefined();
  });

  test("keeps three layers within any rate, and the bottom within 22.5 bits an entry at 1e-6", () => {
    fc.assert(
      fc.property(fc.double({ min: -12, max: -2, noNaN: true }), (exponent) => {
        const rate = 10 ** exponent;
        expect(
          [0, 1, 2].reduce((sum, level) => sum + 2 ** -planLayer(1, rate, level).bits, 0),
        ).toBeLessThanOrEqual(rate);
      }),
    );
    expect((8 * ribbonLength(planLayer(5e7, 1e-6, 0))) / 5e7).toBeLessThan(22.5);
  });
});

test("a verifier takes the layers that it holds from itself, and every other from the sender", async () => {
  const { crypto, signer, trust, random } = fixture();
  const [old, top, middle, bottom] = [2, 2, 1, 0].map((level) =>
    partOf(random(32), random(160), { level, capacity: 64, rate: 1e-6, random }),
  );
  const fields = { suite: "vrf", epoch: 1, sequence: 1, rate: 1e-6 } as const;
  const { layers } = must(decodeList(crypto, trust, fileOf(signer, fields, [old, middle, bottom])));
  const whole = fileOf(signer, fields, [top, middle, bottom]);
  const changes = whole.subarray(0, -middle.body.length - bottom.body.length);
  const receive = (bytes: Uint8Array, omitted: boolean, held = layers) =>
    receiveChanges(trust, Stream.fromIterable([...slices(bytes, 333)]), { layers: held, omitted }).pipe(
      Effect.provideService(Crypto, crypto),
      Effect.result,
      Effect.runPromise,
    );

  for (const list of [must(await receive(changes, true)), must(await receive(whole, false))]) {
    expect(list.layers.map((layer) => layers.indexOf(layer))).toEqual([-1, 1, 2]);
    expect(list.layers[0].body).toEqual(top.body);
  }
  const refusals = [
    await receive(changes, false),
    await receive(whole, true),
    await receive(changes, true, layers.slice(0, 2)),
    await receive(flipBit(changes, 8 * changes.length - 1), true),
  ];
  expect(refusals.map(outcomeOf)).toEqual(["malformed", "malformed", "malformed", "commitment"]);
});

test("a layer of an earlier epoch is refused on its notice alone", async () => {
  const { crypto, signer, trust, random } = fixture();
  const notice = signNotice(signer, {
    epoch: 1,
    seed: random(32),
    root: random(32),
    ...planLayer(64, 1e-6, 0),
  });
  const layer = Effect.provideService(receiveLayer(trust, Stream.succeed(notice), 2), Crypto, crypto);
  expect(outcomeOf(await Effect.runPromise(Effect.result(layer)))).toBe("epoch");
});
