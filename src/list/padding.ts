// F10: the growth from one list to the next would tell how many pseudonyms a revoked client had. So a
// list's capacity moves in coarse steps, and a random number of random entries blurs how full it is.
import * as Redacted from "effect/Redacted";
import type { Crypto } from "../crypto/crypto.ts";
import { streams } from "../crypto/labels.ts";
import type { Secret } from "../crypto/suite.ts";
import { CHUNK_LENGTH } from "./encoder.ts";
import { draw, ENTRY_LENGTH, word } from "./entry.ts";

/** Enough to hide a client of the largest invitation. */
const MAX_BLUR = 1 << 22;

/**
 * A list has fewer padding entries than this: the least power of two that is at least 1,024 and four
 * times the most pseudonyms that any client, revoked or not, holds for the epoch. It stops at
 * `MAX_BLUR`, so that no client can make every list too large to publish.
 */
export function blurFor(largestClient: number): number {
  let blur = 1024;
  while (blur < 4 * largestClient && blur < MAX_BLUR) blur *= 2;
  return blur;
}

/**
 * The capacity of a list of `tokens` tokens and any padding: their total in whole units of `blur`, then
 * rounded up to (4, 5, 6 or 7) × 2^n. So no step is finer than the blur.
 */
export function capacityFor(tokens: number, blur: number): number {
  let step = blur;
  while (8 * step < tokens + blur) step *= 2;
  return step * Math.ceil((tokens + blur) / step);
}

/** Pseudorandom entries, in pieces. Their number is uniform below `blur`. */
export function* padding(crypto: Crypto, key: Secret, blur: number): Generator<Uint8Array> {
  const stream = (block: number, length: number): Uint8Array =>
    crypto.keystream(Redacted.value(key), streams.padding, block, length);
  const first = stream(0, 8);
  const length = ENTRY_LENGTH * draw(word(first, 0), word(first, 4), blur);
  for (let at = 0; at < length; at += CHUNK_LENGTH)
    yield stream(1 + at / 64, Math.min(CHUNK_LENGTH, length - at));
}
