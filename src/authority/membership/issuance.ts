// Invitations, and the pseudonyms that wallets apply for.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { concat, equal, toHex } from "../../base/bytes.ts";
import { BadInput, quote } from "../../base/errors.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { batchKey, signerOf } from "../../crypto/keys.ts";
import { labels } from "../../crypto/labels.ts";
import type { Secret, SuiteName } from "../../crypto/suite.ts";
import { type Application, sealGrant, verifyApplication } from "../../protocol/application.ts";
import type { Replies } from "../../protocol/authority.ts";
import { countOf } from "../../protocol/draft.ts";
import { Revoked } from "../../protocol/errors.ts";
import { checkPseudonyms, DEFAULT_PSEUDONYMS } from "../../protocol/grant.ts";
import { formatInvitation } from "../../protocol/invitation.ts";
import { keyOf, type Name, parseName } from "../../protocol/name.ts";
import type { Batch } from "../../protocol/wallet.ts";
import type { InvitationTerms, Invitee } from "../administration.ts";
import { rootFor } from "../building/builder.ts";
import { shardsOf } from "../building/minter.ts";
import { Threads } from "../building/threads.ts";
import { Keyring } from "../keyring.ts";
import { Observer } from "../observer.ts";
import { logAction } from "../storage/action-log.ts";
import { Database } from "../storage/database.ts";
import { execute, readHead, readTrust, timestamp } from "../storage/registry.ts";

const digestOf = (crypto: Crypto, code: Secret): string =>
  toHex(crypto.sha256(labels.invitation, Redacted.value(code)));

/** Registers each name and makes its invitation. Run it in a transaction. */
export const invite = Effect.fnUntraced(function* (invitees: readonly Invitee[], terms: InvitationTerms) {
  const { days = 7, again = false } = terms;
  if (!(days > 0 && days <= 366))
    return yield* new BadInput({ message: "an invitation must last more than 0 days and at most 366" });
  const crypto = yield* Crypto;
  const { sql } = yield* Database;
  const trust = yield* readTrust;
  const expires = yield* timestamp(days * 86_400_000);
  const seen = new Set<string>();
  yield* sql`DELETE FROM invitations WHERE expires < ${yield* timestamp()}`;

  return yield* Effect.forEach(
    invitees,
    Effect.fnUntraced(function* ({ name: typed, pseudonyms = DEFAULT_PSEUDONYMS }) {
      yield* Effect.fromResult(checkPseudonyms(pseudonyms));
      const { name } = yield* execute({ _tag: "Register", name: yield* Effect.fromResult(parseName(typed)) });
      const client = keyOf(name);
      if (seen.has(client)) return yield* new BadInput({ message: `${quote(typed)} is named twice` });
      seen.add(client);
      if (!again && (yield* sql`SELECT 1 FROM wallets WHERE client = ${client}`).length > 0) {
        return yield* new BadInput({
          message: `${quote(name)} has a wallet already; to allow another, pass \`again\``,
        });
      }
      const code = Redacted.make(yield* randomBytes(32));
      yield* sql`DELETE FROM invitations WHERE client = ${client}`;
      yield* sql`INSERT INTO invitations VALUES (${client}, ${digestOf(crypto, code)}, ${pseudonyms}, ${expires})`;
      yield* logAction("invite", name);
      return formatInvitation(crypto, { name, trust, pseudonyms, code });
    }),
  );
});

/** Decides what an application gets, and records it. Run it in a transaction. */
const allot = Effect.fnUntraced(function* ({ identity, code, holdings, want }: Application) {
  const { sql } = yield* Database;
  const [known] = yield* sql<{ wallet: string; name: Name }>`
    SELECT wallet, name FROM wallets JOIN clients USING (client) WHERE identity_key = ${toHex(identity)}`;
  const [invited] = code
    ? yield* sql<{ name: Name; pseudonyms: number }>`
        SELECT name, pseudonyms FROM invitations JOIN clients USING (client)
        WHERE digest = ${digestOf(yield* Crypto, code)} AND expires >= ${yield* timestamp()}`
    : [];

  if (known) {
    const { quota } = (yield* readHead).settings;
    if (invited?.name === known.name) yield* sql`DELETE FROM invitations WHERE client = ${keyOf(known.name)}`;
    return yield* execute({ _tag: "Issue", name: known.name, wallet: known.wallet, holdings, want, quota });
  }
  if (!invited) {
    const message = code
      ? "the invitation is used, replaced, expired or not ours"
      : "the CA does not know this wallet";
    return yield* new BadInput({ message });
  }

  // A random id, so that a CA restored from a backup never gives two wallets the same keys.
  const wallet = toHex(yield* randomBytes(8));
  const { name, pseudonyms } = invited;
  yield* sql`DELETE FROM invitations WHERE client = ${keyOf(name)}`;
  yield* sql`INSERT INTO wallets VALUES (${wallet}, ${keyOf(name)}, ${toHex(identity)})`;
  yield* logAction("enroll", name);
  // The administrator chose this number, so the quota does not apply.
  const terms = { holdings: [], want: Math.min(want, pseudonyms), quota: Number.POSITIVE_INFINITY };
  return yield* execute({ _tag: "Issue", name, wallet, ...terms });
});

const certifyAll = Effect.fnUntraced(function* (suite: SuiteName, runs: Replies["Issue"]) {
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
  const { run, transaction } = yield* Database;
  const application = yield* Effect.fromResult(verifyApplication(crypto, bytes));
  if (!(yield* run(readTrust)).keys.some(({ publicKey }) => equal(publicKey, application.caKey))) {
    return yield* new BadInput({ message: "the wallet belongs to another CA" });
  }
  const signer = signerOf(crypto, yield* (yield* Keyring).rootOf(application.caKey));

  const [runs, trust] = yield* transaction(Effect.all([allot(application), readTrust])).pipe(
    // A refusal is not sealed, so it names nobody.
    Effect.catchTag(
      "Revoked",
      () => new Revoked({ message: "the client is revoked, and gets no pseudonyms" }),
    ),
  );
  const granted = { trust, epoch: runs[0].epoch, batches: yield* certifyAll(trust.suite, runs) };
  const secret = Redacted.make(yield* randomBytes(32));
  return yield* Effect.fromResult(sealGrant(crypto, application, granted, signer, secret));
});
