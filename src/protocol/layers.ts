// The CA's decisions about `layered` lists. Safety rests on `covers`, and on `Sign` and `Seal` burning each
// layer's seed: one seed, one set (F8). The rest is policy, which decides only what a revocation costs.
//
// Verifiers see which layers change, so policy reads capacities and counts of orders, never tokens (F10).
import { blurFor } from "../list/padding.ts";
import { countOf, type Roll, type Run } from "./draft.ts";

/** The bookkeeping of a layer. It holds its epoch's revocations after `since`, up to and including `revision`. */
export interface LayerPlan {
  readonly epoch: number;
  readonly seed: Uint8Array;
  /** 0 for the bottom, 1 for the middle, 2 for the top of three. */
  readonly level: number;
  readonly since: number;
  readonly revision: number;
  readonly tokens: number;
}

/** Where a new layer goes. */
export type Footing = Pick<LayerPlan, "level" | "since">;

/** Lemma 1: whether layers, from the bottom up, hold every revocation up to the last one's revision. */
export const covers = (layers: readonly LayerPlan[]): boolean =>
  layers.every(({ epoch, since, revision }, i) => {
    const below = layers[i - 1] ?? { epoch, revision: 0 };
    return epoch === below.epoch && since <= below.revision && revision >= below.revision;
  });

/** An empty layer. */
export const planLayerDraft = (roll: Roll, seed: Uint8Array, { level, since }: Footing): LayerPlan => ({
  ...{ epoch: roll.epoch, seed, level, since },
  revision: since,
  tokens: 0,
});

const revokedAfter = (roll: Roll, since: number): Run[] =>
  roll.revoked.filter(({ revision }) => revision > since);

/** The runs that bring an unsigned layer up to a roll, and the layer after them. Undefined if it cannot get there. */
export function extendLayer(plan: LayerPlan, roll: Roll): readonly [readonly Run[], LayerPlan] | undefined {
  if (roll.epoch !== plan.epoch || roll.revision < plan.revision) return undefined;
  const runs = revokedAfter(roll, plan.revision);
  return [runs, { ...plan, revision: roll.revision, tokens: plan.tokens + countOf(runs) }];
}

/**
 * The capacity of a layer: its tokens in whole units of the blur, at least one, then rounded up to
 * (16 to 31) × 2^n. It needs no padding, since a ribbon filter does not show how full it is.
 */
export function layerCapacity(tokens: number, { largestClient }: Roll): number {
  let step = blurFor(largestClient);
  while (32 * step < tokens) step *= 2;
  return step * Math.max(1, Math.ceil(tokens / step));
}

const capacityAbove = ({ revision }: LayerPlan, roll: Roll): number =>
  layerCapacity(countOf(revokedAfter(roll, revision)), roll);

/** Of some final layers, the newest bottom of an epoch and the newest middle that goes on it, if there are any. */
export function baseOf<L extends LayerPlan>(layers: readonly L[], epoch: number): L[] {
  const base: L[] = [];
  for (const level of [0, 1]) {
    const fitting = layers.filter(
      (layer) =>
        layer.epoch === epoch &&
        layer.level === base.length &&
        layer.revision > (base.at(-1)?.revision ?? 0) &&
        covers([...base, layer]),
    );
    if (base.length === level && fitting.length > 0) {
      base.push(fitting.reduce((best, layer) => (layer.revision > best.revision ? layer : best)));
    }
  }
  return base;
}

/** Where a layer goes that is to rest on a base. */
export const footingOn = (base: readonly LayerPlan[]): Footing => ({
  level: base.length,
  since: base.at(-1)?.revision ?? 0,
});

/**
 * How badly the layer at a level needs what is above it merged in: at 1 the merge is due. This is what the
 * orders since its last merge have spent on remaking the layers above, over what the merge costs. With n
 * orders in all, it keeps the mean cost of one near 2 × n^(1/3) times its own tokens.
 */
export function pressure(base: readonly LayerPlan[], level: number, roll: Roll): number {
  const layer = base[level];
  const orders = layer ? roll.revision - layer.revision : 0;
  if (orders < (level === 0 ? 16 : 4)) return 0;
  const above = capacityAbove(layer, roll);
  const remade = level === 0 ? Math.sqrt(orders) : orders / 1.5;
  return (remade * above) / (layerCapacity(layer.tokens, roll) + above);
}

/** At this pressure a CA that does not merge in the background merges as it publishes. */
const OVERDUE = 4;

/**
 * The layers to keep under a new list's top. The top takes in a layer that is less than half the size of all
 * above it, so that a large order goes straight to the level where it belongs.
 */
export function planList<L extends LayerPlan>(stored: readonly L[], roll: Roll, mergesLater: boolean): L[] {
  const base = baseOf(stored, roll.epoch);
  const replaced = base.findIndex(
    (layer, level) =>
      layerCapacity(layer.tokens, roll) < capacityAbove(layer, roll) / 2 ||
      (!mergesLater && pressure(base, level, roll) >= OVERDUE),
  );
  return replaced < 0 ? base : base.slice(0, replaced);
}

/** Whether a list that rests on `base` or on something newer could name a layer. */
export const mayYetServe = (layer: LayerPlan, base: readonly LayerPlan[], epoch: number): boolean =>
  layer.epoch === epoch &&
  layer.level < 2 &&
  base.slice(0, layer.level + 1).every(({ revision }) => layer.revision >= revision);
