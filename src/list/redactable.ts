// A Bloom filter cut into segments under a Merkle tree. The client sends its k positions. One segment
// with a zero at one of them proves absence; the segments of all k prove presence.
import { concat, equal, uint } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import { Reader } from "../base/wire.ts";
import { slices } from "../base/work.ts";
import { CHUNK_LENGTH, type Encoder, RANGES } from "./encoder.ts";
import {
  byteLength,
  type Filter,
  holds,
  insert,
  isSet,
  planFilter,
  positionsOf,
  readFilter,
  writeFilter,
} from "./filter.ts";
import { type Leaves, MerkleTree, pathLength, provesLeaf } from "./merkle.ts";

/** The parameters of a `redactable` list. */
export interface RedactableShape extends Filter {
  /** The encoder. */
  readonly encoder: "redactable";
  /** The length of every segment but the last, which may be shorter. */
  readonly segmentBytes: number;
}

/** An answer starts with this to claim presence, or else with the number of a position that is zero. */
const ALL_SET = 0xff;

const countOf = ({ bits, segmentBytes }: RedactableShape): number => Math.ceil(bits / (8 * segmentBytes));

const segmentOf = (shape: RedactableShape, position: number): number =>
  Math.floor(position / (8 * shape.segmentBytes));

const boundsOf = ({ bits, segmentBytes }: RedactableShape): Omit<Leaves, "data"> => ({
  start: (segment) => segment * segmentBytes,
  end: (segment) => Math.min((segment + 1) * segmentBytes, byteLength(bits)),
});

/** The `redactable` encoder. */
export const redactable: Encoder<RedactableShape> = {
  plan: (capacity, { rate, hashes, segmentBytes = 64 }) => ({
    encoder: "redactable",
    ...planFilter(capacity, rate, hashes),
    segmentBytes,
  }),
  size: ({ bits }) => byteLength(bits),
  write: (shape) => concat(writeFilter(shape), uint(2, shape.segmentBytes)),

  read(reader, bodyLength) {
    const shape: RedactableShape = {
      encoder: "redactable",
      ...readFilter(reader),
      segmentBytes: reader.uint(2, ...RANGES.segmentBytes),
    };
    ensure(bodyLength === byteLength(shape.bits), "malformed", "the header's sizes disagree");
    return { shape, commitment: reader.bytes(32), bodyLength };
  },

  builder(hashing, shape) {
    const data = new Uint8Array(byteLength(shape.bits));
    const segments = { data, ...boundsOf(shape) };
    const tree = new MerkleTree(hashing, countOf(shape));
    // Until the tree is first hashed, every leaf is out of date already.
    let touched: ((byte: number) => void) | undefined;
    return {
      add: (entries) => insert(shape, data, entries, touched),
      *settle() {
        yield* tree.update(segments);
        touched = (byte) => tree.touch(Math.floor(byte / shape.segmentBytes));
      },
      *seal() {
        const layout = { shape, commitment: yield* tree.update(segments), bodyLength: data.length };
        return { layout, chunks: () => slices(data, CHUNK_LENGTH) };
      },
    };
  },

  *open(hashing, { shape, commitment }, body) {
    const { start, end } = boundsOf(shape);
    const tree = new MerkleTree(hashing, countOf(shape));
    ensure(
      equal(yield* tree.update({ data: body, start, end }), commitment),
      "commitment",
      "the list was altered",
    );

    function opening(position: number): Uint8Array {
      const segment = segmentOf(shape, position);
      return concat(tree.path(segment), body.subarray(start(segment), end(segment)));
    }

    return {
      has: (entry) => holds(shape, body, entry),
      answer(query) {
        const reader = new Reader(query, "the query");
        const positions = Array.from({ length: shape.hashes }, () => reader.uint(5, 0, shape.bits - 1));
        reader.end();
        const zero = positions.findIndex((position) => !isSet(body, position));
        return zero < 0
          ? concat(uint(1, ALL_SET), ...positions.map(opening))
          : concat(uint(1, zero), opening(positions[zero]));
      },
    };
  },

  query: ({ shape }, entry) => ({
    bytes: concat(...positionsOf(shape, entry).map((position) => uint(5, position))),
    limit: 1 + shape.hashes * (pathLength(0, countOf(shape)) + shape.segmentBytes),
  }),

  check(hashing, { shape, commitment }, entry, _round, answer) {
    const { start, end } = boundsOf(shape);
    const tree = { root: commitment, count: countOf(shape) };
    const positions = positionsOf(shape, entry);
    const reader = new Reader(answer, "the answer");
    const claim = reader.uint(1);
    const present = claim === ALL_SET;
    ensure(present || claim < shape.hashes, "malformed", "the answer names no position");

    for (const position of present ? positions : [positions[claim]]) {
      const segment = segmentOf(shape, position);
      const path = reader.bytes(pathLength(segment, tree.count));
      const leaf = reader.bytes(end(segment) - start(segment));
      ensure(provesLeaf(hashing, tree, segment, leaf, path), "commitment", "a segment is not the list's");
      const bit = isSet(leaf, position - 8 * start(segment));
      ensure(bit === present, "commitment", "a segment contradicts the answer's claim");
    }
    reader.end();
    return present ? "present" : "absent";
  },
};
