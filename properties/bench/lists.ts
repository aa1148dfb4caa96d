// Lists of random entries, for the experiments that concern an encoder alone.
import { randomBytes } from "node:crypto";
import * as Result from "effect/Result";
import { finish } from "../../src/base/work.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import type { Body, ListSettings } from "../../src/list/encoder.ts";
import { encoders, planShape, type Shape } from "../../src/list/encoders.ts";
import { ENTRY_LENGTH } from "../../src/list/entry.ts";

export const randomEntries = (count: number): Uint8Array => randomBytes(ENTRY_LENGTH * count);

export const shapeFor = (capacity: number, settings: ListSettings): Shape =>
  Result.getOrThrow(planShape(capacity, settings));

/** The body that holds `entries`. */
export function sealed(shape: Shape, entries: Uint8Array): Body<Shape> {
  const draft = encoders[shape.encoder].builder(nodeCrypto, shape);
  finish(draft.add(entries));
  return finish(draft.seal());
}
