// What a list will weigh, and what a client will download of it, from the encoders' own plans.
import type { Shape } from "../list/encoders.ts";
import { encoders } from "../list/encoders.ts";
import { byteLength } from "../list/filter.ts";
import { type HbfaShape, levelOf } from "../list/hbfa.ts";
import { openingLength, planLayer } from "../list/layer.ts";
import { pathLength } from "../list/merkle.ts";
import { type Ribbon, ribbonLength } from "../list/ribbon.ts";
import type { Roll } from "../protocol/draft.ts";
import { layerCapacity } from "../protocol/layers.ts";

/**
 * The bytes of filters that a good client downloads on average. A level is a fold of the next, so whoever
 * is found in one was found in all before it: the chance of going on is that level's own rate.
 */
export function expectedDownload(shape: HbfaShape, entries: number): number {
  let bytes = 0;
  for (let level = 0, reached = 1; level < shape.levels; level++) {
    const { bits, hashes } = levelOf(shape, level);
    bytes += reached * byteLength(bits);
    reached = (-Math.expm1((-hashes * entries) / bits)) ** hashes;
  }
  return bytes;
}

/** The answers that prove a token absent from a list of `entries`: their mean length, with the longest path. */
export function absenceBytes(shape: Shape, entries: number): number {
  const body = encoders[shape.encoder].size(shape, entries);
  switch (shape.encoder) {
    case "bloom":
      return body;
    case "hbfa":
      return expectedDownload(shape, entries);
    case "redactable":
      return 1 + pathLength(0, Math.ceil(body / shape.segmentBytes)) + Math.min(shape.segmentBytes, body);
    case "compact":
      // The body gives each bucket's length in two bytes, and an answer does not.
      return pathLength(0, shape.buckets) + body / shape.buckets - 2;
    case "layered":
      return shape.ribbons.reduce((sum, ribbon) => sum + openingLength(ribbon, 0), 0);
  }
}

/**
 * What one more revocation costs a `layered` list of n clients, merges included. The top is merged at
 * about n^(1/3) clients and the middle at n^(2/3), so about 2 × n^(1/3) clients' tokens are made for each.
 */
export function layeredCosts(n: number, roll: Roll, rate: number) {
  const share = Math.max(1, Math.cbrt(n));
  const ribbon = (level: number, clients: number): Ribbon =>
    planLayer(layerCapacity(clients * roll.largestClient, roll), rate, level);
  const [top, middle, bottom] = [ribbon(2, share / 2), ribbon(1, share ** 2 / 2), ribbon(0, n)];
  return {
    /** The top and middle layers, half way to their merges. */
    upper: [top, middle],
    tokensMade: Math.min(n, 2 * share) * roll.largestClient,
    bytesSent: Math.round(
      ribbonLength(top) + ribbonLength(middle) / share + ribbonLength(bottom) / share ** 2,
    ),
  };
}
