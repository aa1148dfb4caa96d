// What a list will weigh, and what a client will download of it, from the encoders' own plans.
import type { Shape } from "../list/encoders.ts";
import { encoders } from "../list/encoders.ts";
import { byteLength } from "../list/filter.ts";
import { type HbfaShape, levelOf } from "../list/hbfa.ts";
import { openingLength } from "../list/layer.ts";
import { pathLength } from "../list/merkle.ts";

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
