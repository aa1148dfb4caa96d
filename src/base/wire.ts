// Integers are unsigned and big-endian, and every value has exactly one encoding.
import { concat, equal, uint, utf8 } from "./bytes.ts";
import { ensure } from "./invalid.ts";

/** The first byte of every version 1 message. */
export const VERSION = Uint8Array.of(1);

/** The one-byte code of `name`: its place in `names`, from 1. */
export const code = <Name>(names: readonly Name[], name: Name): Uint8Array =>
  uint(1, names.indexOf(name) + 1);

/** `bytes` after their length, which takes `width` bytes. */
export const sized = (width: number, bytes: Uint8Array): Uint8Array =>
  concat(uint(width, bytes.length), bytes);

/** An IEEE 754 binary64. */
export function float(value: number): Uint8Array {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setFloat64(0, value);
  return bytes;
}

/** Reads a message from the front. It returns views and never allocates on a length's say-so. */
export class Reader {
  readonly #source: Uint8Array;
  readonly #subject: string;
  #offset = 0;

  /** `subject` names the message in errors. */
  constructor(source: Uint8Array, subject: string) {
    this.#source = source;
    this.#subject = subject;
  }

  bytes(length: number): Uint8Array {
    ensure(length <= this.#source.length - this.#offset, "malformed", `${this.#subject} is truncated`);
    this.#offset += length;
    return this.#source.subarray(this.#offset - length, this.#offset);
  }

  /** An integer of up to 6 bytes, between `min` and `max` inclusive. */
  uint(width: number, min = 0, max = Number.MAX_SAFE_INTEGER): number {
    return this.#within(
      this.bytes(width).reduce((value, byte) => value * 256 + byte, 0),
      min,
      max,
    );
  }

  float(min: number, max: number): number {
    const { buffer, byteOffset } = this.bytes(8);
    return this.#within(new DataView(buffer, byteOffset).getFloat64(0), min, max);
  }

  code<Name>(names: readonly Name[]): Name {
    return names[this.uint(1, 1, names.length) - 1];
  }

  sized(width: number): Uint8Array {
    return this.bytes(this.uint(width));
  }

  /** UTF-8 after a two-byte length. */
  text(): string {
    const bytes = this.sized(2);
    const text = new TextDecoder().decode(bytes);
    ensure(equal(utf8(text), bytes), "malformed", `${this.#subject} holds text that is not UTF-8`);
    return text;
  }

  /** Up to `max` items after a one-byte count. */
  list<A>(max: number, item: () => A): A[] {
    return Array.from({ length: this.uint(1, 0, max) }, item);
  }

  /** The bytes that mark a kind of file. */
  magic(expected: Uint8Array): void {
    const found = this.bytes(expected.length);
    ensure(equal(found, expected), "malformed", `the file is not ${this.#subject.replace("the", "a LARA")}`);
  }

  version(): void {
    const found = this.uint(1);
    ensure(
      found === VERSION[0],
      "version",
      `${this.#subject} has format version ${found}; we read version 1`,
    );
  }

  rest(): Uint8Array {
    return this.bytes(this.#source.length - this.#offset);
  }

  end(): void {
    ensure(this.#offset === this.#source.length, "malformed", `${this.#subject} has trailing bytes`);
  }

  #within(value: number, min: number, max: number): number {
    ensure(value >= min && value <= max, "malformed", `${this.#subject} has a field out of range`);
    return value;
  }
}
