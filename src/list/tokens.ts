// Which tokens a list asks of a pseudonym: one for each seed that its header names.
import { concat } from "../base/bytes.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Suite } from "../crypto/suite.ts";
import type { Header } from "./header.ts";

/** A list's seeds. Only a `layered` list has several: one for each layer, from the top down. */
export const seedsOf = ({ seed, shape }: Header): Uint8Array[] =>
  shape.encoder === "layered" ? [seed, ...shape.seeds] : [seed];

/** The suite that makes and proves a pseudonym's tokens for all of a list's seeds at once. */
export function suiteOf(crypto: Crypto, header: Header): Suite {
  const suite = crypto.suites[header.suite];
  const { length } = seedsOf(header);
  return length === 1 ? suite : suite.over(length);
}

/** What a list's seeds contribute to every token, as `suiteOf` takes it. */
export const inputOf = (crypto: Crypto, header: Header): Uint8Array =>
  concat(...seedsOf(header).map((seed) => crypto.suites[header.suite].input(seed)));
