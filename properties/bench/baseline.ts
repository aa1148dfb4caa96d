// What the targets are measured against: libsodium called directly, with nothing allocated in a loop.
import { randomBytes } from "node:crypto";
import na from "sodium-native";

const message = randomBytes(32);
const signature = new Uint8Array(64);
const digest = new Uint8Array(32);

// Few enough to stay in the cache, which favours the baseline.
const keys = Array.from({ length: 256 }, () => {
  const pair = { publicKey: new Uint8Array(32), secretKey: new Uint8Array(64) };
  na.crypto_sign_seed_keypair(pair.publicKey, pair.secretKey, randomBytes(32));
  return pair;
});

/** The paper's tokens at their best: an Ed25519 signature and a SHA-256 each, with keys already expanded. */
export function paperTokens(count: number, each?: (token: Uint8Array) => void): void {
  for (let i = 0; i < count; i++) {
    na.crypto_sign_detached(signature, message, keys[i % keys.length].secretKey);
    na.crypto_hash_sha256(digest, signature);
    each?.(digest);
  }
}

/** The least that the paper's authentication computes: one signature and three verifications. */
export function paperAuthentications(count: number): void {
  for (let i = 0; i < count; i++) {
    const { publicKey, secretKey } = keys[i % keys.length];
    na.crypto_sign_detached(signature, message, secretKey);
    for (let check = 0; check < 3; check++) {
      if (!na.crypto_sign_verify_detached(signature, message, publicKey)) throw new Error("bad signature");
    }
  }
}
