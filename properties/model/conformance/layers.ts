// What `layered` lists add to the stepped CA. The model allows any base and any time for a merge, so the test
// takes the place of the policy and of the merger's timers. All that is built, signed and stored is the CA's.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { beginLayer, extendDraftLayer, readSurvey } from "../../../src/authority/building/layers.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { concat } from "../../../src/base/bytes.ts";

/** `nextBase` of spec/model/search.qnt, if `stacks()`, and otherwise none. */
export const policyOf = (stacks: () => boolean, inCurrent: (seed: Uint8Array) => boolean) => ({
  planList(stored, { epoch }) {
    const usable = stacks() ? stored.filter((layer) => layer.epoch === epoch) : [];
    const merged = usable.filter(({ named }) => named === 0);
    if (merged.length > 0) return merged;
    return usable.filter(({ seed, level }) => inCurrent(seed) && level < 2).sort((a, b) => a.level - b.level);
  },
  pressure: () => 0,
  ripeningMilliseconds: () => 0,
});

/** A new bottom layer, up to date and unsigned. */
export const draftMerge = Effect.gen(function* () {
  const survey = yield* (yield* Database).transaction(readSurvey);
  return yield* extendDraftLayer(yield* beginLayer(survey, { level: 0, since: 0 }), survey.roll);
});

/**
 * Shards that put false positives in a layer, which has no padding to hide them in. The CA counts tokens by
 * the lengths of shards, so an empty one with a negative length takes them off the count again.
 */
export function planting(entries: Uint8Array[]) {
  const shard = concat(...entries);
  return Stream.make(shard, Object.defineProperty(new Uint8Array(0), "length", { value: -shard.length }));
}
