// Layered lists put together by hand, for whoever needs one that no CA would make, or the same one every time.
import { concat } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import type { Signer } from "../../src/crypto/backend.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { type Header, signHeader } from "../../src/list/header.ts";
import { type Layer, planLayer, sealLayer } from "../../src/list/layer.ts";
import { stack } from "../../src/list/layered.ts";
import { preamble } from "../../src/list/list.ts";
import { Entries } from "../../src/list/ribbon-solver.ts";

/** A layer with its seed and its bytes. */
export type Part = Layer & { readonly seed: Uint8Array; readonly body: Uint8Array };

/** How to size a layer, and where its free slots come from. */
export interface Recipe {
  readonly level: number;
  readonly capacity: number;
  readonly rate: number;
  readonly random: (length: number) => Uint8Array;
}

/** The layer that holds some entries, given end to end. */
export function partOf(seed: Uint8Array, held: Uint8Array, { level, capacity, rate, random }: Recipe): Part {
  const ribbon = planLayer(capacity, rate, level);
  const entries = new Entries(ribbon.bits);
  finish(entries.add(held));
  const sealed = finish(sealLayer(nodeCrypto, ribbon, entries, random));
  if (!sealed) throw new Error("the layer's equations have no solution");
  return { ...sealed.layer, seed, body: sealed.body };
}

/** The file of a list of some layers, from the top down. */
export function fileOf(
  signer: Signer,
  fields: Pick<Header, "suite" | "epoch" | "sequence" | "rate">,
  parts: readonly Part[],
): Uint8Array {
  const [top, ...below] = parts;
  const header = signHeader(nodeCrypto, signer, { ...fields, seed: top.seed, ...stack(top, below) });
  return concat(preamble(header), ...parts.map(({ body }) => body));
}
