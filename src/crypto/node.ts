import type { Backend } from "./backend.ts";
import { type Crypto, cryptoOf } from "./crypto.ts";
import { clearCofactor, commitments, encodeToCurve, sha256Batch } from "./kernel/index.ts";
import { sodium } from "./sodium.ts";

/** libsodium for everything that touches a key, and the kernel for four operations that see none. */
export const accelerated: Backend = {
  ...sodium,
  sha256Batch,
  group: { ...sodium.group, encodeToCurve, clearCofactor, commitments },
};

/** The default on Node. */
export const nodeCrypto: Crypto = cryptoOf(accelerated);
