import type { Reader } from "../base/wire.ts";
import type { Work } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";
import type { OpenLayer } from "./layer.ts";

/** The encoders that build every list whole, under one seed. */
export const WHOLE_ENCODERS = ["bloom", "hbfa", "redactable", "compact"] as const;

/** The encoders, in the order of their wire codes, which start at 1. */
export const ENCODERS = [...WHOLE_ENCODERS, "layered"] as const;

/** A way to encode the revoked tokens and to prove what is among them. */
export type EncoderName = (typeof ENCODERS)[number];

/** The inclusive range of each setting. */
export const RANGES = {
  rate: [1e-12, 1e-2],
  hashes: [1, 64],
  levels: [1, 16],
  factor: [2, 16],
  segmentBytes: [8, 65_535],
} as const;

/** The longest list body. */
export const MAX_BODY_LENGTH = 3_000_000_000;

/** What an operator chooses about lists. */
export interface ListSettings {
  /** The encoder. */
  readonly encoder: EncoderName;
  /** The highest chance that a token which was not revoked is found in a list. */
  readonly rate: number;
  /** Bloom filters: positions for each entry. By default, what suits the encoder and the rate. */
  readonly hashes?: number | undefined;
  /** `hbfa`: the number of filters. Default 4. */
  readonly levels?: number | undefined;
  /** `hbfa`: how many times larger each filter is than the one before. Default 2. */
  readonly factor?: number | undefined;
  /** `redactable`: the bytes of filter in one Merkle leaf. Default 64. */
  readonly segmentBytes?: number | undefined;
}

/** What the signed header says about a body: enough to check any part of it. */
export interface Layout<Shape> {
  /** The encoder's parameters. */
  readonly shape: Shape;
  /** The digest of each filter, or the Merkle root. */
  readonly commitment: Uint8Array;
  /** The body's length in bytes. */
  readonly bodyLength: number;
}

/** A finished body. */
export interface Body<Shape> {
  readonly layout: Layout<Shape>;
  /** Its bytes, in pieces of at most `CHUNK_LENGTH`. */
  chunks(): Iterable<Uint8Array>;
}

/** The largest piece in which a body is hashed or stored. */
export const CHUNK_LENGTH = 1 << 20;

/** A body under construction. Its bytes tell nothing of the order in which entries were added. */
export interface BodyBuilder<Shape> {
  /** Adds entries, given end to end. */
  add(entries: Uint8Array): Work<void>;
  /** Does now what `seal` would do later, so that adding a few more entries is cheap. */
  settle(): Work<void>;
  /** The body. Precondition: nothing is added afterwards. */
  seal(): Work<Body<Shape>>;
}

/** A body that matches its layout. */
export interface Contents {
  /** The layers of a `layered` list, from the top down. A later list may name them again. */
  readonly layers?: readonly OpenLayer[];
  /** Whether the list holds `entry`. An audit of the same entry reaches the same verdict. */
  has(entry: Uint8Array): boolean;
  /** Answers an audit query. Throws `Invalid` for a query that `Encoder.query` cannot produce. */
  answer(query: Uint8Array): Uint8Array;
}

/** One question of an audit. */
export interface Query {
  readonly bytes: Uint8Array;
  /** No honest answer is longer. */
  readonly limit: number;
}

/** What an answer proves. After `undecided` the audit goes on to its next round. */
export type Verdict = "absent" | "present" | "undecided";

/** Builds lists, tests membership, and asks, answers and checks audits. Refusals throw `Invalid`. */
export interface Encoder<Shape> {
  /** The shape that keeps `capacity` entries within the false-positive rate. */
  plan(capacity: number, settings: ListSettings): Shape;
  /** The length of a body with that many entries: exact for filters, the mean for `compact`. */
  size(shape: Shape, entries: number): number;
  /** A shape's bytes in the header. */
  write(shape: Shape): Uint8Array;
  /** Reads a shape and the commitment after it, and checks them against the body's length. */
  read(reader: Reader, bodyLength: number): Layout<Shape>;
  /** An empty body. `layered` takes secret bytes from `random`, or by default from the platform. */
  builder(hashing: Hashing, shape: Shape, random?: (length: number) => Uint8Array): BodyBuilder<Shape>;
  /** Verifies a whole body. Precondition: it has the layout's length. */
  open(hashing: Hashing, layout: Layout<Shape>, body: Uint8Array): Work<Contents>;
  /** The question that a client asks about `entry` in a round, counted from 0. */
  query(layout: Layout<Shape>, entry: Uint8Array, round: number): Query;
  /** What `answer` proves. Presence needs a proof just as absence does (F5). */
  check(
    hashing: Hashing,
    layout: Layout<Shape>,
    entry: Uint8Array,
    round: number,
    answer: Uint8Array,
  ): Verdict;
}
