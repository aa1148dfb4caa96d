// A valid list of any size in seconds: a small one at its capacity, laid end to end many times. It is as
// full as a real list, so its audits take as many rounds and bytes. The verifier checks all of it.
import { concat } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import type { Layout, WHOLE_ENCODERS } from "../../../src/list/encoder.ts";
import type { Shape } from "../../../src/list/encoders.ts";
import { digestOf, planFilter } from "../../../src/list/filter.ts";
import { randomEntries, sealed, shapeFor } from "../lists.ts";

type EncoderName = (typeof WHOLE_ENCODERS)[number];

/** The paper's configuration: five hashes, and four levels that double. */
export const RATE = 1e-4;
const HASHES = 5;
const LEVELS = 4;

/** A tile's filter. With a power of two, each tile's leaves make a whole subtree. */
const BITS = 2 ** 21;
export const TILE_BYTES = BITS / 8;

/** The tokens that fill a tile's filter. */
export const TILE_TOKENS = Math.floor((BITS * 1e6) / planFilter(1e6, RATE, HASHES).bits);

const TILES: Record<EncoderName, Shape> = {
  bloom: { encoder: "bloom", bits: BITS, hashes: HASHES },
  hbfa: { encoder: "hbfa", bits: BITS >> (LEVELS - 1), hashes: HASHES, levels: LEVELS, factor: 2 },
  redactable: { encoder: "redactable", bits: BITS, hashes: HASHES, segmentBytes: 64 },
  compact: shapeFor(2 ** 16, { encoder: "compact", rate: RATE }),
};

/** The root over `count` equal subtrees, split as in RFC 6962. */
function rootOver(subtree: Uint8Array, count: number): Uint8Array {
  if (count === 1) return subtree;
  const left = 2 ** Math.floor(Math.log2(count - 1));
  return nodeCrypto.sha256(Uint8Array.of(1), rootOver(subtree, left), rootOver(subtree, count - left));
}

/** A list for about `tokens` tokens, with its body in parts. */
export function tiled(encoder: EncoderName, tokens: number): Layout<Shape> & { parts: Uint8Array[] } {
  const tile = TILES[encoder];
  const capacity = encoder === "compact" ? 2 ** 16 : TILE_TOKENS;
  const count = Math.ceil(tokens / capacity);
  const { layout, chunks } = sealed(tile, randomEntries(capacity));

  // Each chunk of so small a body is a whole filter, or all the buckets.
  const parts = [...chunks()].map((chunk) => Buffer.alloc(count * chunk.length, chunk));
  return {
    parts,
    bodyLength: count * layout.bodyLength,
    shape:
      "buckets" in tile ? { ...tile, buckets: count * tile.buckets } : { ...tile, bits: count * tile.bits },
    commitment:
      encoder === "bloom" || encoder === "hbfa"
        ? concat(...parts.map((filter) => finish(digestOf(nodeCrypto, filter))))
        : rootOver(layout.commitment, count),
  };
}
