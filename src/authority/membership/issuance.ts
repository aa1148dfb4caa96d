// The pseudonyms that wallets apply for.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { concat, equal, toHex } from "../../base/bytes.ts";
import { BadInput } from "../../base/errors.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { batchKey, signerOf } from "../../crypto/keys.ts";
import type { SuiteName } from "../../crypto/suite.ts";
import type { Apply, EpochRun } from "../../protocol/allotment.ts";
import { sealGrant, verifyApplication } from "../../protocol/application.ts";
import { countOf } from "../../protocol/draft.ts";
import { keyOf } from "../../protocol/name.ts";
import type { Batch } from "../../protocol/wallet.ts";
import { rootFor } from "../building/builder.ts";
import { shardsOf } from "../building/minter.ts";
import { Threads } from "../building/threads.ts";
import { Keyring } from "../keyring.ts";
import { Observer } from "../observer.ts";
import { logAction } from "../storage/action-log.ts";
import { Database } from "../storage/database.ts";
import { readHead, readTrust, rehearse, timestamp } from "../storage/registry.ts";
import { digestOf } from "./invitations.ts";
import { carryOut } from "./orders.ts";
import { isHandle } from "./roles.ts";

/** Decides an application by reading alone, so that one which is refused never takes the write lock. */
const consider = Effect.fnUntraced(function* (bytes: Uint8Array) {
  const crypto = yield* Crypto;
  const { run } = yield* Database;
  const application = yield* Effect.fromResult(verifyApplication(crypto, bytes));
  const { caKey, identity, code, holdings, want } = application;
  if (!(yield* run(readTrust)).keys.some(({ publicKey }) => equal(publicKey, caKey))) {
    return yield* new BadInput({ message: "the wallet belongs to another CA" });
  }
  const command: Apply = {
    _tag: "Apply",
    identity: toHex(identity),
    digest: code && digestOf(crypto, code),
    // A random id, so that a CA restored from a backup never gives two wallets the same keys.
    wallet: toHex(yield* randomBytes(8)),
    holdings,
    want,
    quota: (yield* run(readHead)).settings.quota,
    now: yield* timestamp(),
  };
  const step = yield* run(rehearse(command));
  // A registrar passes invitations on, and could mark one member by editing hers.
  const { name, enrolled } = step.reply;
  if (
    enrolled &&
    isHandle(name) &&
    want < (step.before.clients.get(keyOf(name))?.invitation?.pseudonyms ?? 0)
  ) {
    return yield* new BadInput({ message: "the invitation was altered: the CA made it for more pseudonyms" });
  }
  return { application, step };
});

/** Who an applicant is, and how many certificates it would get. It refuses as `grant` would. */
export const vet = (bytes: Uint8Array) =>
  Effect.map(consider(bytes), ({ step: { reply } }) => ({
    client: keyOf(reply.name),
    certificates: countOf(reply.runs),
  }));

const certifyAll = Effect.fnUntraced(function* (suite: SuiteName, runs: readonly EpochRun[]) {
  const crypto = yield* Crypto;
  const threads = yield* Threads;
  const observer = yield* Observer;
  const total = countOf(runs);
  let done = 0;

  const batches: Batch[] = [];
  for (const run of runs) {
    const { wallet, epoch, first } = run;
    const root = yield* rootFor(epoch);
    const stamps = yield* Effect.forEach(
      shardsOf([run], 256),
      Effect.fnUntraced(function* ([{ first: index, count }]) {
        const task = { suite, root: Redacted.value(root), first: { wallet, epoch, index }, count };
        const made = yield* threads.run("stamp", task, total <= 8192);
        done += count;
        observer.progress("certificates", done, total);
        return made;
      }),
      { concurrency: threads.count },
    );
    batches.push({ epoch, key: batchKey(crypto, root, wallet, epoch), first, stamps: concat(...stamps) });
  }
  return batches;
});

/** Answers an application. Its pseudonyms are on record, and so revocable, before any is certified. */
export const grant = Effect.fnUntraced(function* (bytes: Uint8Array) {
  const crypto = yield* Crypto;
  const { application, step } = yield* consider(bytes);
  const signer = signerOf(crypto, yield* (yield* Keyring).rootOf(application.caKey));

  // Nor does a replay take the lock: all that it gets is on record already.
  const { runs } = (
    step.after === step.before
      ? step
      : yield* carryOut(step.command, {}, ({ reply }) =>
          reply.enrolled ? logAction("enroll", reply.name) : Effect.void,
        )
  ).reply;
  const trust = yield* (yield* Database).run(readTrust);
  const granted = { trust, epoch: runs[0].epoch, batches: yield* certifyAll(trust.suite, runs) };
  const secret = Redacted.make(yield* randomBytes(32));
  return yield* Effect.fromResult(sealGrant(crypto, application, granted, signer, secret));
});
