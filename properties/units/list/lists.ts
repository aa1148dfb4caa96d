// Unsigned lists, and audits of them, for the tests of the encoders.
import fc from "fast-check";
import { finish, type Work } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import type { Trust } from "../../../src/crypto/trust.ts";
import type { Contents, EncoderName, Layout } from "../../../src/list/encoder.ts";
import { encoders, type Shape } from "../../../src/list/encoders.ts";
import { encode } from "../../support/fixture.ts";
import { seededBytes } from "../../support/random.ts";

/** `count` pseudorandom entries, end to end. */
export const entriesOf = (label: string | number, count: number): Uint8Array =>
  seededBytes(String(label))(16 * count);

/** A body as a verifier holds it. */
export const open = (layout: Layout<Shape>, body: Uint8Array): Contents =>
  finish(encoders[layout.shape.encoder].open(nodeCrypto, layout, body));

/** Encodes `entries`, and opens the result. */
export function build(shape: Shape, entries: Uint8Array) {
  const { layout, body } = encode(shape, entries);
  return { layout, body, ...open(layout, body) };
}

/** What a client makes of one answer. */
export const check = (layout: Layout<Shape>, entry: Uint8Array, answer: Uint8Array, round = 0) =>
  encoders[layout.shape.encoder].check(nodeCrypto, layout, entry, round, answer);

/** A client's whole audit of `entry`: its verdict, and the answer of each round. */
export function audit(list: Pick<Contents, "answer"> & { layout: Layout<Shape> }, entry: Uint8Array) {
  const { layout } = list;
  const answers: Uint8Array[] = [];
  for (let round = 0; round < 16; round++) {
    const { bytes, limit } = encoders[layout.shape.encoder].query(layout, entry, round);
    const answer = list.answer(bytes);
    if (!(answer.length <= limit)) throw new Error(`an answer of ${answer.length} bytes exceeds ${limit}`);
    answers.push(answer);
    const verdict = check(layout, entry, answer, round);
    if (verdict !== "undecided") return { verdict, answers };
  }
  throw new Error("the audit outlasts the most levels that a list can have");
}

/** How often `work` lets other tasks run. */
export function pausesOf(work: Work<unknown>): number {
  let pauses = 0;
  while (!work.next().done) pauses++;
  return pauses;
}

/** The default cryptography, with a count of the tree nodes that it has hashed. */
export function countingCrypto() {
  const counting = {
    ...nodeCrypto,
    hashed: 0,
    sha256Batch(prefix: number, data: Uint8Array, starts: Uint32Array, ends: Uint32Array) {
      counting.hashed += starts.length;
      return nodeCrypto.sha256Batch(prefix, data, starts, ends);
    },
  };
  return counting;
}

const between = (min: number, max: number) => fc.integer({ min, max });
const filter = { bits: between(1, 700), hashes: between(1, 5) };
const tagged = (encoder: EncoderName, fields) =>
  fc.record({ encoder: fc.constant(encoder), ...fields }, { noNullPrototype: true }) as fc.Arbitrary<Shape>;

/** Small shapes of every alignment. Many are so full that false positives are common. */
export const shapes: Record<EncoderName, fc.Arbitrary<Shape>> = {
  bloom: tagged("bloom", filter),
  hbfa: tagged("hbfa", { ...filter, bits: between(1, 70), levels: between(1, 4), factor: between(2, 3) }),
  redactable: tagged("redactable", { ...filter, segmentBytes: between(8, 20) }),
  compact: tagged("compact", {
    buckets: between(1, 11),
    range: fc.constantFrom(3200, 4095, 4096, 32e6, 2 ** 32 + 1, 32e12),
  }),
};

/** A CA's suite and one to four keys. */
export const trusts: fc.Arbitrary<Trust> = fc
  .tuple(fc.constantFrom(...SUITES), fc.uniqueArray(between(1, 999_999_999), { minLength: 1, maxLength: 4 }))
  .map(([suite, epochs]) => ({
    suite,
    keys: epochs
      .sort((a, b) => a - b)
      .map((fromEpoch) => ({ fromEpoch, publicKey: entriesOf(fromEpoch, 2) })),
  }));
