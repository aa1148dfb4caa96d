import { ed25519 } from "@noble/curves/ed25519.js";
import * as Redacted from "effect/Redacted";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex } from "../../../src/base/bytes.ts";
import { cryptoOf } from "../../../src/crypto/crypto.ts";
import { noble } from "../../../src/crypto/noble.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import { vrf } from "../../../src/crypto/vrf.ts";
import {
  groundSignature,
  le,
  NON_CANONICAL,
  Point,
  q,
  scalarOf,
  T8,
  TORSION,
} from "../../formats/vectors/curve.ts";
import { BACKENDS } from "../../support/backends.ts";
import { scaled } from "../../support/depth.ts";
import { outside } from "../../support/outside.ts";
import { flipBit } from "../../support/random.ts";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const rfc8032 = outside("rfc8032-ed25519");
const rfc9381 = outside("rfc9381-edwards25519");

describe.each(BACKENDS)("%s", (_name, backend) => {
  test.skipIf(!rfc8032)("reproduces RFC 8032", () => {
    expect(rfc8032.vectors).toHaveLength(5);
    for (const { sk, pk, message, signature } of rfc8032.vectors) {
      const signer = backend.signer(fromHex(sk));
      expect([toHex(signer.publicKey), toHex(signer.sign(fromHex(message)))]).toEqual([pk, signature]);
      expect(backend.verify(fromHex(pk), fromHex(message), fromHex(signature))).toBe(true);
    }
  });

  // Examples 16 to 18 hash to the curve by trial and increment, which we do not use, so they supply H.
  test.skipIf(!rfc9381)("reproduces RFC 9381, given its suite string, the key as salt and no ad", () => {
    expect(rfc9381.vectors).toHaveLength(6);
    for (const vector of rfc9381.vectors) {
      const suite = vrf(backend, fromHex(vector.suite_string));
      const [key, H, ad] = [Redacted.make(fromHex(vector.sk)), fromHex(vector.H), new Uint8Array(0)];
      if (vector.suite_string === "04") expect(suite.input(fromHex(vector.pk + vector.alpha))).toEqual(H);
      const evaluation = suite.evaluate(key, H);
      const { publicKey, proof } = suite.prove(key, H, evaluation, ad);
      expect([publicKey, proof, evaluation.token].map(toHex)).toEqual([vector.pk, vector.pi, vector.beta]);
      expect(suite.verify(publicKey, H, ad, proof)).toEqual(evaluation.token);
    }
  });
});

/** Asserts that every backend gives the reference's answer, and returns it. */
function agreed(run) {
  const [reference, ...others] = BACKENDS.map(([, backend]) => run(backend));
  for (const other of others) expect(other).toEqual(reference);
  return reference;
}

const honestPoint = bytes(32).map((key) => noble.signer(key).publicKey);
const anyPoint = fc.oneof(
  honestPoint,
  bytes(32),
  fc.constantFrom(...TORSION.map((point) => point.toBytes()), ...NON_CANONICAL),
  fc
    .tuple(honestPoint, fc.constantFrom(...TORSION))
    .map(([point, torsion]) => Point.fromBytes(point).add(torsion).toBytes()),
  fc
    .tuple(fc.bigInt(0n, 18n), fc.bigInt(0n, 1n))
    .map(([above, sign]) => le(2n ** 255n - 19n + above + (sign << 255n))),
);
const anyScalar = fc.oneof(
  bytes(64).map((wide) => le(scalarOf(wide))),
  bytes(32),
  fc.constantFrom(0n, 1n, q - 1n, q, q + 1n, 2n ** 255n, 2n ** 256n - 1n).map((value) => le(value)),
);
const anyChallenge = fc.oneof(bytes(16), fc.constantFrom(le(0n, 16), le(2n ** 128n - 1n, 16)));

