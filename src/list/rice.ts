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

/** Encodes the first `count` of the strictly ascending `values` into `out`, and returns the length. */
export function encodeRice(values: Float64Array, count: number, r: number, out: Uint8Array): number {
  const unit = 2 ** r;
  let length = 0;
  let buffer = 0; // its low `held` bits are not yet written
  let held = 0;
  let previous = -1;
  for (let i = 0; i < count; i++) {
    const gap = values[i] - previous - 1;
    previous = values[i];

    for (let zeros = Math.floor(gap / unit); zeros > 0; zeros--) {
      buffer <<= 1;
      if (++held === 8) {
        out[length++] = buffer;
        held = 0;
      }
    }
    buffer = (buffer << 1) | 1;
    held++;

    // r is below 2·GROUP, so the low bits go in one group or two.
    for (let left = r; left > 0; ) {
      const width = left > GROUP ? left - GROUP : left;
      left -= width;
      buffer = (buffer << width) | ((left > 0 ? gap / (1 << GROUP) : gap) & ((1 << width) - 1));
      for (held += width; held >= 8; held -= 8) out[length++] = buffer >>> (held - 8);
    }
  }
  if (held > 0) out[length++] = buffer << (8 - held);
  return length;
}
