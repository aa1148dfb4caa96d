import * as Redacted from "effect/Redacted";
import { concat } from "../../../src/base/bytes.ts";
import { nodeCrypto as crypto } from "../../../src/crypto/node.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import { flipBit, seededBytes } from "../../support/random.ts";
import { groundProof, groundSignature, le, NON_CANONICAL, Point, scalarOf, T8, withLargeS } from "./curve.ts";

/** The vectors do not move with `LARA_SEED`. */
export const fixedBytes = (label: string) => seededBytes(label, 0);

export function tokens() {
  const random = fixedBytes("token");
  const { vrf } = crypto.suites;
  return [random(32), random(32)].flatMap((seed) =>
    [random(32), random(32)].flatMap((sk) =>
      [random(32), random(32)].map((ad) => {
        const H = vrf.input(seed);
        const evaluation = vrf.evaluate(Redacted.make(sk), H);
        const { publicKey: pk, proof } = vrf.prove(Redacted.make(sk), H, evaluation, ad);
        return { sk, seed, ad, pk, H, proof, token: evaluation.token };
      }),
    ),
  );
}

export function proofs() {
  const random = fixedBytes("proof");
  return SUITES.flatMap((suite) => {
    const { input, evaluate, prove, publicKey } = crypto.suites[suite];
    const [key, seed, ad] = [Redacted.make(random(32)), random(32), random(32)];
    const H = input(seed);
    const evaluation = evaluate(key, H);
    const { publicKey: pk, proof } = prove(key, H, evaluation, ad);
    const refused = (name: string, change: object) => ({
      name,
      suite,
      pk,
      seed,
      ad,
      proof,
      ...change,
      expect: "proof",
    });

    const common = [
      { name: "honest", suite, pk, seed, ad, proof, token: evaluation.token, expect: "accepted" },
      refused("another seed", { seed: random(32) }),
      refused("another ad", { ad: random(32) }),
      refused("another key", { pk: publicKey(Redacted.make(random(32))) }),
      refused("one bit altered", { proof: flipBit(proof, 300) }),
      refused("s + q", { proof: withLargeS(proof) }),
      refused("one byte short", { proof: proof.subarray(0, -1) }),
      refused("one byte long", { proof: concat(proof, Uint8Array.of(0)) }),
      refused("all zeros", { proof: new Uint8Array(proof.length) }),
    ];
    if (suite !== "vrf") return common;
    const x = scalarOf(random(64));
    const ground = groundProof(x, H, ad, {});
    const token = crypto.suites.vrf.verify(ground.pk, H, ad, ground.proof);
    return [
      ...common,
      { name: "a nonce of the prover's choice", suite, seed, ad, ...ground, token, expect: "accepted" },
      refused("Gamma has a small-order part; the equations hold", groundProof(x, H, ad, { inGamma: T8 })),
      refused("Y has a small-order part; the equations hold", groundProof(x, H, ad, { inY: T8 })),
      refused("Y and Gamma are the identity; the equations hold", groundProof(0n, H, ad, {})),
      refused(
        "Y and Gamma have order 8; the equations hold",
        groundProof(0n, H, ad, { inY: T8, inGamma: T8 }),
      ),
      refused("Gamma is not on the curve", { proof: concat(le(2n), proof.subarray(32)) }),
      refused("c and s are zero", { proof: concat(proof.subarray(0, 32), new Uint8Array(48)) }),
      ...NON_CANONICAL.map((point, i) =>
        refused(`non-canonical Gamma ${i + 1}`, { proof: concat(point, proof.subarray(32)) }),
      ),
    ];
  });
}

export function signatures() {
  const random = fixedBytes("signature");
  const [a, r] = [scalarOf(random(64)), scalarOf(random(64))];
  const honest = groundSignature(a, r, {});
  const accepted = (name: string, vector: object) => ({ name, ...vector, expect: "accepted" });
  const refused = (name: string, vector: object) => ({ name, ...honest, ...vector, expect: "signature" });
  const underIdentity = concat(Point.BASE.multiply(r).toBytes(), le(r));
  return [
    accepted("honest", honest),
    accepted("A has a small-order part; the cofactorless equation holds", groundSignature(a, r, { inA: T8 })),
    accepted(
      "A and R both have; the cofactorless equation holds",
      groundSignature(a, r, { inA: T8, inR: T8 }),
    ),
    refused(
      "A has a small-order part; only the cofactored equation holds",
      groundSignature(a, r, { inA: T8, holds: false }),
    ),
    refused(
      "R has a small-order part; only the cofactored equation holds",
      groundSignature(a, r, { inR: T8, holds: false }),
    ),
    refused("A has order 8", groundSignature(0n, r, { inA: T8 })),
    refused("A is the identity", groundSignature(0n, r, {})),
    refused("R is the identity", groundSignature(a, 0n, {})),
    refused("R has order 8", groundSignature(a, 0n, { inA: T8, inR: T8 })),
    refused("s + q", { signature: withLargeS(honest.signature) }),
    refused("another message", { message: Uint8Array.of(1, 2) }),
    ...NON_CANONICAL.map((pk, i) => refused(`non-canonical A ${i + 1}`, { pk, signature: underIdentity })),
  ];
}
