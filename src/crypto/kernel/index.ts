/**
 * The WebAssembly kernel: fast, synchronous versions of five operations, which tests hold equal to noble.
 * docs/kernel.md describes its design and its limits.
 *
 * @module
 */
export { type Commitments, clearCofactor, commitments } from "./commitments.ts";
export { encodeToCurve } from "./encode-to-curve.ts";
export { type MintJob, type MintRun, mintEntries } from "./mint.ts";
export { sha256Batch } from "./sha256-batch.ts";
