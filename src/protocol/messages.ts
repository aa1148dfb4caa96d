// The two messages of a handshake, and what its proof is bound to.
import { concat, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, sized, VERSION } from "../base/wire.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { labels } from "../crypto/labels.ts";
import { MAX_LAYERS } from "../list/layer.ts";
import { type Certificate, encodeCertificate, readCertificate } from "./certificate.ts";

/** The length of a verifier's nonce. */
export const NONCE_LENGTH = 32;

/** From the verifier: the list to audit, and a nonce good for one presentation. */
export interface Challenge {
  readonly nonce: Uint8Array;
  /** A signed list header, not yet verified. */
  readonly header: Uint8Array;
}

/** From the client, once its audit has passed (Remark 3). */
export interface Presentation {
  readonly listId: Uint8Array;
  readonly nonce: Uint8Array;
  readonly certificate: Certificate;
  /** Proves the pseudonym's token under each of the list's seeds. */
  readonly proof: Uint8Array;
}

/** The request that a presentation authenticates. */
export interface BoundRequest {
  /** The scheme, host and port, as in `https://example.com:8443`. Never taken from the peer. */
  readonly origin: string;
  /** The HTTP method. */
  readonly method: string;
  /** The path and query, as in the request line. */
  readonly target: string;
}

/** The numbers of seeds, above one, that a list may have. */
const SEVERAL = Array.from({ length: MAX_LAYERS - 1 }, (_, i) => i + 2);

/** A challenge's bytes. */
export const encodeChallenge = ({ nonce, header }: Challenge): Uint8Array => concat(VERSION, nonce, header);

/** The inverse of `encodeChallenge`. */
export const decodeChallenge = (bytes: Uint8Array): Checked<Challenge> =>
  checked(() => {
    const reader = new Reader(bytes, "the challenge");
    reader.version();
    return { nonce: reader.bytes(NONCE_LENGTH), header: reader.rest() };
  });

/** A presentation's bytes. */
export const encodePresentation = ({ listId, nonce, certificate, proof }: Presentation): Uint8Array =>
  concat(VERSION, listId, nonce, encodeCertificate(certificate), proof);

/** The inverse of `encodePresentation`. Whether the proof is for as many seeds as its list has is not checked. */
export const decodePresentation = (crypto: Crypto, bytes: Uint8Array): Checked<Presentation> =>
  checked(() => {
    const reader = new Reader(bytes, "the presentation");
    reader.version();
    const listId = reader.bytes(32);
    const nonce = reader.bytes(NONCE_LENGTH);
    const certificate = readCertificate(reader);
    const suite = crypto.suites[certificate.suite];
    const proof = reader.rest();
    ensure(proof.length >= suite.proofLength, "malformed", "the presentation is truncated");
    ensure(
      proof.length === suite.proofLength ||
        SEVERAL.some((seeds) => suite.over(seeds).proofLength === proof.length),
      "malformed",
      "the presentation has trailing bytes",
    );
    return { listId, nonce, certificate, proof };
  });

/** The proof's associated data. With it a presentation is good at one origin, once, for one request (F2). */
export const bind = (
  crypto: Crypto,
  listId: Uint8Array,
  nonce: Uint8Array,
  request: BoundRequest,
): Uint8Array =>
  crypto.sha256(
    labels.binding,
    listId,
    nonce,
    ...[request.origin, request.method, request.target].map((text) => sized(4, utf8(text))),
  );
