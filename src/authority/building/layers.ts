// Builds one layer: begin, extend any number of times, then once either publish a list on it or merge it.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { equal } from "../../base/bytes.ts";
import { Crypto, Entropy, randomBytes } from "../../crypto/crypto.ts";
import { signerOf } from "../../crypto/keys.ts";
import type { Secret } from "../../crypto/suite.ts";
import { MAX_BODY_LENGTH } from "../../list/encoder.ts";
import { signHeader } from "../../list/header.ts";
import { planLayer, sealLayer } from "../../list/layer.ts";
import { stack } from "../../list/layered.ts";
import { signNotice } from "../../list/notice.ts";
import { type Ribbon, ribbonLength } from "../../list/ribbon.ts";
import { Entries } from "../../list/ribbon-solver.ts";
import { cooperate } from "../../platform/cooperate.ts";
import { Superseded } from "../../protocol/authority.ts";
import { countOf, type Roll } from "../../protocol/draft.ts";
import {
  covers,
  extendLayer,
  type Footing,
  type LayerPlan,
  layerCapacity,
  planLayerDraft,
  planList,
  pressure,
} from "../../protocol/layers.ts";
import { Observer } from "../observer.ts";
import type { Settings } from "../settings.ts";
import { Database } from "../storage/database.ts";
import {
  type FinalLayer,
  nameLayers,
  readLayers,
  recordLayer,
  ripen,
  storeLayer,
} from "../storage/layers.ts";
import { recordList } from "../storage/lists.ts";
import { execute, readHead, readRoll } from "../storage/registry.ts";
import { ensureSettings, mintInto, rootFor, tooLarge } from "./builder.ts";

/** Which layers a list keeps, when to merge, and how long verifiers get to fetch a merged layer. Any is safe. */
export const LayerPolicy = Context.Reference("lara-auth/LayerPolicy", {
  defaultValue: () => ({
    planList,
    pressure,
    /** Verifiers ask once a second, and should then take 8 MB a second. */
    ripeningMilliseconds: (bytes: number): number => 1500 + bytes / 8000,
  }),
});

/** All that decisions about layers rest on. */
export interface Survey {
  readonly roll: Roll;
  readonly settings: Settings;
  /** The whole layers that suit the settings. */
  readonly layers: readonly FinalLayer[];
}

/** Run it in a transaction. */
export const readSurvey = Effect.gen(function* () {
  const { settings } = yield* readHead;
  const layers = (yield* readLayers).filter(
    ({ state, bits, level }) => state !== "signed" && bits === planLayer(0, settings.rate, level).bits,
  );
  return { roll: yield* readRoll, settings, layers } satisfies Survey;
});

/** The layers to keep under the next list's top, from the bottom up. */
export const baseFor = Effect.fnUntraced(function* (
  { roll, settings, layers }: Survey,
  mergesLater: boolean,
) {
  const ripe = layers.filter(({ state }) => state === "ripe");
  const base = (yield* LayerPolicy).planList(ripe, roll, mergesLater);
  const above = countOf(roll.revoked.filter(({ revision }) => revision > (base.at(-1)?.revision ?? 0)));
  const ribbons = [...base, planLayer(layerCapacity(above, roll), settings.rate, base.length)];
  // One layer is the smallest that a list can be.
  return ribbons.reduce((sum, ribbon) => sum + ribbonLength(ribbon), 0) > MAX_BODY_LENGTH ? [] : base;
});

/** An unsigned layer. Each function here takes it over from its caller, who must drop it on any failure. */
export interface LayerDraft {
  readonly plan: LayerPlan;
  readonly settings: Settings;
  readonly root: Secret;
  readonly entries: Entries;
  /** Its filter, were it sealed now. */
  readonly ribbon: Ribbon;
  /** The tokens of a list that has it on top. Layers may overlap, so this is no sum over them. */
  readonly listed: number;
}

const ribbonFor = ({ tokens, level }: LayerPlan, roll: Roll, { rate }: Settings): Ribbon =>
  planLayer(layerCapacity(tokens, roll), rate, level);

