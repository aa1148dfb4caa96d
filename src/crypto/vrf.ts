// ECVRF-EDWARDS25519-SHA512-ELL2 of RFC 9381, with three departures:
//   1. `suite_string` is "LARA-v1-ECVRF".
//   2. `encode_to_curve_salt` is empty, so every key shares one point H for each seed.
//   3. Associated data enters the nonce and the challenge.
// Given suite string 04, the public key before the seed and empty `ad`, this is the RFC's function.
import * as Redacted from "effect/Redacted";
import { concat, equal, utf8 } from "../base/bytes.ts";
import type { Backend } from "./backend.ts";
import { labels } from "./labels.ts";
import { joined, partOf, type Secret, type Suite } from "./suite.ts";

/** Our `suite_string`. */
export const SUITE_STRING = utf8("LARA-v1-ECVRF");

const PROOF_LENGTH = 80;

/** The `vrf` suite. */
export function vrf({ group, sha512 }: Backend, suiteString: Uint8Array = SUITE_STRING): Suite {
  // §5.4.1.2
  const dst = concat(utf8("ECVRF_edwards25519_XMD:SHA-512_ELL2_NU_"), suiteString);

  // RFC 8032 §5.1.5
  function expand(key: Secret): { x: Uint8Array; prefix: Uint8Array } {
    const digest = sha512(Redacted.value(key));
    digest[0] &= 248;
    digest[31] = (digest[31] & 127) | 64;
    return { x: digest.subarray(0, 32), prefix: digest.subarray(32) };
  }

  // §5.4.3, with `ad` after the five points.
  const challenge = (...parts: Uint8Array[]): Uint8Array =>
    sha512(suiteString, Uint8Array.of(2), ...parts, Uint8Array.of(0)).subarray(0, 16);

  // §5.2
  const tokenOf = (cleared: Uint8Array): Uint8Array =>
    sha512(suiteString, Uint8Array.of(3), cleared, Uint8Array.of(0));

  // Not in the RFC: Chaum and Pedersen's proof that Y and every Gamma have one logarithm, over all the bases.
  function over(count: number): Suite {
    const pointsIn = (bytes: Uint8Array): Uint8Array[] =>
      Array.from({ length: count }, (_, i) => partOf(bytes, i, count));
    const challengeOver = (...parts: Uint8Array[]): Uint8Array =>
      sha512(labels.seedsChallenge, Uint8Array.of(count), ...parts).subarray(0, 16);
    const proofLength = 32 * count + 48;

    return {
      ...suite,
      proofLength,
      evaluate: (key, Hs) => joined(pointsIn(Hs).map((H) => suite.evaluate(key, H))),

      prove(key, Hs, { witness: Gammas }, ad) {
        const { x, prefix } = expand(key);
        const Y = group.multiplyBase(x);
        // All that the challenge hashes and k does not decide, so that one k never meets two challenges.
        const k = group.reduce(sha512(labels.seedsNonce, prefix, Uint8Array.of(count), Y, Hs, Gammas, ad));
        const Vs = pointsIn(Hs).map((H) => group.multiply(k, H));
        const c = challengeOver(Y, Hs, Gammas, group.multiplyBase(k), ...Vs, ad);
        return { publicKey: Y, proof: concat(Gammas, c, group.multiplyAdd(c, x, k)) };
      },

      verify(Y, Hs, ad, proof) {
        if (Y.length !== 32 || proof.length !== proofLength) return undefined;
        const [Gammas, c, s] = [proof.subarray(0, -48), proof.subarray(-48, -32), proof.subarray(-32)];
        // s·base − c·image for each base. `commitments` does two at once, so an odd one out is done twice.
        const [bases, images] = [
          [undefined, ...pointsIn(Hs)],
          [Y, ...pointsIn(Gammas)],
        ];
        const recomputed: Uint8Array[] = [];
        const cleared: Array<Uint8Array | undefined> = [];
        for (let i = 0; i <= count; i += 2) {
          const next = Math.min(i + 1, count);
          const points = group.commitments(
            images[i],
            partOf(Hs, next - 1, count),
            images[next],
            c,
            s,
            bases[i],
          );
          if (!points) return undefined;
          [recomputed[i], recomputed[next]] = [points.U, points.V];
          [cleared[i], cleared[next]] = [points.clearedY, points.cleared];
        }
        if (!equal(c, challengeOver(Y, Hs, Gammas, ...recomputed, ad))) return undefined;
        return concat(
          ...pointsIn(Gammas).map((Gamma, i) => tokenOf(cleared[i + 1] ?? group.clearCofactor(Gamma))),
        );
      },
    };
  }

  const several: Suite[] = [];
  const suite: Suite = {
    proofLength: PROOF_LENGTH,
    over(count) {
      several[count] ??= over(count);
      return several[count];
    },
    publicKey: (key) => group.multiplyBase(expand(key).x),
    input: (seed) => group.encodeToCurve(seed, dst),

    evaluate(key, H) {
      const Gamma = group.multiply(expand(key).x, H);
      return { token: tokenOf(group.clearCofactor(Gamma)), witness: Gamma };
    },

    // §5.1
    prove(key, H, { witness: Gamma }, ad) {
      const { x, prefix } = expand(key);
      const Y = group.multiplyBase(x);
      // §5.4.2.2, with `ad`. Without it, two proofs would share k and give away x.
      const k = group.reduce(sha512(prefix, H, ad));
      const c = challenge(Y, H, Gamma, group.multiplyBase(k), group.multiply(k, H), ad);
      return { publicKey: Y, proof: concat(Gamma, c, group.multiplyAdd(c, x, k)) };
    },

    // §5.3. Stricter than the RFC, which lets Y and Gamma have a small-order component.
    verify(Y, H, ad, proof) {
      if (Y.length !== 32 || proof.length !== PROOF_LENGTH) return undefined;
      const Gamma = proof.subarray(0, 32);
      const c = proof.subarray(32, 48);
      const points = group.commitments(Y, H, Gamma, c, proof.subarray(48));
      if (!points || !equal(c, challenge(Y, H, Gamma, points.U, points.V, ad))) return undefined;
      return tokenOf(points.cleared);
    },
  };
  return suite;
}
