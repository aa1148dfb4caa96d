// One Bloom filter, which the client downloads whole. Its query says nothing about its token.
import { equal } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import { finish, slices } from "../base/work.ts";
import { CHUNK_LENGTH, type Encoder } from "./encoder.ts";
import {
  byteLength,
  digestOf,
  type Filter,
  holds,
  insert,
  planFilter,
  readFilter,
  writeFilter,
} from "./filter.ts";

/** The parameters of a `bloom` list. */
export interface BloomShape extends Filter {
  /** The encoder. */
  readonly encoder: "bloom";
}

const QUERY = Uint8Array.of(0);

/** The `bloom` encoder. */
export const bloom: Encoder<BloomShape> = {
  plan: (capacity, { rate, hashes }) => ({ encoder: "bloom", ...planFilter(capacity, rate, hashes) }),
  size: ({ bits }) => byteLength(bits),
  write: writeFilter,

  read(reader, bodyLength) {
    const shape: BloomShape = { encoder: "bloom", ...readFilter(reader) };
    ensure(bodyLength === byteLength(shape.bits), "malformed", "the header's sizes disagree");
    return { shape, commitment: reader.bytes(32), bodyLength };
  },

  builder(hashing, shape) {
    const data = new Uint8Array(byteLength(shape.bits));
    return {
      add: (entries) => insert(shape, data, entries),
      *settle() {},
      *seal() {
        const layout = { shape, commitment: yield* digestOf(hashing, data), bodyLength: data.length };
        return { layout, chunks: () => slices(data, CHUNK_LENGTH) };
      },
    };
  },

  *open(hashing, { shape, commitment }, body) {
    ensure(equal(yield* digestOf(hashing, body), commitment), "commitment", "the list was altered");
    return {
      has: (entry) => holds(shape, body, entry),
      answer(query) {
        ensure(equal(query, QUERY), "malformed", "the query names no filter");
        return body;
      },
    };
  },

  query: ({ bodyLength }) => ({ bytes: QUERY, limit: bodyLength }),

  check(hashing, { shape, commitment }, entry, _round, answer) {
    ensure(equal(finish(digestOf(hashing, answer)), commitment), "commitment", "the filter was altered");
    return holds(shape, answer, entry) ? "present" : "absent";
  },
};
