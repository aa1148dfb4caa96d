/** Mints revocation-list entries in bulk. */
import { equalBytes } from "@noble/curves/utils.js";
import { type Kernel, threadKernel } from "./instance.ts";

/** Consecutive pseudonyms whose keys come from one ChaCha20 keystream. */
export interface MintRun {
  /** The 32-byte ChaCha20 key. */
  readonly key: Uint8Array;
  /** The index of the first pseudonym. All indices are below 2^32. */
  readonly first: number;
  /** How many pseudonyms there are. */
  readonly count: number;
}

/** One shard of a list's tokens. */
export interface MintJob {
  /** The ECVRF suite string, at most 77 bytes. */
  readonly suiteString: Uint8Array;
  /** The list's point H, which must have prime order. */
  readonly point: Uint8Array;
  /** The pseudonyms, in the order of the output. */
  readonly runs: ReadonlyArray<MintRun>;
  /** How many tokens this thread will mint under `point` in all. It affects only speed and memory. */
  readonly expected: number;
}

const ENTRY_LENGTH = 16;

/** The fewest windows, which make the largest table, and the most. */
const MIN_WINDOWS = 15;
const MAX_WINDOWS = 42;

/** What building a table entry costs, in additions of one to a sum. */
const BUILD_COST = 1.3;

/** A longer job keeps its table apart, so that the short ones which interrupt it do not make it build another. */
const BULK = 1 << 19;

/** The number of windows that makes building a table and minting `tokens` with it cheapest. */
export function chooseWindows(kernel: Kernel, tokens: number): number {
  const cost = (windows: number) => BUILD_COST * kernel.call.tableEntries(windows) + tokens * windows;
  let best = MIN_WINDOWS;
  for (let windows = best + 1; windows <= MAX_WINDOWS; windows++) {
    if (cost(windows) < cost(best)) best = windows;
  }
  return best;
}

/** Makes the kernel's table one for `point` that has at most `windows` windows. */
export function prepareTable(kernel: Kernel, point: Uint8Array, windows: number): void {
  const { call, layout, table } = kernel;
  if (table && table.windows <= windows && equalBytes(table.point, point)) return;
  if (point.length !== 32) throw new RangeError("The point must be 32 bytes long");
  kernel.reserve(call.tableStart() + call.tableEntries(windows) * layout.ENTRY);
  kernel.bytes.set(point, layout.TABLE_POINT);
  kernel.table = undefined;
  if (!call.buildTable(windows)) throw new RangeError("The point must be canonical and have prime order");
  kernel.table = { point: Uint8Array.from(point), windows };
}

function checkRun({ key, first, count }: MintRun): void {
  if (key.length !== 32) throw new RangeError("A run's key must be 32 bytes long");
  if (![first, count].every((n) => Number.isInteger(n) && n >= 0) || first + count > 2 ** 32) {
    throw new RangeError("A run's indices must be integers in [0, 2^32)");
  }
}

/** Fills `entries` from the runs, in batches of nearly equal size: each pays for its own inversions. */
function mintBatches(kernel: Kernel, { suiteString, runs }: MintJob, entries: Uint8Array): void {
  const { bytes, call, layout } = kernel;
  const total = entries.length / ENTRY_LENGTH;
  const batchSize = Math.ceil(total / Math.ceil(total / layout.CAPACITY));
  bytes.set(suiteString, layout.SUITE);
  let minted = 0;
  let filled = 0;
  for (const { key, first, count } of runs) {
    bytes.set(key, layout.RUN_KEY);
    for (let done = 0; done < count; ) {
      const taken = Math.min(count - done, batchSize - filled);
      call.deriveKeys(filled, first + done, taken);
      done += taken;
      filled += taken;
      if (filled < batchSize && minted + filled < total) continue;
      call.mintSlots(filled, suiteString.length);
      entries.set(bytes.subarray(layout.SLOTS, layout.SLOTS + filled * ENTRY_LENGTH), minted * ENTRY_LENGTH);
      minted += filled;
      filled = 0;
    }
  }
}

/**
 * The first 16 bytes of the token of every pseudonym in the job, concatenated.
 *
 * Pseudonym i of a run has as its secret key bytes 32·i to 32·i + 32 of the ChaCha20 keystream with the nonce
 * "LARA-v1-keys". Its token is SHA-512(suiteString ‖ 03 ‖ 8·x·H ‖ 00), where x is that key's RFC 8032 scalar.
 *
 * Not constant-time: the addresses of table look-ups depend on x.
 *
 * @throws RangeError if the job breaks a condition stated on its fields.
 */
export function mintEntries(job: MintJob): Uint8Array {
  const kernel = threadKernel(job.expected > BULK ? "bulk" : "usual");
  if (job.suiteString.length > kernel.layout.MAX_SUITE_LENGTH) {
    throw new RangeError(`The suite string must be at most ${kernel.layout.MAX_SUITE_LENGTH} bytes long`);
  }
  job.runs.forEach(checkRun);
  const total = job.runs.reduce((sum, run) => sum + run.count, 0);
  const entries = new Uint8Array(total * ENTRY_LENGTH);
  try {
    prepareTable(kernel, job.point, chooseWindows(kernel, Math.max(job.expected, total)));
    mintBatches(kernel, job, entries);
  } finally {
    kernel.wipe();
  }
  return entries;
}
