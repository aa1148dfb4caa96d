// Ed25519 for the paper's scheme. It comes from a library that the product does not use, so an attack that
// works here owes nothing to the product's own cryptography.
import * as ed25519 from "@noble/ed25519";
import { sha512 } from "@noble/hashes/sha2.js";

ed25519.hashes.sha512 = sha512;

/** The public key of a 32-byte private key. */
export const publicKeyOf = (key: Uint8Array): Uint8Array => ed25519.getPublicKey(key);

/** The deterministic signature of RFC 8032. */
export const sign = (key: Uint8Array, message: Uint8Array): Uint8Array => ed25519.sign(message, key);

/** The library's stricter rule: canonical encodings, no key of small order, and the cofactored equation. */
export const verify = (publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean =>
  ed25519.verify(signature, message, publicKey, { zip215: false });
