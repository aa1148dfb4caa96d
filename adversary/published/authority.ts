// The paper's CA, with its precomputed list.
import {
  certified,
  digest,
  encode,
  type Form,
  fresh,
  HASHES,
  type List,
  type Pseudonym,
  signedPart,
  tokenOf,
} from "./scheme.ts";
import { publicKeyOf, sign } from "./signature.ts";

/** All that the CA keeps between orders, other than its key. A backup is a copy of it. */
export interface Records {
  readonly epoch: number;
  readonly issued: ReadonlyArray<{ name: string; epoch: number; pseudonym: Pseudonym }>;
  readonly revoked: readonly string[];
  /** The next list: its seed, and the encoded tokens of the clients revoked so far. */
  readonly precomputed: { readonly seed: Uint8Array; readonly encoded: readonly Uint8Array[] };
}

/** What the paper leaves to a deployment. */
export interface Choices {
  /** The false-positive rate. By default, so low that no attack meets one by chance. */
  readonly rate?: number;
  /** Whether certificates carry an expiry. */
  readonly expiring?: boolean;
}

/** The CA. */
export class PaperCa {
  readonly #key = fresh();
  readonly #form: Form;
  readonly #choices: Choices;
  readonly publicKey = publicKeyOf(this.#key);
  records: Records = { epoch: 1, issued: [], revoked: [], precomputed: { seed: fresh(), encoded: [] } };

  constructor(form: Form, choices: Choices = {}) {
    this.#form = form;
    this.#choices = choices;
  }

  /** Random pseudonyms for the current epoch. */
  enrol(name: string, count = 4): Pseudonym[] {
    const { epoch, issued } = this.records;
    const expiresAfter = this.#choices.expiring ? epoch : undefined;
    const pseudonyms = Array.from({ length: count }, () => {
      const key = fresh();
      const body = { publicKey: publicKeyOf(key), expiresAfter };
      return { ...body, key, signature: sign(this.#key, certified(body)) };
    });
    const added = pseudonyms.map((pseudonym) => ({ name, epoch, pseudonym }));
    this.records = { ...this.records, issued: [...issued, ...added] };
    return pseudonyms;
  }

  /** Adds the clients' tokens to the precomputed list, signs it, and precomputes another. */
  revoke(...names: string[]): List {
    const { seed, encoded } = this.records.precomputed;
    const form = this.#form;
    const parts = encode(form, [...encoded, ...this.#encoded(names, seed)], this.#choices.rate ?? 1e-12).map(
      (bytes) => ({ bytes, signature: sign(this.#key, signedPart(form, seed, bytes)) }),
    );
    this.#precompute({ revoked: [...this.records.revoked, ...names] });
    return { form, seed, parts, hashes: HASHES };
  }

  /** A new list that revokes nobody new. */
  publish(): List {
    return this.revoke();
  }

  /** Begins the next epoch. A list covers "all revoked pseudonyms in the current epoch". */
  rollover(): List {
    this.#precompute({ epoch: this.records.epoch + 1 });
    return this.publish();
  }

  #precompute(change: Partial<Records>): void {
    this.records = { ...this.records, ...change };
    const seed = fresh();
    const precomputed = { seed, encoded: this.#encoded(this.records.revoked, seed) };
    this.records = { ...this.records, precomputed };
  }

  #encoded(names: readonly string[], seed: Uint8Array): Uint8Array[] {
    return this.records.issued
      .filter(({ name, epoch }) => names.includes(name) && epoch === this.records.epoch)
      .map(({ pseudonym }) => digest(tokenOf(pseudonym, seed)));
  }
}
