/** The kernel's five functions equal noble's. */
import { chacha20 } from "@noble/ciphers/chacha.js";
import { ED25519_TORSION_SUBGROUP, ed25519, ed25519_hasher } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesBE, numberToBytesLE } from "@noble/curves/utils.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { mapToCurve } from "../../../src/crypto/kernel/encode-to-curve.ts";
import {
  clearCofactor,
  commitments,
  encodeToCurve,
  type MintJob,
  mintEntries,
  sha256Batch,
} from "../../../src/crypto/kernel/index.ts";
import { threadKernel } from "../../../src/crypto/kernel/instance.ts";
import { chooseWindows, prepareTable } from "../../../src/crypto/kernel/mint.ts";

const { Point } = ed25519;
type Point = typeof Point.BASE;
const p = Point.Fp.ORDER;
const q = Point.Fn.ORDER;
const torsion = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));
const kernel = threadKernel();

const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });
const primeOrderPoint = fc.bigInt(1n, q - 1n).map((k) => Point.BASE.multiplyUnsafe(k));
const le = (value: bigint, length = 32) => numberToBytesLE(value, length);

/** Integers of a given size, many of them made of long runs of ones and zeros. */
const integer = (bits: number) =>
  fc.oneof(
    bytes(Math.ceil(bits / 8)).map((random) => BigInt.asUintN(bits, bytesToNumberLE(random))),
    fc
      .array(fc.integer({ min: 0, max: bits }), { maxLength: 4 })
      .map((edges) => edges.reduce((value, edge) => value ^ ((1n << BigInt(edge)) - 1n), 0n)),
  );

/** Encodings that are not those of a point of prime order, though some decode under laxer rules. */
const badEncodings = [
  ...torsion.map((point) => point.toBytes()),
  ...torsion.filter((point) => !point.is0()).map((point) => Point.BASE.add(point).toBytes()),
  ...Array.from({ length: 19 }, (_, y) => [le(p + BigInt(y)), le(p + BigInt(y) + 2n ** 255n)]).flat(),
  le(1n + 2n ** 255n), // x = -0
  le(p - 1n + 2n ** 255n),
  le(2n), // off the curve
  new Uint8Array(31),
];

