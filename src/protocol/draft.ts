// The life of a list before it is signed: planned once, extended as clients are revoked, and dropped if
// it no longer fits. A draft lives in one process's memory and is never stored (F8).
import { blurFor, capacityFor } from "../list/padding.ts";

/** Consecutive pseudonyms of one wallet. */
export interface Run {
  /** The wallet's id. */
  readonly wallet: string;
  /** The index of the first. */
  readonly first: number;
  /** How many. */
  readonly count: number;
}

/** What a list must hold, as of one revision of the registry. */
export interface Roll {
  readonly epoch: number;
  readonly revision: number;
  /** Every batch of a revoked client for the epoch, with the revision that revoked it. */
  readonly revoked: ReadonlyArray<Run & { readonly revision: number }>;
  /** The most pseudonyms that any client holds for the epoch. */
  readonly largestClient: number;
}

/** The bookkeeping of an unsigned list. */
export interface DraftPlan {
  readonly epoch: number;
  readonly seed: Uint8Array;
  readonly blur: number;
  readonly capacity: number;
  /** It holds the tokens of every client revoked up to this revision. */
  readonly revision: number;
  readonly tokens: number;
}

/** The pseudonyms in some runs. */
export const countOf = (runs: readonly Run[]): number => runs.reduce((sum, { count }) => sum + count, 0);

/** An empty draft, sized for a roll. A standby also has room for at least four more clients. */
export function planDraft(roll: Roll, seed: Uint8Array, purpose: "now" | "standby"): DraftPlan {
  const blur = blurFor(roll.largestClient);
  const capacity = capacityFor(countOf(roll.revoked) + (purpose === "standby" ? blur : 0), blur);
  return { epoch: roll.epoch, seed, blur, capacity, revision: 0, tokens: 0 };
}

/** The runs that bring a draft up to a roll, and the draft after them. Undefined if it cannot get there. */
export function extendDraft(draft: DraftPlan, roll: Roll): readonly [readonly Run[], DraftPlan] | undefined {
  const runs = roll.revoked.filter(({ revision }) => revision > draft.revision);
  const tokens = draft.tokens + countOf(runs);
  const fits =
    roll.epoch === draft.epoch &&
    roll.revision >= draft.revision &&
    blurFor(roll.largestClient) <= draft.blur &&
    tokens + draft.blur <= draft.capacity;
  return fits ? [runs, { ...draft, revision: roll.revision, tokens }] : undefined;
}
