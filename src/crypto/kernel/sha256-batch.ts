/** Merkle-tree hashing in bulk. */
import { createHash } from "node:crypto";
import { type Kernel, threadKernel } from "./instance.ts";

interface Span {
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

const spanOf = (bytes: Uint8Array): Span => ({
  bytes,
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
});

/** Reads both ends of each message in a loop so short that the cache misses overlap. */
function prefetch(
  data: Uint8Array,
  starts: Uint32Array,
  ends: Uint32Array,
  from: number,
  to: number,
): number {
  let touched = 0;
  for (let i = from; i < to; i++) if (starts[i] < ends[i]) touched ^= data[starts[i]] ^ data[ends[i] - 1];
  return touched;
}

/** Copies `start..end` of the source to `at` in the target. A short copy is not worth making a view for. */
function copy(source: Span, start: number, end: number, target: Span, at: number): void {
  if (end - start > 256) {
    target.bytes.set(source.bytes.subarray(start, end), at);
    return;
  }
  let i = 0;
  for (; start + i + 4 <= end; i += 4)
    target.view.setInt32(at + i, source.view.getInt32(start + i, true), true);
  for (; start + i < end; i++) target.bytes[at + i] = source.bytes[start + i];
}

/**
 * Copies messages `from` to `to` into the kernel, each stretch of adjacent ones in a single copy. A message too
 * long for the kernel goes in as an empty one. Returns whether there was such a message.
 */
function stage(
  { bytes, words, layout }: Kernel,
  data: Uint8Array,
  starts: Uint32Array,
  ends: Uint32Array,
  from: number,
  to: number,
): boolean {
  const [source, memory] = [spanOf(data), spanOf(bytes)];
  // Stored, and soon overwritten, so that the reads are not optimised away.
  bytes[layout.DIGESTS] = prefetch(data, starts, ends, from, to);
  let skipped = false;
  // data[stretchStart..stretchEnd] is yet to be copied to `target`.
  let stretchStart = starts[from];
  let stretchEnd = stretchStart;
  let target = layout.MESSAGE_BYTES;
  for (let i = from, record = layout.MESSAGES / 4; i < to; i++, record += 2) {
    const start = starts[i];
    let length = ends[i] - start;
    if (length < 0 || ends[i] > data.length) throw new RangeError(`Range ${i} is not within the data`);
    if (length > layout.MAX_MESSAGE_LENGTH) {
      skipped = true;
      length = 0;
    }
    if (start !== stretchEnd) {
      copy(source, stretchStart, stretchEnd, memory, target);
      target += stretchEnd - stretchStart;
      stretchStart = start;
    }
    stretchEnd = start + length;
    words[record] = target + start - stretchStart;
    words[record + 1] = length;
  }
  copy(source, stretchStart, stretchEnd, memory, target);
  return skipped;
}

/**
 * SHA-256(the byte `prefix` ‖ data[starts[i]..ends[i]]) for each i, concatenated: the leaf and node hashes of
 * RFC 6962. Long messages go to `node:crypto`, which is faster once its cost for each call stops mattering.
 *
 * @throws RangeError if `prefix` is not a byte, or the ranges are unpaired or not within `data`.
 */
export function sha256Batch(
  prefix: number,
  data: Uint8Array,
  starts: Uint32Array,
  ends: Uint32Array,
): Uint8Array {
  if (prefix !== (prefix & 0xff)) throw new RangeError("The prefix must be a byte");
  if (starts.length !== ends.length) throw new RangeError("Every range must have a start and an end");
  const kernel = threadKernel();
  const { DIGESTS, MAX_MESSAGES, MAX_MESSAGE_LENGTH } = kernel.layout;
  const digests = new Uint8Array(32 * starts.length);
  for (let from = 0; from < starts.length; from += MAX_MESSAGES) {
    const to = Math.min(from + MAX_MESSAGES, starts.length);
    const skipped = stage(kernel, data, starts, ends, from, to);
    kernel.call.hashMessages(prefix, to - from);
    digests.set(kernel.bytes.subarray(DIGESTS, DIGESTS + 32 * (to - from)), 32 * from);
    for (let i = from; skipped && i < to; i++) {
      if (ends[i] - starts[i] <= MAX_MESSAGE_LENGTH) continue;
      const hash = createHash("sha256").update(Uint8Array.of(prefix));
      digests.set(hash.update(data.subarray(starts[i], ends[i])).digest(), 32 * i);
    }
  }
  return digests;
}