describe("the backends agree", () => {
  test.each(SUITES)("on %s tokens and proofs, and refuse any bit altered", (name) => {
    const property = fc.property(bytes(32), bytes(32), bytes(32), fc.nat(), (sk, seed, ad, bit) => {
      const key = Redacted.make(sk);
      const { token, verified, altered } = agreed((backend) => {
        const suite = cryptoOf(backend).suites[name];
        const input = suite.input(seed);
        const evaluation = suite.evaluate(key, input);
        const { publicKey, proof } = suite.prove(key, input, evaluation, ad);
        expect(publicKey).toEqual(suite.publicKey(key));
        const verified = suite.verify(publicKey, input, ad, proof);
        const altered = suite.verify(publicKey, input, ad, flipBit(proof, bit % (8 * proof.length)));
        return { token: evaluation.token, proof, verified, altered };
      });
      expect([verified, altered]).toEqual([token, undefined]);
    });
    fc.assert(property, { numRuns: scaled(12) });
  });

  test("on verification, with hostile points and scalars", () => {
    const outcomes = new Set();
    const mostlyHonest = fc.oneof(honestPoint, anyPoint);
    const property = fc.property(
      mostlyHonest,
      honestPoint,
      mostlyHonest,
      anyChallenge,
      anyScalar,
      (...input) => {
        outcomes.add(agreed(({ group }) => group.commitments(...input)) !== undefined);
      },
    );
    fc.assert(property, { numRuns: scaled(80) });
    expect(outcomes.size).toBe(2);
  });

  test("on signatures with hostile points and scalars", () => {
    const property = fc.property(anyPoint, anyPoint, anyScalar, bytes(4), (A, R, s, message) => {
      agreed(({ verify }) => verify(A, message, concat(R, s)));
    });
    fc.assert(property, { numRuns: scaled(60) });
  });

  test("control: noble's own strict mode accepts a signature that libsodium refuses", () => {
    const { pk, message, signature } = groundSignature(5n, 7n, { inR: T8, holds: false });
    expect(ed25519.verify(signature, message, pk, { zip215: false })).toBe(true);
    expect(agreed(({ verify }) => verify(pk, message, signature))).toBe(false);
  });

  test("on scalar arithmetic, streams, hashes and key exchange", () => {
    const input = [
      anyChallenge,
      anyScalar,
      anyScalar,
      fc.nat(2 ** 31),
      fc.uint8Array({ maxLength: 300 }),
      anyPoint,
    ] as const;
    const property = fc.property(...input, (c, x, k, block, data, point) => {
      agreed((backend) => ({
        sum: backend.group.multiplyAdd(c, x, k),
        stream: backend.keystream(x, c.subarray(0, 12), block, data.length),
        digests: [backend.sha256(c, data), backend.sha512(data, c)],
        batch: backend.sha256Batch(1, data, Uint32Array.of(0, 0), Uint32Array.of(0, data.length)),
        exchanged: [backend.x25519(x), backend.x25519(x, point)],
      }));
    });
    fc.assert(property, { numRuns: scaled(40) });
  });
});

test("ad enters the nonce: without it, two proofs give away the key", () => {
  const key = Redacted.make(new Uint8Array(32).fill(9));
  const keyLeaks = (backend) => {
    const suite = vrf(backend);
    const H = suite.input(new Uint8Array(32));
    const [a, b] = [1, 2].map(
      (n) => suite.prove(key, H, suite.evaluate(key, H), new Uint8Array(32).fill(n)).proof,
    );
    const difference = (from, to) =>
      Point.Fn.sub(scalarOf(a.subarray(from, to)), scalarOf(b.subarray(from, to)));
    const x = Point.Fn.div(difference(48, 80), difference(32, 48));
    return toHex(Point.BASE.multiply(x).toBytes()) === toHex(suite.publicKey(key));
  };
  // The nonce's is the only hash of three parts.
  const forgetful = {
    ...noble,
    sha512: (...parts) => noble.sha512(...(parts.length === 3 ? parts.slice(0, 2) : parts)),
  };
  expect([keyLeaks(noble), keyLeaks(forgetful)]).toEqual([false, true]);
});
