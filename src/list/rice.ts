// Golomb-Rice coding of a set of integers. Each is written as its gap, the count of integers skipped
// since the one before: ⌊gap / 2^r⌋ zero bits, a one bit, then the gap's low r bits. Bits fill each byte
// from the most significant, and zeros pad the last.

/** Bits move in groups no wider than this, to stay within 31-bit arithmetic. */
const GROUP = 20;

/** Decodes `data[start..end]` into `out`, and returns the number of values. */
export function decodeRice(
  data: Uint8Array,
  start: number,
  end: number,
  r: number,
  out: Float64Array,
): number {
  let at = start;
  let buffer = 0; // the `held` bits read but not yet used
  let held = 0;
  let value = -1;
  for (let count = 0; ; count++) {
    let gap = 0;
    while (buffer === 0) {
      if (at >= end) return count;
      gap += held;
      buffer = data[at++];
      held = 8;
    }
    const afterOne = 31 - Math.clz32(buffer);
    gap += held - afterOne - 1;
    held = afterOne;
    buffer &= (1 << held) - 1;

    for (let left = r; left > 0; left -= GROUP) {
      const width = Math.min(left, GROUP);
      for (; held < width; held += 8) {
        if (at >= end) return count;
        buffer = (buffer << 8) | data[at++];
      }
      held -= width;
      gap = gap * (1 << width) + (buffer >>> held);
      buffer &= (1 << held) - 1;
    }
    value += gap + 1;
    out[count] = value;
  }
}

/** Writes the low `width` bits of `bits` at `position`, then zeros. Returns the position after the bits. */
function writeBits(out: Uint8Array, position: number, bits: number, width: number): number {
  const at = position >>> 3;
  const used = position & 7;
  const placed = (bits << (32 - width)) >>> used;
  out[at] = (out[at] & (0xff00 >> used)) | (placed >>> 24);
  out[at + 1] = placed >>> 16;
  out[at + 2] = placed >>> 8;
  out[at + 3] = placed;
  return position + width;
}

/**
 * Encodes the first `count` of the strictly ascending `values` into `out`, and returns the length. It may
 * clear three bytes more. Precondition: r is from 1 to 40.
 */
export function encodeRice(values: Float64Array, count: number, r: number, out: Uint8Array): number {
  const lowWidth = Math.min(r, GROUP);
  const highWidth = r - lowWidth;
  const unit = (1 << lowWidth) * (1 << highWidth);
  let position = 0;
  let previous = -1;
  for (let i = 0; i < count; i++) {
    const gap = values[i] - previous - 1;
    previous = values[i];

    let zeros = Math.floor(gap / unit);
    for (; zeros >= GROUP; zeros -= GROUP) position = writeBits(out, position, 0, GROUP);
    position = writeBits(out, position, 1, (zeros | 0) + 1);
    if (highWidth > 0) position = writeBits(out, position, gap / (1 << GROUP), highWidth);
    position = writeBits(out, position, gap, lowWidth);
  }
  return Math.ceil(position / 8);
}
