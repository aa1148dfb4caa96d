// One layer of a `layered` list: a ribbon filter under a Merkle tree. Leaf i is the blocks that a row at place
// i covers. Leaves overlap, so that one leaf and one path settle any entry.
import type * as Brand from "effect/Brand";
import { concat, equal, uint } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import type { Reader } from "../base/wire.ts";
import type { Work } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";
import { MAX_BODY_LENGTH } from "./encoder.ts";
import { word } from "./entry.ts";
import { type Leaves, MerkleTree, pathLength, provesLeaf } from "./merkle.ts";
import { BLOCK, blockLength, MAX_BITS, placeOf, type Ribbon, ribbonHolds, ribbonLength } from "./ribbon.ts";
import { type Entries, solve } from "./ribbon-solver.ts";

/** What a CA signs about a layer's bytes. */
export interface Layer extends Ribbon {
  /** Its Merkle root. */
  readonly root: Uint8Array;
}

/** A layer's bytes, with the tree that shows them to match it. Only `openLayer` makes one. */
export type OpenLayer = Brand.Branded<
  Layer & {
    /** Its filter. */
    readonly body: Uint8Array;
    /** The path of a leaf. */
    path(place: number): Uint8Array;
  },
  "OpenLayer"
>;

/**
 * Each level, from the bottom. A shorter row makes a shorter audit and needs more spare slots: with these, a
 * million entries have no solution less than once in 10,000 times. `finer` bits keep the upper layers to a
 * thirty-second of the bottom one's false positives.
 */
const LEVELS = [
  { span: 4, slotsPerEntry: 1.12, finer: 0 },
  { span: 3, slotsPerEntry: 1.19, finer: 6 },
  { span: 2, slotsPerEntry: 1.4, finer: 6 },
] as const;

/** The most layers in a list. */
export const MAX_LAYERS = LEVELS.length;

/** The filter for `capacity` entries at a level, counted from the bottom, of a list with a false-positive rate. */
export function planLayer(capacity: number, rate: number, level: number): Ribbon {
  const { span, slotsPerEntry, finer } = LEVELS[level];
  let bits = 1;
  while ((33 / 32) * 2 ** -bits > rate) bits++;
  return { places: Math.max(1, Math.ceil((capacity * slotsPerEntry) / BLOCK)), span, bits: bits + finer };
}

/** A filter's dimensions, as they are signed. */
export const writeRibbon = ({ places, span, bits }: Ribbon): Uint8Array =>
  concat(uint(4, places), uint(1, span), uint(1, bits));

/** The inverse of `writeRibbon`. */
export function readRibbon(reader: Reader): Ribbon {
  const ribbon = { places: reader.uint(4, 1), span: reader.uint(1, 2, 4), bits: reader.uint(1, 7, MAX_BITS) };
  ensure(ribbonLength(ribbon) <= MAX_BODY_LENGTH, "malformed", "a layer is too long");
  return ribbon;
}

/** Whether two layers have the same bytes. */
export const sameLayer = (a: Layer, b: Layer): boolean =>
  equal(a.root, b.root) && equal(writeRibbon(a), writeRibbon(b));

const leafLength = (ribbon: Ribbon): number => ribbon.span * blockLength(ribbon);

function leavesOf(ribbon: Ribbon, data: Uint8Array): Leaves {
  const [step, length] = [blockLength(ribbon), leafLength(ribbon)];
  return { data, start: (place) => place * step, end: (place) => place * step + length };
}

const leafOf = (layer: OpenLayer, place: number): Uint8Array =>
  layer.body.subarray(place * blockLength(layer)).subarray(0, leafLength(layer));

/** The leaf that settles an entry. It is all that an audit discloses of it. */
export const placeIn = ({ places }: Ribbon, entry: Uint8Array): number => placeOf(word(entry, 0), places);

/** The layer that holds `entries`, or undefined in the rare case that none does: then take another seed. */
export function* sealLayer(
  hashing: Hashing,
  ribbon: Ribbon,
  entries: Entries,
  random: (length: number) => Uint8Array,
): Work<{ readonly layer: Layer; readonly body: Uint8Array } | undefined> {
  const body = yield* solve(ribbon, entries, random);
  if (body === undefined) return undefined;
  const root = yield* new MerkleTree(hashing, ribbon.places).update(leavesOf(ribbon, body));
  return { layer: { ...ribbon, root }, body };
}

/** Verifies a layer's bytes. Precondition: they have its length. */
export function* openLayer(hashing: Hashing, layer: Layer, body: Uint8Array): Work<OpenLayer> {
  const tree = new MerkleTree(hashing, layer.places);
  ensure(equal(yield* tree.update(leavesOf(layer, body)), layer.root), "commitment", "the list was altered");
  return { ...layer, body, path: (place: number) => tree.path(place) } as OpenLayer;
}

/** Whether a layer holds an entry. */
export const layerHolds = (layer: OpenLayer, entry: Uint8Array): boolean =>
  ribbonHolds(layer, leafOf(layer, placeIn(layer, entry)), entry);

/** A leaf's path, then the leaf. */
export const openingOf = (layer: OpenLayer, place: number): Uint8Array =>
  concat(layer.path(place), leafOf(layer, place));

/** The length of a leaf's opening. None is longer than the first leaf's. */
export const openingLength = (ribbon: Ribbon, place: number): number =>
  pathLength(place, ribbon.places) + leafLength(ribbon);

/** Reads the opening that settles `entry`, checks it against the root, and says whether the layer holds it. */
export function readOpening(hashing: Hashing, layer: Layer, entry: Uint8Array, reader: Reader): boolean {
  const place = placeIn(layer, entry);
  const path = reader.bytes(pathLength(place, layer.places));
  const leaf = reader.bytes(leafLength(layer));
  const tree = { root: layer.root, count: layer.places };
  ensure(provesLeaf(hashing, tree, place, leaf, path), "commitment", "a leaf is not the list's");
  return ribbonHolds(layer, leaf, entry);
}
