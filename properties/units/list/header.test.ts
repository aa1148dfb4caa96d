import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex, uint, utf8 } from "../../../src/base/bytes.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { type Header, signHeader, verifyHeader } from "../../../src/list/header.ts";
import { decodeList, MAX_PREAMBLE_LENGTH, preamble, readPreamble } from "../../../src/list/list.ts";
import { scaled } from "../../support/depth.ts";
import { encode, fixture, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { shapes } from "./lists.ts";
import { sha256 } from "./naive.ts";
import { bytesOf, expectExactLength, extended, flips, outcomes, patched, why } from "./refusals.ts";

const BLOOM: Header = {
  suite: "vrf",
  epoch: 2,
  sequence: 3,
  seed: new Uint8Array(32).fill(0x55),
  rate: 2 ** -20,
  bodyLength: 13,
  shape: { encoder: "bloom", bits: 100, hashes: 4 },
  commitment: new Uint8Array(32).fill(0xcc),
};
const HBFA = { encoder: "hbfa", bits: 100, hashes: 4, levels: 1, factor: 2 } as const;
const REDACTABLE = { encoder: "redactable", bits: 100, hashes: 4, segmentBytes: 8 } as const;
const COMPACT = { encoder: "compact", buckets: 6, range: 3200 } as const;

function authority(label = "ca") {
  const ca = fixture({ label });
  return {
    ...ca,
    sign: (changes: Partial<Header> = {}) => signHeader(ca.crypto, ca.signer, { ...BLOOM, ...changes }),
    verify: (bytes: Uint8Array, trust = ca.trust) => verifyHeader(ca.crypto, trust, bytes),
  };
}

describe("a header", () => {
  test.each([
    [BLOOM.shape, "01 0000000064 04"],
    [HBFA, "02 0000000064 04 01 02"],
    [REDACTABLE, "03 0000000064 04 0008"],
    [COMPACT, "04 00000006 000000000c80"],
  ])("for $encoder has these bytes, and no other length", (shape, parameters) => {
    const { signer, sign, verify } = authority();
    const issuer = toHex(sha256("LARA-v1-issuer\0", signer.publicKey)).slice(0, 8);
    const common = `01 01 ${issuer} 00000002 00000003 ${"55".repeat(32)} 3eb0000000000000 0000000d`;
    const fields = fromHex(`${common} ${parameters} ${"cc".repeat(32)}`.replaceAll(" ", ""));
    const bytes = sign({ shape });
    expect(bytes).toEqual(concat(fields, signer.sign(concat(utf8("LARA-v1-header\0"), fields))));
    expectExactLength(bytes, verify);
  });

  test("reads back, and is named by its digest", () => {
    const { sign, verify } = authority();
    const counter = fc.integer({ min: 1, max: 2 ** 32 - 1 });
    const rate = fc.double({ min: 1e-12, max: 1e-2, noNaN: true });
    const fields = fc.record({ epoch: counter, sequence: counter, seed: bytesOf(32), rate });
    fc.assert(
      fc.property(fields, fc.oneof(...Object.values(shapes)), (fields, shape) => {
        const header = { ...BLOOM, ...fields, ...encode(shape, concat()).layout };
        const bytes = sign(header);
        expect(must(verify(bytes))).toEqual({ ...header, bytes, id: sha256("LARA-v1-list-id\0", bytes) });
      }),
      { numRuns: scaled(12, 2000) },
    );
  });

  test("does not change when its input does", () => {
    const { sign, verify } = authority();
    const input = Buffer.from(sign());
    const header = must(verify(input));
    input.fill(0);
    expect([header.seed, header.bytes]).toEqual([BLOOM.seed, sign()]);
  });

  test("is refused with any bit changed, in the class that fits the field", () => {
    const { sign, verify } = authority();
    const bytes = sign({ shape: REDACTABLE });
    const changing = (from: number, to: number) => outcomes(flips(bytes, from, to), verify);
    expect(changing(0, 1)).toEqual(["version"]);
    expect(changing(1, 2)).toEqual(["malformed"]);
    expect(changing(2, 6)).toEqual(["foreign"]);
    expect(changing(6, 67)).toEqual(["malformed", "signature"]);
    expect(changing(67, bytes.length)).toEqual(["signature"]);
    expect(why(verify(patched(bytes, 1, [2])))).toMatch(/^signature: the list's header was altered/);
  });

  test("is refused from another CA, even under our key's name", () => {
    const { sign, verify } = authority();
    const foreign = authority("other").sign();
    expect(why(verify(foreign))).toMatch(/^foreign: the list is from another CA/);
    expect(why(verify(patched(foreign, 2, sign().subarray(2, 6))))).toMatch(/^signature/);
  });

  test("is refused from a key that does not sign for its epoch", () => {
    const [old, current] = [authority(), authority("next")];
    const keys = [
      { fromEpoch: 2, publicKey: old.signer.publicKey },
      { fromEpoch: 3, publicKey: current.signer.publicKey },
    ];
    const verify = (bytes: Uint8Array) => old.verify(bytes, { suite: "vrf", keys });
    expect(outcomes([old.sign({ epoch: 2 }), current.sign({ epoch: 3 })], verify)).toEqual(["accepted"]);
    const misdated = [old.sign({ epoch: 1 }), old.sign({ epoch: 3 }), current.sign({ epoch: 2 })];
    expect(outcomes(misdated, verify)).toEqual(["foreign"]);
  });

  test("is refused for a suite that is not the CA's", () => {
    const { sign, verify } = authority();
    expect(why(verify(sign({ suite: "ed25519" })))).toBe("suite: the list is for another suite");
  });

  test.each([
    { epoch: 0 },
    { sequence: 0 },
    { rate: 0 },
    { rate: 0.5 },
    { rate: Number.NaN },
    { bodyLength: 0 },
    { bodyLength: 3_000_000_001, shape: COMPACT },
    { shape: { ...BLOOM.shape, bits: 0 } },
    { shape: { ...BLOOM.shape, hashes: 0 } },
    { shape: { ...BLOOM.shape, hashes: 65 } },
    { shape: { ...HBFA, levels: 0 } },
    { shape: { ...HBFA, levels: 17 } },
    { shape: { ...HBFA, factor: 1 } },
    { shape: { ...HBFA, factor: 17 } },
    { shape: { ...REDACTABLE, segmentBytes: 7 } },
    { shape: { ...COMPACT, buckets: 0 } },
    { shape: { ...COMPACT, buckets: 7 } },
    { shape: { ...COMPACT, range: 3199 } },
    { shape: { ...COMPACT, range: 32e12 + 1 } },
  ])("is refused with %j, though it is signed", (changes) => {
    const { sign, verify } = authority();
    expect(why(verify(sign(changes)))).toBe("malformed: the list's header has a field out of range");
  });

  test.each([BLOOM.shape, HBFA, REDACTABLE])("for $encoder must give its filter's length", (shape) => {
    const { sign, verify } = authority();
    for (const bodyLength of [12, 14]) {
      expect(why(verify(sign({ shape, bodyLength })))).toBe("malformed: the header's sizes disagree");
    }
  });

  test("is not parsed beyond 1,024 bytes, which is more than the longest", () => {
    const { sign, verify } = authority();
    const shape = { ...HBFA, bits: 8, levels: 16 };
    const longest = sign({ shape, bodyLength: 65_535, commitment: new Uint8Array(32 * 16) });
    expect([longest.length, why(verify(longest))]).toEqual([643, "accepted"]);
    expect(why(verify(new Uint8Array(1024)))).toMatch(/^version/);
    expect(why(verify(new Uint8Array(1025)))).toBe("malformed: the list's header is too long");
    expect(preamble(new Uint8Array(1024))).toHaveLength(MAX_PREAMBLE_LENGTH);
  });
});

describe.each(ENCODERS)("a %s list file", (encoder) => {
  function scene() {
    const ca = fixture();
    const decode = (bytes: Uint8Array) => decodeList(ca.crypto, ca.trust, bytes);
    return { ...ca, ...ca.list({ encoder, capacity: 4, padding: 4 }), decode };
  }

  test("is the magic, the header after its length, and the body", () => {
    const { crypto, trust, file, header, body } = scene();
    expect(file).toEqual(concat(utf8("LARALIST"), uint(2, header.bytes.length), header.bytes, body));
    expect(must(readPreamble(crypto, trust, file.subarray(0, -body.length)))).toEqual(header);
  });

  test("is refused when it is cut, lengthened or altered, with the cause", () => {
    const { file, decode } = scene();
    expect(why(decode(file.subarray(0, 20)))).toBe("malformed: the list is truncated");
    expect(why(decode(file.subarray(0, -1)))).toBe("malformed: the list is truncated");
    expect(why(decode(extended(file)))).toBe("malformed: the list has trailing bytes");
    expect(why(decode(flipBit(file, 0)))).toBe("malformed: the file is not a LARA list");
    expect(why(decode(flipBit(file, 8 * 30)))).toMatch(/^signature/);
    expect(why(decode(flipBit(file, 8 * file.length - 1)))).toBe("commitment: the list was altered");
  });
});
