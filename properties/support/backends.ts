import { noble } from "../../src/crypto/noble.ts";
import { accelerated } from "../../src/crypto/node.ts";
import { sodium } from "../../src/crypto/sodium.ts";

/** Every backend, for `describe.each`. */
export const BACKENDS = Object.entries({ noble, libsodium: sodium, "libsodium and the kernel": accelerated });
