// The paper's client.
import { sodium } from "../../src/crypto/sodium.ts";
import { isSet, positionsOf } from "../../src/list/filter.ts";
import { provesLeaf } from "../../src/list/merkle.ts";
import {
  digest,
  filterOf,
  HASHES,
  type List,
  listed,
  type Pseudonym,
  SEGMENT,
  tokenOf,
  treeOf,
} from "./scheme.ts";
import { isAuthentic, type PaperRequest, type PaperVerifier } from "./verifier.ts";

/** How an authentication ends. */
export type Ending = "admitted" | "refused" | "revoked" | "aborted";

/** Precautions that the paper neither asks for nor rules out. */
export interface Precautions {
  /** The client knows k and the number of levels beforehand. */
  readonly fixedParameters?: boolean;
  /** A pseudonym counts as used once it is audited, not once it is shown. */
  readonly spendOnAudit?: boolean;
}

/** The request of Remark 3. */
export function requestOf(pseudonym: Pseudonym, seed: Uint8Array): PaperRequest {
  const { key: _, ...certificate } = pseudonym;
  return { certificate, token: tokenOf(pseudonym, seed) };
}

/** The client. */
export class PaperClient {
  readonly #caKey: Uint8Array;
  readonly #unused: Pseudonym[];
  readonly #precautions: Precautions;
  #stopped = false;

  constructor(caKey: Uint8Array, pseudonyms: readonly Pseudonym[], precautions: Precautions = {}) {
    this.#caKey = caKey;
    this.#unused = [...pseudonyms];
    this.#precautions = precautions;
  }

  /** Audits an unused pseudonym (Assumption 4), and shows it only if it is not listed (Assumption 5). */
  authenticate(verifier: PaperVerifier): Ending {
    if (this.#stopped) return "revoked";
    const { list } = verifier;
    if (!isAuthentic(this.#caKey, list) || !this.#expects(list)) return "aborted";

    const request = requestOf(this.#unused[0], list.seed);
    const verdict = audit(verifier, list, request.token);
    if (verdict === "clear" || this.#precautions.spendOnAudit) this.#unused.shift();
    if (verdict === "clear") return verifier.admits(request) ? "admitted" : "refused";
    this.#stopped = verdict === "revoked";
    return verdict;
  }

  #expects({ form, hashes, parts }: List): boolean {
    if (!this.#precautions.fixedParameters) return true;
    return (
      hashes === HASHES && new Set(parts.map(({ bytes }) => bytes.length)).size === (form === "hbfa" ? 4 : 1)
    );
  }
}

/** In the redactable form only the filter's root and size are read from `list`; the verifier gives the rest. */
function audit(verifier: PaperVerifier, list: List, token: Uint8Array): "clear" | "revoked" | "aborted" {
  if (list.form !== "redactable") return listed(list, token) ? "revoked" : "clear";

  const { bytes } = list.parts[0];
  const positions = positionsOf(filterOf(bytes, list.hashes), digest(token));
  const opening = verifier.open(positions);
  if (typeof opening === "string") return opening === "revoked" ? "revoked" : "aborted";
  const { position, segment, path } = opening;
  const tree = { root: treeOf(bytes).root, count: bytes.length / SEGMENT };
  const proven =
    positions.includes(position) &&
    provesLeaf(sodium, tree, Math.floor(position / (8 * SEGMENT)), segment, path) &&
    !isSet(segment, position % (8 * SEGMENT));
  return proven ? "clear" : "aborted";
}
