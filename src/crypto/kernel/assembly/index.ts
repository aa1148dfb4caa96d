/**
 * What the WebAssembly module exports; ../instance.ts has the matching type. Nothing here checks a length or a
 * count: the TypeScript callers do. There is no allocator, and every buffer but the table is static.
 */
export { CAPACITY, ENTRY } from "./batch";
export { COMMITMENTS, clearCofactor, computeCommitments, PROOF } from "./commitments";
export { MAP_INPUT, mapToCurve } from "./elligator";
export { encode } from "./field";
export { mul2, mul4, square2, square4 } from "./generated/limbs";
export { deriveKeys, MAX_SUITE_LENGTH, mintSlots, RUN_KEY, SLOTS, SUITE } from "./mint";
export { DIGESTS, hashMessages, MAX_MESSAGE_LENGTH, MAX_MESSAGES, MESSAGE_BYTES, MESSAGES } from "./sha256";
export { buildTable, multiplyInPlace, TABLE_POINT, tableEntries, tableStart } from "./table";
