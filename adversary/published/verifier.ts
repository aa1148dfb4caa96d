// The paper's verifier. A hostile one overrides its methods.
import { isSet } from "../../src/list/filter.ts";
import {
  type Certificate,
  certified,
  digest,
  type List,
  listed,
  SEGMENT,
  signedPart,
  treeOf,
} from "./scheme.ts";
import { verify } from "./signature.ts";

/** Remark 3. */
export interface PaperRequest {
  readonly certificate: Certificate;
  readonly token: Uint8Array;
}

/** The answer to a redactable audit: a segment with a zero bit, a bare notice, or a broken connection. */
export type Opening =
  | { readonly position: number; readonly segment: Uint8Array; readonly path: Uint8Array }
  | "revoked"
  | "hang up";

/** Whether the CA signed every part of a list. */
export const isAuthentic = (caKey: Uint8Array, { form, seed, parts }: List): boolean =>
  parts.length > 0 &&
  parts.every(({ bytes, signature }) => verify(caKey, signedPart(form, seed, bytes), signature));

/** The verifier. */
export class PaperVerifier {
  readonly #caKey: Uint8Array;
  /** What it enforces, and shows to clients. */
  list: List;
  /** The epoch, by its own clock. It matters only to certificates that expire. */
  clock = 1;
  /** Every request that it was sent. */
  readonly requests: PaperRequest[] = [];
  /** Every set of positions that it was asked about. */
  readonly queries: Array<readonly number[]> = [];

  constructor(caKey: Uint8Array, list: List) {
    this.#caKey = caKey;
    this.list = list;
  }

  /** Takes any list that the CA signed. Lists have no number or date by which to refuse one. */
  install(list: List): void {
    if (isAuthentic(this.#caKey, list)) this.list = list;
  }

  /** The redactable audit. */
  open(positions: readonly number[]): Opening {
    this.queries.push(positions);
    const { bytes } = this.list.parts[0];
    const position = positions.find((candidate) => !isSet(bytes, candidate));
    if (position === undefined) return "revoked";
    const index = Math.floor(position / (8 * SEGMENT));
    const segment = bytes.subarray(SEGMENT * index, SEGMENT * (index + 1));
    return { position, segment, path: treeOf(bytes).tree.path(index) };
  }

  /** Checks the certificate, then the token's signature, then the list. */
  admits(request: PaperRequest): boolean {
    this.requests.push(request);
    const { certificate, token } = request;
    return (
      verify(this.#caKey, certified(certificate), certificate.signature) &&
      this.clock <= (certificate.expiresAfter ?? this.clock) &&
      verify(certificate.publicKey, digest(this.list.seed), token) &&
      !listed(this.list, token)
    );
  }
}