describe("mintEntries", () => {
  const H = Point.BASE.multiply(0xbadc0ffeen).precompute(6);
  const key = sha256(utf8ToBytes("a client's secret"));
  const job: MintJob = {
    suiteString: utf8ToBytes("LARA-v1-ECVRF"),
    point: H.toBytes(),
    runs: [{ key, first: 0, count: 5 }],
    expected: 1,
  };

  function clearedProduct(point: Point, scalar: Uint8Array): Uint8Array {
    const clamped = (bytesToNumberLE(scalar) & (2n ** 254n - 8n)) | (2n ** 254n);
    return point.multiplyUnsafe((8n * clamped) % q).toBytes();
  }

  function entry(suiteString: Uint8Array, point: Point, key: Uint8Array, index: number): Uint8Array {
    const block = chacha20(key, utf8ToBytes("LARA-v1-keys"), new Uint8Array(64), undefined, index >>> 1);
    const secretKey = block.subarray(32 * (index % 2)).subarray(0, 32);
    const product = clearedProduct(point, sha512(secretKey).subarray(0, 32));
    return sha512(concatBytes(suiteString, Uint8Array.of(3), product, Uint8Array.of(0))).slice(0, 16);
  }

  test("equals the definition for any suite, point, runs and expected size", () => {
    const run = fc.record({ key: bytes(32), first: integer(32).map(Number), count: fc.nat(5) });
    const runs = fc.array(
      run.map((r) => ({ ...r, first: Math.min(r.first, 2 ** 32 - r.count) })),
      { maxLength: 4 },
    );
    const suite = fc.oneof(fc.uint8Array({ maxLength: 77, size: "max" }), bytes(77));
    fc.assert(
      fc.property(suite, primeOrderPoint, runs, fc.nat(5000), (suiteString, point, runs, expected) => {
        const entries = runs.flatMap(({ key, first, count }) =>
          Array.from({ length: count }, (_, i) => entry(suiteString, point, key, first + i)),
        );
        const minted = mintEntries({ suiteString, point: point.toBytes(), runs, expected });
        expect(minted).toEqual(concatBytes(...entries));
      }),
      { numRuns: 25 },
    );
  });

  test("does not depend on where batches and runs end", () => {
    const { CAPACITY } = kernel.layout;
    const total = 2 * CAPACITY + 1;
    const whole = mintEntries({ ...job, runs: [{ key, first: 0, count: total }] });
    for (const i of [0, Math.ceil(total / 3) - 1, Math.ceil(total / 3), total - 1]) {
      expect(whole.slice(16 * i, 16 * i + 16)).toEqual(entry(job.suiteString, H, key, i));
    }
    for (const count of [1, CAPACITY - 1, CAPACITY, CAPACITY + 1, 2 * CAPACITY]) {
      const singles = Array.from({ length: count }, (_, i) => ({ key, first: i + 1, count: 1 }));
      const minted = mintEntries({ ...job, runs: singles });
      expect(bytesToHex(minted)).toBe(bytesToHex(whole.subarray(16, 16 * (count + 1))));
    }
  });

  // From the smallest table to the largest, so that each replaces the one before.
  const sizes = new Set(Array.from({ length: 120 }, (_, i) => chooseWindows(kernel, 1.2 ** i)));
  test.each([...sizes])("multiplies extreme scalars with %i windows", (windows) => {
    if (windows === Math.max(...sizes)) kernel.table = undefined;
    prepareTable(kernel, job.point, windows);
    expect(kernel.table?.windows).toBe(windows);
    // Digits 0111… and 1000… select a window's first entry, and all zeros or all ones its last.
    let signBits = 0n;
    for (let w = 1; w <= windows; w++) signBits |= 1n << BigInt(2 + Math.floor((252 * w) / windows));
    const ones = 2n ** 256n - 1n;
    const extremes = [0n, 8n, ones, ones - 8n, signBits, ones ^ signBits, 5n * q - 1n, 6n * q + 2n];
    fc.assert(
      fc.property(fc.array(integer(256), { minLength: 12, maxLength: 15 }), (others) => {
        const scalars = [...extremes, ...others].map((scalar) => le(scalar));
        const { SLOTS } = kernel.layout;
        kernel.bytes.set(concatBytes(...scalars), SLOTS);
        kernel.call.multiplyInPlace(SLOTS, scalars.length);
        const products = scalars.map((scalar) => clearedProduct(H, scalar));
        expect(kernel.read(SLOTS, 32 * scalars.length)).toEqual(concatBytes(...products));
      }),
      { numRuns: 1 },
    );
  });

  test("keeps a table that is good enough, and not the caller's array", () => {
    const point = Buffer.from(Point.BASE.toBytes());
    mintEntries({ ...job, point, expected: 1000 });
    const table = kernel.table;
    mintEntries({ ...job, point, expected: 10 });
    expect(kernel.table).toBe(table);
    point.set(job.point);
    expect(mintEntries({ ...job, point }).slice(0, 16)).toEqual(entry(job.suiteString, H, key, 0));
  });

  test("leaves nothing in memory that depends on a key", () => {
    const memoryAfter = (key: Uint8Array) => {
      mintEntries({ ...job, runs: [{ key, first: 3, count: 100 }] });
      return Buffer.from(kernel.bytes);
    };
    expect(memoryAfter(key).equals(memoryAfter(sha256(key)))).toBe(true);
  });

  test("refuses a job outside its domain, and still works afterwards", () => {
    const before = mintEntries(job);
    const changes: Partial<MintJob>[] = [
      ...badEncodings.map((point) => ({ point })),
      { suiteString: new Uint8Array(78) },
      { runs: [{ key: key.subarray(1), first: 0, count: 1 }] },
      { runs: [{ key, first: 2 ** 32 - 1, count: 2 }] },
      { runs: [{ key, first: -1, count: 2 }] },
      { runs: [{ key, first: 0, count: 0.5 }] },
    ];
    for (const change of changes) expect(() => mintEntries({ ...job, ...change })).toThrow(RangeError);
    expect(mintEntries(job)).toEqual(before);
  });
});

describe("encodeToCurve", () => {
  test("equals noble's, with tags long enough to be hashed too", () => {
    const dst = fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" });
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 200, size: "max" }), dst, (message, DST) => {
        expect(encodeToCurve(message, DST)).toEqual(ed25519_hasher.encodeToCurve(message, { DST }).toBytes());
      }),
    );
  });

  test("maps extreme field elements as noble does", () => {
    // For a prime field noble takes one integer and returns a point, though its types say otherwise.
    const reference = ed25519_hasher.mapToCurve as unknown as (r: bigint) => Point;
    const examples = [0n, 1n, p - 1n, p, p + 1n, p << 128n, 2n ** 384n - 1n].map((r): [bigint] => [r]);
    fc.assert(
      fc.property(integer(384), (r) => {
        expect(mapToCurve(kernel, numberToBytesBE(r, 48))).toEqual(reference(r % p).toBytes());
      }),
      { examples },
    );
  });
});

describe("clearCofactor", () => {
  test("equals noble's, with any small-order component", () => {
    fc.assert(
      fc.property(fc.oneof(primeOrderPoint, fc.constant(Point.ZERO)), fc.constantFrom(...torsion), (P, T) => {
        expect(clearCofactor(P.add(T).toBytes())).toEqual(P.clearCofactor().toBytes());
      }),
    );
  });

  test("refuses what is not a canonical point", () => {
    for (const bad of [le(2n), le(p + 1n), le(1n, 31)]) expect(() => clearCofactor(bad)).toThrow(RangeError);
  });
});

