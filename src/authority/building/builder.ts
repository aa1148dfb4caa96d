// Builds one list: begin, extend any number of times, then sign and publish once.

import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { BadInput, Unavailable } from "../../base/errors.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { signerOf } from "../../crypto/keys.ts";
import type { Secret } from "../../crypto/suite.ts";
import { keyFor } from "../../crypto/trust.ts";
import type { BodyBuilder } from "../../list/encoder.ts";
import { encoders, planShape, type Shape } from "../../list/encoders.ts";
import { ENTRY_LENGTH } from "../../list/entry.ts";
import { signHeader } from "../../list/header.ts";
import { padding } from "../../list/padding.ts";
import { cooperate } from "../../platform/cooperate.ts";
import { Superseded } from "../../protocol/authority.ts";
import {
  countOf,
  type DraftPlan,
  extendDraft,
  planDraft,
  type Roll,
  type Run,
} from "../../protocol/draft.ts";
import { Keyring } from "../keyring.ts";
import { Observer } from "../observer.ts";
import type { Settings } from "../settings.ts";
import { Database } from "../storage/database.ts";
import { recordList, storeBody } from "../storage/lists.ts";
import { execute, readHead, readTrust } from "../storage/registry.ts";
import { Minter } from "./minter.ts";

/** An unsigned list. Each function here takes it over from its caller, who must drop it on any failure. */
export interface Draft {
  readonly plan: DraftPlan;
  readonly settings: Settings;
  readonly root: Secret;
  readonly body: BodyBuilder<Shape>;
  readonly padding: number;
}

/** The root secret that serves an epoch. */
export const rootFor = Effect.fnUntraced(function* (epoch: number) {
  const { run } = yield* Database;
  const publicKey = keyFor(yield* run(readTrust), epoch);
  if (!publicKey) return yield* new BadInput({ message: `the CA has no key for epoch ${epoch}` });
  return yield* (yield* Keyring).rootOf(publicKey);
});

/** Whether a draft begun under one CA's settings may be signed under another's. */
export const sameSettings = (a: Settings, b: Settings): boolean =>
  JSON.stringify({ ...a, quota: 0 }) === JSON.stringify({ ...b, quota: 0 });

/** Run it in the transaction that signs a draft. */
export const ensureSettings = Effect.fnUntraced(function* (drafted: Settings) {
  if (sameSettings(drafted, (yield* readHead).settings)) return;
  return yield* new Superseded({ message: "the CA's settings have changed" });
});

/** No encoder has room for so many tokens. */
export const tooLarge = (tokens: number): BadInput =>
  new BadInput({
    message: `no list can hold ${tokens} tokens; roll over twice, so that the revoked have no pseudonyms left`,
  });

/** A list above this length is not built if `compact` would be `WASTEFUL` times shorter. */
const LARGE = 256e6;
const WASTEFUL = 32;

/** The shape that the settings ask for, or else a `compact` one: no setting may hold up a revocation. */
const shapeFor = Effect.fnUntraced(function* ({ capacity }: DraftPlan, settings: Settings, warn: boolean) {
  const sizeOf = (shape: Shape): number => encoders[shape.encoder].size(shape, capacity);
  const chosen = Result.getOrUndefined(planShape(capacity, settings));
  const compact = Result.getOrUndefined(planShape(capacity, { encoder: "compact", rate: settings.rate }));
  if (chosen && (!compact || sizeOf(chosen) <= Math.max(LARGE, WASTEFUL * sizeOf(compact)))) return chosen;
  if (!compact) return yield* tooLarge(capacity);
  if (warn)
    yield* Effect.logWarning(`this list is compact, since ${settings.encoder} would make it too large`);
  return compact;
});

/** Adds the entries of some runs, under a draft's seed, to `target`. */
export const mintInto = Effect.fnUntraced(function* (
  target: Pick<BodyBuilder<Shape>, "add">,
  {
    plan,
    settings,
    root,
  }: Pick<Draft, "settings" | "root"> & { readonly plan: Pick<DraftPlan, "epoch" | "seed"> },
  runs: readonly Run[],
) {
  const observer = yield* Observer;
  const total = countOf(runs);
  let done = 0;
  const entries = (yield* Minter).mint({
    suite: settings.suite,
    root,
    epoch: plan.epoch,
    seed: plan.seed,
    runs,
  });
  yield* Stream.runForEach(entries, (shard) => {
    done += shard.length / ENTRY_LENGTH;
    observer.progress("tokens", done, total);
    return cooperate(target.add(shard));
  });
  // A list that lacked a shard would silently un-revoke a client.
  if (done !== total) return yield* new Unavailable({ message: `${done} of ${total} tokens were made` });
});

/** A list with a fresh seed, its padding, and no tokens yet. */
export const begin = Effect.fnUntraced(function* (roll: Roll, purpose: "now" | "standby") {
  const crypto = yield* Crypto;
  const { settings } = yield* (yield* Database).run(readHead);
  if (settings.encoder === "layered")
    return yield* new Superseded({ message: "the CA's settings have changed" });
  const root = yield* rootFor(roll.epoch);
  const plan = planDraft(roll, yield* randomBytes(32), purpose);
  const shape = yield* shapeFor(plan, settings, purpose === "now");
  const body = encoders[shape.encoder].builder(crypto, shape);

  let padded = 0;
  for (const entries of padding(crypto, Redacted.make(yield* randomBytes(32)), plan.blur)) {
    yield* cooperate(body.add(entries));
    padded += entries.length / ENTRY_LENGTH;
  }
  return { plan, settings, root, body, padding: padded } satisfies Draft;
});

/** Adds the tokens of clients revoked since the list was last extended. Unchanged if they do not fit. */
export const extend = Effect.fnUntraced(function* (draft: Draft, roll: Roll) {
  const extension = extendDraft(draft.plan, roll);
  if (extension === undefined) return draft;
  const [runs, plan] = extension;
  yield* mintInto(draft.body, draft, runs);
  return { ...draft, plan };
});

/** Seals, signs, stores and publishes a list. Nothing is signed before the body is final (F8). */
export const publish = Effect.fnUntraced(function* ({ plan, settings, root, body, padding }: Draft) {
  const crypto = yield* Crypto;
  const { transaction } = yield* Database;
  const sealed = yield* cooperate(body.seal());
  const { suite, rate } = settings;

  const sign = Effect.gen(function* () {
    yield* ensureSettings(settings);
    const list = yield* execute({ _tag: "Sign", draft: plan });
    const { sequence } = list;
    const header = { suite, epoch: plan.epoch, sequence, seed: plan.seed, rate, ...sealed.layout };
    yield* recordList(sequence, signHeader(crypto, signerOf(crypto, root), header), plan, padding);
    return list;
  });
  const list = yield* transaction(sign);
  (yield* Observer).signed(list.sequence);

  yield* storeBody(list.sequence, sealed.chunks());
  yield* transaction(execute({ _tag: "Publish", list }));
  return list;
});
