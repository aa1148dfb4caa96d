import type { Hashing } from "./backend.ts";
import { labels } from "./labels.ts";

/** Four bytes that catch damage to text which people copy or save. They do not stop tampering. */
export const checksum = (hashing: Hashing, bytes: Uint8Array): Uint8Array =>
  hashing.sha256(labels.checksum, bytes).subarray(0, 4);
