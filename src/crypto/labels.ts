import { utf8 } from "../base/bytes.ts";

// The closing zero byte keeps any label from being a prefix of another.
const label = (purpose: string): Uint8Array => utf8(`LARA-v1-${purpose}\0`);

/** The first bytes of each hash and signature input. No two purposes share one. */
export const labels = {
  // Signed by the CA.
  certificate: label("certificate"),
  header: label("header"),
  layer: label("layer"),
  grant: label("grant"),
  // Signed by a client.
  application: label("application"),
  unsafeToken: label("ed25519-token"),
  unsafeBinding: label("ed25519-binding"),
  // Hashed.
  unsafeTokenHash: label("ed25519-token-hash"),
  listId: label("list-id"),
  filter: label("filter"),
  binding: label("binding"),
  seedsNonce: label("seeds-nonce"),
  seedsChallenge: label("seeds-challenge"),
  invitation: label("invitation"),
  walletBody: label("wallet-body"),
  walletLedger: label("wallet-ledger"),
  issuer: label("issuer"),
  checksum: label("checksum"),
  // Key derivation.
  signingKey: label("signing-key"),
  traceKey: label("trace-key"),
  batchKey: label("batch-key"),
  shardKey: label("shard-key"),
  sealingKey: label("sealing-key"),
} as const;

/** ChaCha20 nonces, 12 bytes each, one for each use of the keystream. */
export const streams = {
  keys: utf8("LARA-v1-keys"),
  padding: utf8("LARA-v1-pads"),
  sealing: utf8("LARA-v1-seal"),
} as const;
