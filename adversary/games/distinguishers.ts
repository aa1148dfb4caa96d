// Ways to guess which of two clients made a visit, from all that a verifier holds.
import { concat, equal, toHex, utf8 } from "../../src/base/bytes.ts";
import { slices } from "../../src/base/work.ts";
import { ENTRY_LENGTH, entryOf } from "../../src/list/entry.ts";
import { layerHolds } from "../../src/list/layer.ts";
import type { VerifiedList } from "../../src/list/list.ts";
import { encodeCertificate } from "../../src/protocol/certificate.ts";
import { at, type Exchange, presentationIn, tokenIn } from "../rig/stage.ts";

/** All that the verifier saw of one client in one or more attempts. */
export type View = readonly Exchange[];

/** One question. */
export interface Trial {
  /** A visit known to be client 0's, and one known to be client 1's. */
  readonly known: readonly [View, View];
  /** The visit to attribute. */
  readonly unknown: View;
  /** Every list that the CA ever published. Any revocation in them is client 0's. */
  readonly lists: readonly VerifiedList[];
}

/** True for "it was client 0". */
export type Distinguisher = (trial: Trial) => boolean;

/** Picks the known visit that has more features in common with the unknown one. */
const sharing =
  (features: (view: View) => readonly unknown[]): Distinguisher =>
  ({ known, unknown }) => {
    const sought = features(unknown);
    const [zero, one] = known
      .map((view) => new Set(features(view)))
      .map((seen) => sought.filter((feature) => seen.has(feature)).length);
    return zero > one;
  };

/** The bytes of a presentation that the client chose. */
const disclosed = (view: View): Uint8Array =>
  concat(
    ...at("request", view)
      .map(presentationIn)
      .flatMap(({ certificate, proof }) => [encodeCertificate(certificate), proof]),
  );

/** Every run of eight bytes. */
function windows(bytes: Uint8Array): string[] {
  const text = Buffer.from(bytes).toString("latin1");
  return Array.from({ length: Math.max(0, text.length - 7) }, (_, i) => text.slice(i, i + 8));
}

/** Header values in both directions, so that a value which the verifier planted is found when it returns. */
const headerValues = ({ headers, move }: Exchange): string[] => [
  ...headers.filter((_, i) => i % 2 === 1 && !/^authorization$/i.test(headers[i - 1])),
  ...[move.headers?.etag, move.headers?.["set-cookie"]].filter((value) => value !== undefined),
];

const shapeOf = ({ step, target, headers, body }: Exchange): string =>
  JSON.stringify([step, target.length, body.length, headers.map((text, i) => (i % 2 ? text.length : text))]);

function equalBits(a: Uint8Array, b: Uint8Array): number {
  let count = 0;
  for (let bit = 0; bit < 8 * Math.min(a.length, b.length); bit++)
    count += (~(a[bit >> 3] ^ b[bit >> 3]) >> (bit & 7)) & 1;
  return count;
}

/** Tries each token that a request proves in each layer of every list. */
function isListed(request: Exchange, lists: readonly VerifiedList[]): boolean {
  const { listId } = presentationIn(request);
  const own = lists.filter(({ header }) => equal(header.id, listId));
  return own
    .flatMap((list) => [...slices(entryOf(tokenIn(request, list)), ENTRY_LENGTH)])
    .some((entry) =>
      lists.some((list) => list.layers?.some((layer) => layerHolds(layer, entry)) ?? list.has(entry)),
    );
}

/** Every distinguisher, by name. */
export const DISTINGUISHERS = {
  "shared bytes": sharing((view) => windows(disclosed(view))),
  "similar bits": ({ known, unknown }) => {
    const [zero, one] = known.map((view) => equalBits(disclosed(view), disclosed(unknown)));
    return zero > one;
  },
  // A query counts once for each of its bytes, since short ones also meet by chance.
  "same query": sharing((view) =>
    at("audit", view).flatMap(({ message }) => new Array(message.length).fill(toHex(message))),
  ),
  "header values": sharing((view) => view.flatMap(headerValues).flatMap((value) => windows(utf8(value)))),
  "names and sizes": sharing((view) => view.map(shapeOf)),
  "same connection": sharing((view) => view.map(({ connection }) => connection)),
  "skipped step": ({ unknown }) => new Set(unknown.map(({ step }) => step)).size < 3,
  "token in a list": ({ unknown, lists }) =>
    at("request", unknown).some((request) => isListed(request, lists)),
} satisfies Record<string, Distinguisher>;

/** A distinguisher's name. */
export type Name = keyof typeof DISTINGUISHERS;

/** Every distinguisher's name. */
export const NAMES = Object.keys(DISTINGUISHERS) as Name[];
