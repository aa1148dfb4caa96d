// Mutation that knows where a message's fields are, so that most mutants are wrong in one place only.
import { concat, utf8 } from "../../src/base/bytes.ts";
import { sodium } from "../../src/crypto/sodium.ts";

/** A message, cut at its field boundaries. */
export type Fields = readonly Uint8Array[];

/** Repeatable random choices. */
export interface Dice {
  below(bound: number): number;
  pick<A>(items: readonly A[]): A;
  bytes(length: number): Uint8Array;
}

/** The same label always gives the same choices. */
export function diceFor(label: string): Dice {
  const key = sodium.sha256(utf8(label));
  let block = 0;
  function bytes(length: number): Uint8Array {
    const drawn = sodium.keystream(key, new Uint8Array(12), block, length);
    block += Math.ceil(length / 64);
    return drawn;
  }
  const below = (bound: number): number => new DataView(bytes(4).buffer).getUint32(0) % bound;
  return { bytes, below, pick: (items) => items[below(items.length)] };
}

/** Cuts bytes into fields of some widths. What is left over is a last field. */
export function cut(bytes: Uint8Array, widths: readonly number[]): Fields {
  let at = 0;
  const fields = widths.map((width) => {
    at += width;
    return bytes.slice(at - width, at);
  });
  return [...fields, bytes.slice(at)].filter(({ length }) => length > 0);
}

/** Cuts text into words and single other characters. */
export const words = (text: string): Fields => (text.match(/[\w-]+|./gsu) ?? []).map(utf8);

/** What text parsers trip on. */
const HOSTILE: Fields = [
  ...['"', '""', "\\", ",", ";", "=", " ", "\t", "\n", "\r", "\0", "/", "%", "%3d", "..", "-1", "0", "1e9"],
  ...["99999999999999999999", "name", "sep=;", "Lara", "__proto__", "\ufeff", "\u200b", "\u2028", "\u202e"],
  ...["\u001b[2J", "\u0316\u0301", "İ", "😀"],
]
  .map(utf8)
  .concat(
    [
      [0xff, 0xfe],
      [0xfe, 0xff],
      [0xc0, 0x80],
      [0xed, 0xa0, 0x80],
    ].map((bytes) => Uint8Array.from(bytes)),
  );

/** A big-endian field plus `delta`, wrapping around. */
function plus(field: Uint8Array, delta: number): Uint8Array {
  const sum = field.slice();
  for (let i = sum.length - 1, carry = delta; i >= 0; i--) {
    carry += sum[i];
    sum[i] = carry;
    carry >>= 8;
  }
  return sum;
}

const repeat = (field: Uint8Array, length: number): Uint8Array =>
  new Uint8Array(
    Buffer.alloc(field.length * Math.ceil(length / Math.max(field.length, 1)), field.length ? field : 0),
  );

/** Each gives the fields that replace one field. `donor` is the same field of another sample. */
type Mutation = (field: Uint8Array, dice: Dice, donor: Uint8Array) => Fields;

/** These keep the fields that follow in their places. */
const IN_PLACE: readonly Mutation[] = [
  (field, dice) => [new Uint8Array(field.length).fill(dice.pick([0, 0xff]))],
  (field, dice) => [plus(new Uint8Array(field.length), dice.pick([1, 2, 3, 4, 16, 17, 64, 65, -2]))],
  (field, dice) => [new Uint8Array(field.length).fill(dice.pick([0x01, 0x7f, 0x80]), 0, 1)],
  (field, dice) => [plus(field, dice.pick([-8, -1, 1, 8]))],
  (field, dice) => [dice.bytes(field.length)],
  (field, dice) => {
    const bit = dice.below(8 * field.length || 1);
    return [field.map((byte, i) => (i === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte))];
  },
  (_field, _dice, donor) => [donor],
];

const RESIZING: readonly Mutation[] = [
  () => [],
  (field) => [field, field],
  (field, dice) => [field.slice(0, dice.below(field.length || 1))],
  (field, dice) => [field, dice.bytes(1 + dice.below(40))],
  (_field, dice) => [dice.pick(HOSTILE)],
  (field, dice) => [field, dice.pick(HOSTILE)],
  // A long run, to draw out work that grows faster than the input.
  (field, dice) => [field, repeat(dice.pick([field, dice.pick(HOSTILE)]), 2 ** dice.below(14))],
];

/** One to three mutations of a sample, and now and then a cut. */
export function mutate(sample: Fields, donor: Fields, dice: Dice): Uint8Array {
  const fields = [...sample];
  for (let left = dice.pick([1, 1, 1, 2, 3]); left > 0 && fields.length > 0; left--) {
    const at = dice.below(fields.length);
    const mutation = dice.pick(dice.pick([IN_PLACE, IN_PLACE, RESIZING]));
    fields.splice(at, 1, ...mutation(fields[at], dice, donor[at] ?? fields[at]));
  }
  const bytes = concat(...fields);
  return dice.below(16) === 0 ? bytes.slice(0, dice.below(bytes.length + 1)) : bytes;
}