/** A layer with a fresh seed, and no tokens yet. */
export const beginLayer = Effect.fnUntraced(function* ({ roll, settings }: Survey, footing: Footing) {
  const root = yield* rootFor(roll.epoch);
  const plan = planLayerDraft(roll, yield* randomBytes(32), footing);
  const ribbon = ribbonFor(plan, roll, settings);
  return { plan, settings, root, entries: new Entries(ribbon.bits), ribbon, listed: 0 } satisfies LayerDraft;
});

/** Adds the tokens of clients revoked since the layer was last extended. Unchanged if its epoch is over. */
export const extendDraftLayer = Effect.fnUntraced(function* (draft: LayerDraft, roll: Roll) {
  const extension = extendLayer(draft.plan, roll);
  if (extension === undefined) return draft;
  const [runs, plan] = extension;
  const ribbon = ribbonFor(plan, roll, draft.settings);
  if (ribbonLength(ribbon) > MAX_BODY_LENGTH) return yield* tooLarge(plan.tokens);
  yield* mintInto(draft.entries, draft, runs);
  return { ...draft, plan, ribbon, listed: countOf(roll.revoked) };
});

/** Nothing is signed before the body is final (F8). */
const seal = Effect.fnUntraced(function* ({ plan, root, entries, ribbon }: LayerDraft) {
  const crypto = yield* Crypto;
  const sealed = yield* cooperate(sealLayer(crypto, ribbon, entries, yield* Entropy));
  if (!sealed) return yield* new Superseded({ message: "the layer's equations have no solution" });
  const signer = signerOf(crypto, root);
  /** Run it in the transaction that burns the seed. */
  const record = Effect.suspend(() => recordLayer(plan, signNotice(signer, { ...plan, ...sealed.layer })));
  return { ...sealed, signer, record };
});

/** Seals a layer, then signs, stores and publishes the list that has it on top of `base`. */
export const publishLayered = Effect.fnUntraced(function* (draft: LayerDraft, base: readonly FinalLayer[]) {
  const crypto = yield* Crypto;
  const { transaction } = yield* Database;
  const { plan, settings } = draft;
  const { layer, body, signer, record } = yield* seal(draft);
  const layout = stack(layer, base.toReversed());

  const sign = Effect.gen(function* () {
    yield* ensureSettings(settings);
    const stored = yield* readLayers;
    const kept = base.every(({ seed }) => stored.some((found) => equal(found.seed, seed)));
    if (!kept || !covers([...base, plan]) || layout.bodyLength > MAX_BODY_LENGTH) {
      return yield* new Superseded({ message: "the draft does not rest on the layers that are stored" });
    }
    const list = yield* execute({ _tag: "Sign", draft: plan });
    const { sequence } = list;
    const { suite, rate } = settings;
    const header = signHeader(crypto, signer, {
      suite,
      epoch: plan.epoch,
      sequence,
      seed: plan.seed,
      rate,
      ...layout,
    });
    yield* recordList(sequence, header, { seed: plan.seed, tokens: draft.listed }, 0);
    yield* record;
    yield* nameLayers([...base, plan], sequence);
    return list;
  });
  const list = yield* transaction(sign);
  (yield* Observer).signed(list.sequence);

  yield* storeLayer(plan, body);
  yield* transaction(Effect.andThen(ripen(plan, 0), execute({ _tag: "Publish", list })));
  return list;
});

/** Seals, signs and stores a layer for later lists to rest on. */
export const merge = Effect.fnUntraced(function* (draft: LayerDraft) {
  const { transaction } = yield* Database;
  const { plan, settings } = draft;
  const { body, record } = yield* seal(draft);
  yield* transaction(Effect.all([ensureSettings(settings), execute({ _tag: "Seal", draft: plan }), record]));
  yield* storeLayer(plan, body);
  yield* transaction(ripen(plan, (yield* LayerPolicy).ripeningMilliseconds(body.length)));
});
