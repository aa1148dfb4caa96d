import { concatBytes } from "@noble/hashes/utils.js";

export { bytesToHex as toHex, hexToBytes as fromHex } from "@noble/hashes/utils.js";

const encoder = new TextEncoder();

/** The UTF-8 encoding of `text`. */
export const utf8 = (text: string): Uint8Array => encoder.encode(text);

/** The parts end to end, in a fresh array. */
export const concat = (...parts: readonly Uint8Array[]): Uint8Array => concatBytes(...parts);

/** Compares in a time that depends on the lengths alone. */
export function equal(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

/** `value` as a big-endian unsigned integer of `width` bytes. Throws if it does not fit. */
export function uint(width: number, value: number): Uint8Array {
  if (!Number.isSafeInteger(value) || value < 0 || value >= 256 ** width) {
    throw new RangeError(`${value} does not fit in ${width} bytes`);
  }
  const bytes = new Uint8Array(width);
  for (let i = width - 1, rest = value; i >= 0; i--, rest = Math.floor(rest / 256)) bytes[i] = rest % 256;
  return bytes;
}

const DIGITS = utf8("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_");
const VALUES = Int8Array.from({ length: 128 }, (_, code) => DIGITS.indexOf(code));

/** Base64url (RFC 4648 §5) without padding. */
export function toBase64Url(bytes: Uint8Array): string {
  let text = "";
  // In blocks, since a call takes only so many arguments.
  for (let start = 0; start < bytes.length; start += 3072) {
    const end = Math.min(start + 3072, bytes.length);
    const codes = new Array<number>(Math.ceil(((end - start) * 4) / 3));
    for (let i = 0; i < codes.length; i++) {
      const at = start + ((6 * i) >> 3);
      const pair = (bytes[at] << 8) | (at + 1 < end ? bytes[at + 1] : 0);
      codes[i] = DIGITS[(pair >> (10 - ((6 * i) & 7))) & 63];
    }
    text += String.fromCharCode(...codes);
  }
  return text;
}

/** Decodes base64url, padded or not. Any other spelling, stray trailing bits included, is refused. */
export function fromBase64Url(text: string): Uint8Array | undefined {
  const padding = text.endsWith("==") ? 2 : Number(text.endsWith("="));
  const digits = text.length - padding;
  if (digits % 4 === 1 || (padding > 0 && text.length % 4 !== 0)) return undefined;
  const bytes = new Uint8Array(Math.floor((digits * 3) / 4));
  let held = 0;
  for (let i = 0, bits = 0, at = 0; i < digits; i++) {
    const value = VALUES[text.charCodeAt(i)] ?? -1;
    if (value < 0) return undefined;
    held = (held << 6) | value;
    bits += 6;
    if (bits < 8) continue;
    bits -= 8;
    bytes[at++] = held >> bits;
    held &= (1 << bits) - 1;
  }
  return held === 0 ? bytes : undefined;
}
