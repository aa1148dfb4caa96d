// One signature covers the seed, the epoch, the suite, every parameter and the commitment (F3, F4).
import type * as Brand from "effect/Brand";
import { concat, equal, uint } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { code, float, Reader, VERSION } from "../base/wire.ts";
import type { Signer } from "../crypto/backend.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { labels } from "../crypto/labels.ts";
import { SUITES, type SuiteName } from "../crypto/suite.ts";
import { issuerOf, keyFor, type Trust } from "../crypto/trust.ts";
import { ENCODERS, type Layout, MAX_BODY_LENGTH, RANGES } from "./encoder.ts";
import { encoders, type Shape } from "./encoders.ts";

/** What a CA signs about a list. */
export interface Header extends Layout<Shape> {
  /** The suite of its tokens. */
  readonly suite: SuiteName;
  /** The epoch whose pseudonyms it covers. */
  readonly epoch: number;
  /** Its number. Later lists have higher ones, across epochs too. */
  readonly sequence: number;
  /** 32 random bytes that no earlier list names. In a `layered` list, the seed of the top layer. */
  readonly seed: Uint8Array;
  /** The bound on its false-positive rate. */
  readonly rate: number;
}

/** A header that the CA signed. Only `verifyHeader` makes one, and only one can be audited. */
export type VerifiedHeader = Brand.Branded<
  Header & {
    /** Its encoding, with the signature. */
    readonly bytes: Uint8Array;
    /** The digest by which messages name it. */
    readonly id: Uint8Array;
  },
  "VerifiedHeader"
>;

/** No header is longer: that of `hbfa` with 16 levels has 643 bytes. */
export const MAX_HEADER_LENGTH = 1024;

/** Encodes and signs a header. */
export function signHeader(crypto: Crypto, signer: Signer, header: Header): Uint8Array {
  const { shape } = header;
  const fields = concat(
    VERSION,
    code(SUITES, header.suite),
    issuerOf(crypto, signer.publicKey),
    uint(4, header.epoch),
    uint(4, header.sequence),
    header.seed,
    float(header.rate),
    uint(4, header.bodyLength),
    code(ENCODERS, shape.encoder),
    encoders[shape.encoder].write(shape),
    header.commitment,
  );
  return concat(fields, signer.sign(concat(labels.header, fields)));
}

/** Decodes a header and checks that the trusted CA signed it. The result shares no memory with `input`. */
export const verifyHeader = (crypto: Crypto, trust: Trust, input: Uint8Array): Checked<VerifiedHeader> =>
  checked(() => {
    ensure(input.length <= MAX_HEADER_LENGTH, "malformed", "the list's header is too long");
    const bytes = new Uint8Array(input);
    const reader = new Reader(bytes, "the list's header");
    reader.version();
    const suite = reader.code(SUITES);
    const issuer = reader.bytes(4);
    const epoch = reader.uint(4, 1);
    const sequence = reader.uint(4, 1);
    const seed = reader.bytes(32);
    const rate = reader.float(...RANGES.rate);
    const bodyLength = reader.uint(4, 1, MAX_BODY_LENGTH);
    const layout = encoders[reader.code(ENCODERS)].read(reader, bodyLength);
    const signature = reader.bytes(64);
    reader.end();
    // A client takes the rate on trust when it counts strikes (F7). Here it can be checked.
    const ribbons = layout.shape.encoder === "layered" ? layout.shape.ribbons : [];
    const layersRate = ribbons.reduce((sum, { bits }) => sum + 2 ** -bits, 0);
    ensure(layersRate <= rate, "malformed", "the list's layers exceed its false-positive rate");

    const key = keyFor(trust, epoch);
    ensure(
      key && equal(issuer, issuerOf(crypto, key)),
      "foreign",
      "the list is from another CA, or from a newer key of this one",
    );
    const signed = concat(labels.header, bytes.subarray(0, -64));
    ensure(
      crypto.verify(key, signed, signature),
      "signature",
      "the list's header was altered: bad signature",
    );
    ensure(suite === trust.suite, "suite", "the list is for another suite");
    const id = crypto.sha256(labels.listId, bytes);
    return { suite, epoch, sequence, seed, rate, ...layout, bytes, id } as VerifiedHeader;
  });
