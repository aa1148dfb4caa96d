/** The stages of minting. Each token of a batch has a 32-byte slot: first its key, then scalar, point, token. */
import { CAPACITY } from "./batch";
import { keystreamBlock } from "./chacha20";
import { hashInPlace } from "./sha512";
import { multiplyInPlace } from "./table";

/** The longest suite string that leaves a token's hash input within one block. */
export const MAX_SUITE_LENGTH = 111 - 34;

/** Input: the ChaCha20 key of a run. */
export const RUN_KEY = memory.data(32, 16);

/** Input: the suite string, with room for a byte more. */
export const SUITE = memory.data(MAX_SUITE_LENGTH + 1, 16);

/** The slots, and a few bytes that reading a window of the last scalar may overlap. */
export const SLOTS = memory.data(32 * CAPACITY + 4, 16);

const BLOCK = memory.data(64, 16);

/** Fills `count` slots, starting at `slot`, with the pseudonym keys of RUN_KEY from index `first` on. */
export function deriveKeys(slot: i32, first: u32, count: i32): void {
  for (let i = 0; i < count; i++) {
    const index = first + i;
    if (i === 0 || (index & 1) === 0) keystreamBlock(BLOCK, RUN_KEY, index >> 1);
    const key = BLOCK + 32 * (index & 1);
    const out = SLOTS + 32 * (slot + i);
    v128.store(out, v128.load(key));
    v128.store(out, v128.load(key, 16), 16);
  }
}

/** Turns the keys in the first `count` slots into 16-byte list entries, packed at the start of SLOTS. */
export function mintSlots(count: i32, suiteLength: i32): void {
  hashInPlace(SLOTS, count, SUITE, 0, 0); // RFC 8032, section 5.1.5
  multiplyInPlace(SLOTS, count);
  store<u8>(SUITE + suiteLength, 0x03);
  hashInPlace(SLOTS, count, SUITE, suiteLength + 1, 1); // RFC 9381, section 5.2
  for (let i = 0; i < count; i++) v128.store(SLOTS + 16 * i, v128.load(SLOTS + 32 * i));
}
