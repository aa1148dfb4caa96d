import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { BadInput } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { formatTrust, MAX_KEYS } from "../crypto/trust.ts";
import type { FileError } from "../platform/files.ts";
import { type Name, parseName } from "../protocol/name.ts";
import type { Administration, AuthorityError, Status } from "./administration.ts";
import type { Minter } from "./building/minter.ts";
import { makePublisher } from "./building/publisher.ts";
import type { Threads } from "./building/threads.ts";
import type { Keyring } from "./keyring.ts";
import { grant, invite } from "./membership/issuance.ts";
import { trace } from "./membership/trace.ts";
import { logAction, readActions } from "./storage/action-log.ts";
import { Database } from "./storage/database.ts";
import { readList, streamList } from "./storage/lists.ts";
import { addKey, execute, readHead, readTrust, timestamp } from "./storage/registry.ts";

/** A CA in this process. */
export interface Authority extends Administration {
  /** The number of the current list. */
  readonly sequence: Effect.Effect<number, AuthorityError>;
  /** Whether an order is recorded that no published list reflects yet. */
  readonly pending: Effect.Effect<boolean, AuthorityError>;
  /** Publishes a list if an order is pending, as after a crash. Returns the current list's number. */
  readonly settle: Effect.Effect<number, AuthorityError>;
  /** Rolls over if the epoch is at least `days` old. Of several processes, one does. */
  rolloverAfter(days: number): Effect.Effect<void, AuthorityError>;
}

/** The CA. */
export const Authority = Context.Service<Authority>("lara-auth/Authority");

/** What a CA runs on. */
export type Services = Crypto | Database | Keyring | Minter | Threads;

/** What a CA needs of the place where its keys are kept. */
export interface KeyFiles {
  /** Stores a new root secret, and returns its public key. */
  readonly addRoot: Effect.Effect<Uint8Array, FileError, Crypto>;
  /** Stores the text of `ca.pub`. */
  writePublic(text: string): Effect.Effect<void, FileError>;
}

/** List numbers are stored as signed 32-bit integers. */
const MAX_AFTER = 2 ** 30;

const namesOf = (typed: readonly string[]): Effect.Effect<Name[], BadInput> =>
  typed.length === 0
    ? Effect.fail(new BadInput({ message: "no client was named" }))
    : Effect.forEach(typed, (name) => Effect.fromResult(parseName(name)));

/** Runs the CA, with `standby` lists kept ready for as long as the scope lasts. */
export const makeAuthority = Effect.fnUntraced(function* (
  files: KeyFiles,
  standby: number,
): Effect.fn.Return<Authority, never, Services | Scope.Scope> {
  const crypto = yield* Crypto;
  const { sql, run, transaction } = yield* Database;
  const publisher = yield* makePublisher(standby);
  const context = yield* Effect.context<Services>();
  // The caller's observer, actor and entropy come before those of whoever opened the CA.
  const bound = <A, E>(effect: Effect.Effect<A, E, Services>): Effect.Effect<A, E> =>
    Effect.updateContext(effect, (caller: Context.Context<never>) => Context.merge(context, caller));

  /** Records an order, then waits for a list that reflects it. */
  const order = Effect.fnUntraced(function* <E>(record: Effect.Effect<number, E, Services>) {
    const sequence = yield* publisher.reach(yield* transaction(record));
    return (yield* readList(sequence)).status;
  });

  const settle = Effect.flatMap(run(readHead), ({ revision }) => publisher.reach(revision));
  const publicKey = Effect.map(run(readTrust), (trust) => formatTrust(crypto, trust));

  const rollover = Effect.gen(function* () {
    yield* logAction("rollover", `to epoch ${(yield* readHead).epoch + 1}`);
    return yield* execute({ _tag: "Rollover" });
  });

  // The secret is on the disk before the database names it, and the transaction shuts out other writers.
  const rotate = Effect.gen(function* () {
    const fromEpoch = (yield* readHead).epoch + 2;
    const { keys } = yield* readTrust;
    if (keys.at(-1)?.fromEpoch === fromEpoch) {
      return yield* new BadInput({ message: `a new key is waiting for epoch ${fromEpoch} already` });
    }
    if (keys.length === MAX_KEYS)
      return yield* new BadInput({ message: `a CA can have ${MAX_KEYS} keys in all` });
    yield* addKey(fromEpoch, yield* files.addRoot);
    yield* logAction("rotate", `from epoch ${fromEpoch}`);
    return fromEpoch;
  });

  const status = Effect.gen(function* () {
    const { settings, epoch, epochStarted, revision, published } = yield* run(readHead);
    const [counts] = yield* run(sql<{ clients: number | bigint; revoked: number | bigint }>`
      SELECT COUNT(*) AS clients, COUNT(revoked_in) AS revoked FROM clients`);
    const { suite, encoder, rate, quota } = settings;
    return {
      ...{ suite, encoder, rate, quota, epoch, epochStarted },
      clients: Number(counts.clients),
      revoked: Number(counts.revoked),
      pending: published.revision < revision,
      standby: yield* publisher.standby,
      list: (yield* readList(published.sequence)).status,
      publicKey: yield* publicKey,
    } satisfies Status;
  });

  return {
    status: bound(status),
    sequence: bound(Effect.map(run(readHead), ({ published }) => published.sequence)),
    pending: bound(Effect.map(run(readHead), ({ published, revision }) => published.revision < revision)),
    settle: bound(settle),
    list: Stream.unwrap(Effect.map(run(readHead), ({ published }) => streamList(published.sequence))).pipe(
      Stream.provideContext(context),
    ),
    invite: (invitees, terms = {}) => bound(transaction(invite(invitees, terms))),
    grant: (application) => bound(grant(application)),
    trace: (pseudonym) => bound(trace(pseudonym)),
    log: (limit) => bound(run(readActions(limit))),

    revoke: Effect.fnUntraced(function* (typed) {
      const names = yield* namesOf(typed);
      const logged = Effect.forEach(names, (name) => logAction("revoke", name));
      return yield* order(Effect.tap(execute({ _tag: "Revoke", names }), logged));
    }, bound),

    publish: Effect.fnUntraced(function* (after = 0) {
      if (!Number.isInteger(after) || after < 0 || after > MAX_AFTER) {
        return yield* new BadInput({ message: `a list number is a whole number up to ${MAX_AFTER}` });
      }
      const logged = logAction("publish", after > 0 ? `after list ${after}` : "");
      return yield* order(Effect.tap(execute({ _tag: "Refresh", after }), logged));
    }, bound),

    rollover: bound(order(rollover)),
    rolloverAfter: Effect.fnUntraced(function* (days) {
      const cutoff = yield* timestamp(-days * 86_400_000);
      const due = Effect.map(readHead, ({ epochStarted }) => epochStarted <= cutoff);
      if (yield* run(due)) yield* transaction(Effect.when(rollover, due));
    }, bound),

    rotate: bound(Effect.tap(transaction(rotate), Effect.flatMap(publicKey, files.writePublic))),
  };
});
