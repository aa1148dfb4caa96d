// ECVRF-EDWARDS25519-SHA512-ELL2 of RFC 9381, with three departures:
//   1. `suite_string` is "LARA-v1-ECVRF".
//   2. `encode_to_curve_salt` is empty, so every key shares one point H for each seed.
//   3. Associated data enters the nonce and the challenge.
// Given suite string 04, the public key before the seed and empty `ad`, this is the RFC's function.
import * as Redacted from "effect/Redacted";
import { concat, equal, utf8 } from "../base/bytes.ts";
import type { Backend } from "./backend.ts";
import type { Secret, Suite } from "./suite.ts";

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

  return {
    proofLength: PROOF_LENGTH,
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
}
