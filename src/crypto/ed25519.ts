import * as Redacted from "effect/Redacted";
import { concat } from "../base/bytes.ts";
import type { Backend } from "./backend.ts";
import { labels } from "./labels.ts";
import { type Suite, sideBySide } from "./suite.ts";

/**
 * The paper's token, a hashed signature of the seed, with a second signature that binds `ad`.
 * UNSAFE (F1): a signer who picks another nonce gets another token, which no list holds.
 */
export function ed25519({ signer, verify, sha512 }: Backend): Suite {
  const tokenOf = (signature: Uint8Array): Uint8Array => sha512(labels.unsafeTokenHash, signature);
  const binding = (signature: Uint8Array, ad: Uint8Array): Uint8Array =>
    concat(labels.unsafeBinding, signature, ad);

  const suite: Suite = {
    proofLength: 128,
    over: (count) => sideBySide(suite, count),
    publicKey: (key) => signer(Redacted.value(key)).publicKey,
    input: (seed) => concat(labels.unsafeToken, seed),

    evaluate(key, input) {
      const signature = signer(Redacted.value(key)).sign(input);
      return { token: tokenOf(signature), witness: signature };
    },

    prove(key, _input, { witness }, ad) {
      const { publicKey, sign } = signer(Redacted.value(key));
      return { publicKey, proof: concat(witness, sign(binding(witness, ad))) };
    },

    verify(publicKey, input, ad, proof) {
      const signature = proof.subarray(0, 64);
      const valid =
        verify(publicKey, input, signature) && verify(publicKey, binding(signature, ad), proof.subarray(64));
      return valid ? tokenOf(signature) : undefined;
    },
  };
  return suite;
}
