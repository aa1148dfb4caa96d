// A list of up to three layers, each under a seed of its own. A layer never changes, so later lists name it
// again, and a revocation rebuilds only the top one. A pseudonym has an entry for each layer, and is present
// if any layer holds its entry. One query and one answer cover them all: an audit that stopped early would
// tell the verifier which layer holds the client, and the top one may hold nobody else.
import { concat, uint } from "../base/bytes.ts";
import { ensure } from "../base/invalid.ts";
import { Reader } from "../base/wire.ts";
import { slices } from "../base/work.ts";
import { CHUNK_LENGTH, type Contents, type Encoder, type Layout } from "./encoder.ts";
import { ENTRY_LENGTH } from "./entry.ts";
import {
  type Layer,
  layerHolds,
  MAX_LAYERS,
  type OpenLayer,
  openingLength,
  openingOf,
  openLayer,
  placeIn,
  planLayer,
  readOpening,
  readRibbon,
  sealLayer,
  writeRibbon,
} from "./layer.ts";
import { type Ribbon, ribbonLength } from "./ribbon.ts";
import { Entries } from "./ribbon-solver.ts";

/** The parameters of a `layered` list. */
export interface LayeredShape {
  /** The encoder. */
  readonly encoder: "layered";
  /** The filter of each layer, from the top down. */
  readonly ribbons: readonly Ribbon[];
  /** The seed of each layer below the top. The top one's is the header's. */
  readonly seeds: readonly Uint8Array[];
}

const size = ({ ribbons }: LayeredShape): number =>
  ribbons.reduce((sum, ribbon) => sum + ribbonLength(ribbon), 0);

/** A list's layers, from the top down. */
export const layersOf = ({ shape, commitment }: Layout<LayeredShape>): Layer[] =>
  shape.ribbons.map((ribbon, i) => ({ ...ribbon, root: commitment.subarray(32 * i, 32 * i + 32) }));

/** The layout of a list with a new top layer, and others under it from the top down. */
export function stack(
  top: Layer,
  below: ReadonlyArray<Layer & { readonly seed: Uint8Array }>,
): Layout<LayeredShape> {
  const layers = [top, ...below];
  const ribbons = layers.map(({ places, span, bits }) => ({ places, span, bits }));
  const shape = { encoder: "layered", ribbons, seeds: below.map(({ seed }) => seed) } as const;
  return { shape, commitment: concat(...layers.map(({ root }) => root)), bodyLength: size(shape) };
}

/** A pseudonym's entry for one layer, from its entries end to end. */
function entryFor(entries: Uint8Array, layer: number): Uint8Array {
  const entry = entries.subarray(ENTRY_LENGTH * layer, ENTRY_LENGTH * (layer + 1));
  if (entry.length < ENTRY_LENGTH) throw new RangeError("a layered list needs an entry for each layer");
  return entry;
}

/** The contents of a list whose layers are all verified. */
export const contentsOf = (layers: readonly OpenLayer[]): Contents => ({
  layers,
  has: (entries) => layers.map((layer, i) => layerHolds(layer, entryFor(entries, i))).includes(true),
  answer(query) {
    const reader = new Reader(query, "the query");
    const places = layers.map(({ places }) => reader.uint(4, 0, places - 1));
    reader.end();
    return concat(...layers.map((layer, i) => openingOf(layer, places[i])));
  },
});

/** The `layered` encoder. `plan` and `builder` make a list of one layer, as an epoch's first is. */
export const layered: Encoder<LayeredShape> = {
  plan: (capacity, { rate }) => ({ encoder: "layered", ribbons: [planLayer(capacity, rate, 0)], seeds: [] }),
  size,
  write: ({ ribbons, seeds }) => concat(uint(1, ribbons.length), ...ribbons.map(writeRibbon), ...seeds),

  read(reader, bodyLength) {
    const ribbons = Array.from({ length: reader.uint(1, 1, MAX_LAYERS) }, () => readRibbon(reader));
    const shape = {
      encoder: "layered",
      ribbons,
      seeds: ribbons.slice(1).map(() => reader.bytes(32)),
    } as const;
    ensure(bodyLength === size(shape), "malformed", "the header's sizes disagree");
    return { shape, commitment: reader.bytes(32 * ribbons.length), bodyLength };
  },

  builder(hashing, { ribbons: [ribbon] }, random) {
    const entries = new Entries(ribbon.bits);
    return {
      add: (more) => entries.add(more),
      *settle() {},
      *seal() {
        const sealed = yield* sealLayer(hashing, ribbon, entries, random ?? platformRandom);
        if (!sealed) throw new RangeError("the layer's equations have no solution");
        return { layout: stack(sealed.layer, []), chunks: () => slices(sealed.body, CHUNK_LENGTH) };
      },
    };
  },

  *open(hashing, layout, body) {
    const reader = new Reader(body, "the list");
    const opened: OpenLayer[] = [];
    for (const layer of layersOf(layout)) {
      opened.push(yield* openLayer(hashing, layer, reader.bytes(ribbonLength(layer))));
    }
    return contentsOf(opened);
  },

  query: ({ shape: { ribbons } }, entries) => ({
    bytes: concat(...ribbons.map((ribbon, i) => uint(4, placeIn(ribbon, entryFor(entries, i))))),
    limit: ribbons.reduce((sum, ribbon) => sum + openingLength(ribbon, 0), 0),
  }),

  check(hashing, layout, entries, _round, answer) {
    const reader = new Reader(answer, "the answer");
    const held = layersOf(layout).map((layer, i) =>
      readOpening(hashing, layer, entryFor(entries, i), reader),
    );
    reader.end();
    return held.includes(true) ? "present" : "absent";
  },
};

const platformRandom = (length: number): Uint8Array =>
  globalThis.crypto.getRandomValues(new Uint8Array(length));