describe("commitments", () => {
  const B = Point.BASE.toBytes();
  const [c, s] = [le(5n, 16), le(7n)];

  function expectDefinition(Y: Point, H: Point, Gamma: Point, c: bigint, s: bigint): void {
    expect(commitments(Y.toBytes(), H.toBytes(), Gamma.toBytes(), le(c, 16), le(s))).toEqual({
      U: Point.BASE.multiplyUnsafe(s).subtract(Y.multiplyUnsafe(c)).toBytes(),
      V: H.multiplyUnsafe(s).subtract(Gamma.multiplyUnsafe(c)).toBytes(),
      cleared: Gamma.clearCofactor().toBytes(),
    });
  }

  test("equals the definition, whether or not H repeats", () => {
    const H = fc.oneof(primeOrderPoint, fc.constant(Point.BASE.double()));
    const s = fc.oneof(integer(252), fc.bigInt(2n ** 252n, q - 1n));
    fc.assert(fc.property(primeOrderPoint, H, primeOrderPoint, integer(128), s, expectDefinition), {
      numRuns: 60,
    });
  });

  test("allows zero scalars and the identity as a result", () => {
    const H = Point.BASE.multiply(9n);
    for (const c of [0n, 1n, 2n ** 128n - 1n]) {
      for (const s of [0n, 3n * c, q - 1n])
        expectDefinition(Point.BASE.multiply(3n), H, H.multiply(3n), c, s);
    }
  });

  test("accepts exactly one of the eight cosets of the subgroup", () => {
    fc.assert(
      fc.property(primeOrderPoint, (point) => {
        for (const offset of torsion) {
          const encoding = point.add(offset).toBytes();
          expect(commitments(encoding, B, B, c, s) !== undefined).toBe(offset.is0());
          expect(commitments(B, B, encoding, c, s) !== undefined).toBe(offset.is0());
        }
      }),
      { numRuns: 40 },
    );
  });

  test("judges arbitrary strings as noble does", () => {
    const hasPrimeOrder = (encoding: Uint8Array) =>
      ed25519.utils.isValidPublicKey(encoding, false) &&
      !Point.fromBytes(encoding).is0() &&
      Point.fromBytes(encoding).isTorsionFree();
    fc.assert(
      fc.property(integer(256), (value) => {
        expect(commitments(B, B, le(value), c, s) !== undefined).toBe(hasPrimeOrder(le(value)));
      }),
      { numRuns: 200 },
    );
  });

  test("refuses small-order, mixed-order and non-canonical points, and large scalars", () => {
    for (const bad of badEncodings) {
      expect(commitments(bad, B, B, c, s)).toBeUndefined();
      expect(commitments(B, B, bad, c, s)).toBeUndefined();
    }
    for (const large of [q, q + 1n, 2n ** 253n, 2n ** 256n - 1n]) {
      expect(commitments(B, B, B, c, le(large))).toBeUndefined();
    }
    expect(commitments(B, B, B, s, s)).toBeUndefined();
    for (const H of [le(2n), le(p), le(1n + 2n ** 255n)]) expect(commitments(B, H, B, c, s)).toBeUndefined();
    expectDefinition(Point.BASE, Point.BASE, Point.BASE, 5n, 7n);
  });
});

describe("sha256Batch", () => {
  const data = chacha20(new Uint8Array(32), new Uint8Array(12), new Uint8Array(400_000));

  /** Each message starts where it says, or else where the one before ended. */
  function expectDefinition(prefix: number, messages: { start: number | null; length: number }[]): void {
    const starts = new Uint32Array(messages.length);
    const ends = new Uint32Array(messages.length);
    const digests = messages.map(({ start, length }, i) => {
      starts[i] = start ?? ends[i - 1] ?? 0;
      ends[i] = starts[i] + length;
      return bytesToHex(sha256(concatBytes(Uint8Array.of(prefix), data.subarray(starts[i], ends[i]))));
    });
    expect(bytesToHex(sha256Batch(prefix, data, starts, ends))).toBe(digests.join(""));
  }

  test("equals noble's for adjacent, scattered and overlapping ranges", () => {
    const message = fc.record({
      start: fc.option(fc.nat(10_000), { freq: 2 }),
      length: fc.oneof(fc.constant(64), fc.nat(130), fc.nat(600)),
    });
    const messages = fc.oneof(fc.array(message), fc.array(message, { maxLength: 600, size: "max" }));
    fc.assert(fc.property(fc.nat(255), messages, expectDefinition), { numRuns: 60 });
  });

  test("equals noble's at every short length, and at the limits of its buffers", () => {
    const { MAX_MESSAGES, MAX_MESSAGE_LENGTH } = kernel.layout;
    const adjacent = (lengths: number[]) => lengths.map((length) => ({ start: null, length }));
    expectDefinition(0, adjacent([...Array(600).keys(), 65536, 0]));
    for (const count of [MAX_MESSAGES, MAX_MESSAGES + 1]) {
      expectDefinition(1, adjacent(Array(count).fill(MAX_MESSAGE_LENGTH)));
    }
  });

  test("refuses ranges outside the data, and a prefix that is not a byte", () => {
    const call = (prefix: number, starts: number[], ends: number[]) => () =>
      sha256Batch(prefix, data, Uint32Array.from(starts), Uint32Array.from(ends));
    expect(call(0, [2], [1])).toThrow(RangeError);
    expect(call(0, [0], [data.length + 1])).toThrow(RangeError);
    expect(call(0, [0], [])).toThrow(RangeError);
    expect(call(256, [0], [1])).toThrow(RangeError);
  });
});
