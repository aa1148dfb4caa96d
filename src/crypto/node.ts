import type { Backend } from "./backend.ts";
import { type Crypto, cryptoOf } from "./crypto.ts";
import { commitments, encodeToCurve, sha256Batch } from "./kernel/index.ts";
import { sodium } from "./sodium.ts";

/** libsodium for everything that touches a secret, and the kernel for three public operations. */
export const accelerated: Backend = {
  ...sodium,
  sha256Batch,
  group: { ...sodium.group, encodeToCurve, commitments },
};

/** The default on Node. */
export const nodeCrypto: Crypto = cryptoOf(accelerated);
