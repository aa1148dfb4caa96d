// Builds one list: begin, extend any number of times, then sign and publish once.

import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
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
import { countOf, type DraftPlan, extendDraft, planDraft, type Roll } from "../../protocol/draft.ts";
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

/** A list with a fresh seed, its padding, and no tokens yet. */
export const begin = Effect.fnUntraced(function* (roll: Roll, purpose: "now" | "standby") {
  const crypto = yield* Crypto;
  const { settings } = yield* (yield* Database).run(readHead);
  const root = yield* rootFor(roll.epoch);
  const plan = planDraft(roll, yield* randomBytes(32), purpose);
  const shape = yield* Effect.fromResult(planShape(plan.capacity, settings));
  const body = encoders[settings.encoder].builder(crypto, shape);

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
  const { settings, root, body } = draft;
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
    return cooperate(body.add(shard));
  });
  // A list that lacked a shard would silently un-revoke a client.
  if (done !== total) return yield* new Unavailable({ message: `${done} of ${total} tokens were made` });
  return { ...draft, plan };
});

/** Seals, signs, stores and publishes a list. Nothing is signed before the body is final (F8). */
export const publish = Effect.fnUntraced(function* ({ plan, settings, root, body, padding }: Draft) {
  const crypto = yield* Crypto;
  const { transaction } = yield* Database;
  const sealed = yield* cooperate(body.seal());
  const { suite, rate } = settings;

  const sign = Effect.gen(function* () {
    const list = yield* execute({ _tag: "Sign", draft: plan });
    // A second list of the same revocations would cost every verifier a download, and thin out the padding.
    if ((yield* readHead).published.revision >= plan.revision) {
      return yield* new Superseded({ message: "another process has published these revocations" });
    }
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
