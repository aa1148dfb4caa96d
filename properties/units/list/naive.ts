// Slow, literal transcriptions of the definitions. They share no code with src/list.
import { createHash } from "node:crypto";

export const sha256 = (...parts: Array<Uint8Array | string>): Uint8Array =>
  new Uint8Array(parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest());

export const join = (parts: readonly Uint8Array[]): Uint8Array => new Uint8Array(Buffer.concat(parts));

/** `bytes` in consecutive pieces of `size`. The last may be shorter. */
export const cut = (bytes: Uint8Array, size: number): Uint8Array[] =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(size * i, size * (i + 1)));

/** The largest power of two below n. */
const split = (n: number): number => 2 ** ((n - 1).toString(2).length - 1);

/** MTH of RFC 6962 §2.1. */
export function root(leaves: readonly Uint8Array[]): Uint8Array {
  if (leaves.length === 0) return sha256();
  if (leaves.length === 1) return sha256("\x00", leaves[0]);
  const k = split(leaves.length);
  return sha256("\x01", root(leaves.slice(0, k)), root(leaves.slice(k)));
}

/** PATH of RFC 6962 §2.1.1. */
export function path(m: number, leaves: readonly Uint8Array[]): Uint8Array {
  if (leaves.length === 1) return join([]);
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  return join(m < k ? [path(m, left), root(right)] : [path(m - k, right), root(left)]);
}

/** The Golomb-Rice code of ascending `values`, by way of a string of bits. */
export function rice(values: readonly number[], r: number): Uint8Array {
  const unit = 1n << BigInt(r);
  const codes = values.map((value, i) => {
    const gap = BigInt(value) - BigInt(values[i - 1] ?? -1) - 1n;
    return "0".repeat(Number(gap / unit)) + (unit + (gap % unit)).toString(2);
  });
  return Uint8Array.from(codes.join("").match(/.{1,8}/g) ?? [], (bits) => Number(`0b${bits.padEnd(8, "0")}`));
}

const integer = (bytes: Uint8Array): bigint => bytes.reduce((sum, byte) => 256n * sum + BigInt(byte), 0n);

/** The low 52 bits of `value`, mod `range`. */
export const draw = (value: bigint, range: number): number => Number((value % 2n ** 52n) % BigInt(range));

/** The outputs of Blackman and Vigna's xoshiro128** 1.1. */
export function* xoshiro(state: readonly bigint[]): Generator<bigint, never> {
  const s = [...state];
  const u32 = (x: bigint): bigint => BigInt.asUintN(32, x);
  const rotl = (x: bigint, k: bigint): bigint => u32(x << k) | (x >> (32n - k));
  for (;;) {
    yield u32(rotl(u32(s[1] * 5n), 7n) * 9n);
    const t = u32(s[1] << 9n);
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= t;
    s[3] = rotl(s[3], 11n);
  }
}

/** An entry's positions in a Bloom filter. */
export function positions(entry: Uint8Array, bits: number, hashes: number): number[] {
  const outputs = xoshiro(cut(entry, 4).map(integer));
  return Array.from({ length: hashes }, () =>
    draw((outputs.next().value << 32n) | outputs.next().value, bits),
  );
}

/** The Bloom filter of `entries`. */
export function filter(entries: Uint8Array, bits: number, hashes: number): Uint8Array {
  const data = new Uint8Array(Math.ceil(bits / 8));
  for (const position of cut(entries, 16).flatMap((entry) => positions(entry, bits, hashes))) {
    data[Math.floor(position / 8)] |= 2 ** (position % 8);
  }
  return data;
}

/** The leaves of a `compact` list. */
export function buckets(entries: Uint8Array, count: number, range: number): Uint8Array[] {
  const sets = Array.from({ length: count }, () => new Set<number>());
  for (const entry of cut(entries, 16)) {
    const [first, second] = cut(entry, 8).map(integer);
    sets[draw(first, count)].add(draw(second, range));
  }
  const r = Math.floor(Math.log2(range / 32));
  return sets.map((set) =>
    rice(
      [...set].sort((a, b) => a - b),
      r,
    ),
  );
}

/** The commitment and body of a list. Each `hbfa` level is a filter of its own, not a fold. */
export function list(shape, entries: Uint8Array): { commitment: Uint8Array; body: Uint8Array } {
  if (shape.encoder === "compact") {
    const leaves = buckets(entries, shape.buckets, shape.range);
    const body = join(leaves.flatMap((leaf) => [Uint8Array.of(leaf.length / 256, leaf.length % 256), leaf]));
    return { commitment: root(leaves), body };
  }
  const { bits, hashes, levels = 1, factor = 1 } = shape;
  const filters = Array.from({ length: levels }, (_, level) =>
    filter(entries, bits * factor ** level, hashes),
  );
  const commitment =
    shape.encoder === "redactable"
      ? root(cut(filters[0], shape.segmentBytes))
      : join(filters.map((data) => sha256("LARA-v1-filter\0", data)));
  return { commitment, body: join(filters) };
}
