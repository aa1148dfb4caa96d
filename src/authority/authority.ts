import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { BadInput } from "../base/errors.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import { signerOf } from "../crypto/keys.ts";
import type { Secret } from "../crypto/suite.ts";
import { formatTrust } from "../crypto/trust.ts";
import type { FileError } from "../platform/files.ts";
import type { Administration, AuthorityError, Status } from "./administration.ts";
import type { Minter } from "./building/minter.ts";
import { offerLayer, offerList } from "./building/offers.ts";
import { makePublisher } from "./building/publisher.ts";
import type { Threads } from "./building/threads.ts";
import type { Keyring } from "./keyring.ts";
import { confirmInvitations, inviteAll, withdraw } from "./membership/invitations.ts";
import { grant, vet } from "./membership/issuance.ts";
import { revokeAll, revokePseudonyms } from "./membership/revocation.ts";
import type { TokenTerms } from "./membership/roles.ts";
import { roster } from "./membership/roster.ts";
import { trace } from "./membership/trace.ts";
import { rollOver } from "./rollover.ts";
import { changeSettings } from "./settings.ts";
import { logAction, readActions } from "./storage/action-log.ts";
import { Database } from "./storage/database.ts";
import { readList, streamList } from "./storage/lists.ts";
import { execute, readHead, readTrust, storeSettings, timestamp } from "./storage/registry.ts";
import { countClients } from "./storage/roster.ts";
import { findToken, issueToken, readTokens, withdrawToken } from "./storage/tokens.ts";

/** A CA in this process. */
export interface Authority extends Administration {
  /** The number of the current list. */
  readonly sequence: Effect.Effect<number, AuthorityError>;
  /** The current list for a verifier that holds list `after`, and the layers with these roots in hex. */
  listFor(after: number, have?: readonly string[]): Stream.Stream<Uint8Array, AuthorityError>;
  /** A merged layer for a verifier to fetch ahead, unless it has them all. */
  layerAhead(
    have: readonly string[],
  ): Effect.Effect<Stream.Stream<Uint8Array, AuthorityError> | undefined, AuthorityError>;
  /** Whether an order is recorded that no published list reflects yet. */
  readonly pending: Effect.Effect<boolean, AuthorityError>;
  /** Publishes a list if an order is pending, as after a crash. Returns the current list's number. */
  readonly settle: Effect.Effect<number, AuthorityError>;
  /** Rolls over if the epoch is at least `days` old. Of several processes, one does. */
  rolloverAfter(days: number): Effect.Effect<void, AuthorityError>;
  /** The issued token with this secret, unless it is withdrawn. */
  bearerOf(token: Redacted.Redacted<string>): Effect.Effect<TokenTerms | undefined, AuthorityError>;
  /** Refuses an application as `grant` would, or says whose it is and what it would cost. It only reads. */
  vet(application: Uint8Array): Effect.Effect<{ client: string; certificates: number }, AuthorityError>;
}

/** The CA. */
export const Authority = Context.Service<Authority>("lara-auth/Authority");

/** What a CA runs on. */
export type Services = Crypto | Database | Keyring | Minter | Threads;

/** What a CA needs of the place where its keys are kept. */
export interface KeyFiles {
  /** Stores a new root secret. */
  keepRoot(root: Secret): Effect.Effect<void, FileError>;
  /** Brings `ca.pub` up to date. */
  readonly writePublic: Effect.Effect<void, FileError, Crypto | Database>;
}

/** List numbers are stored as signed 32-bit integers. */
const MAX_AFTER = 2 ** 30;

/** Records the next epoch, unless the order is a repeat. Run it in a transaction. */
const advance = Effect.fnUntraced(function* (to?: number) {
  if (to !== undefined && !(Number.isInteger(to) && to >= 1))
    return yield* new BadInput({ message: "an epoch is a whole number from 1" });
  const before = yield* readHead;
  const revision = yield* execute({ _tag: "Rollover", to });
  if (revision > before.revision) yield* logAction("rollover", `to epoch ${before.epoch + 1}`);
  return revision;
});

/** Runs the CA, with `standby` lists kept ready for as long as the scope lasts. */
export const makeAuthority = Effect.fnUntraced(function* (
  files: KeyFiles,
  standby: number,
): Effect.fn.Return<Authority, never, Services | Scope.Scope> {
  const crypto = yield* Crypto;
  const { run, transaction } = yield* Database;
  const publisher = yield* makePublisher(standby);
  const context = yield* Effect.context<Services>();
  // The caller's observer, actor and entropy come before those of whoever opened the CA.
  const bound = <A, E>(effect: Effect.Effect<A, E, Services>): Effect.Effect<A, E> =>
    Effect.updateContext(effect, (caller: Context.Context<never>) => Context.merge(context, caller));

  /** Waits for a list that reflects a revision. */
  const reach = (revision: number) =>
    Effect.map(Effect.flatMap(publisher.reach(revision), readList), ({ status }) => status);

  /** Records an order, then waits for a list that reflects it. */
  const order = <E>(record: Effect.Effect<number, E, Services>) => Effect.flatMap(transaction(record), reach);

  // The secret is on the disk before the transaction that names it commits.
  const rotate = Effect.gen(function* () {
    const root = Redacted.make(yield* randomBytes(32));
    const { fromEpoch, added } = yield* execute({
      _tag: "Rotate",
      publicKey: signerOf(crypto, root).publicKey,
    });
    if (added) yield* Effect.andThen(files.keepRoot(root), logAction("rotate", `from epoch ${fromEpoch}`));
    return fromEpoch;
  });

  const status = Effect.gen(function* () {
    const { settings, epoch, epochStarted, unconfirmed, revision, published } = yield* run(readHead);
    const { suite, encoder, rate, quota } = settings;
    const trust = yield* run(readTrust);
    const newest = trust.keys[trust.keys.length - 1].fromEpoch;
    return {
      ...{ suite, encoder, rate, quota, epoch, epochStarted, unconfirmed },
      ...(yield* run(countClients(yield* timestamp()))),
      pending: published.revision < revision,
      standby: yield* publisher.standby,
      list: (yield* readList(published.sequence)).status,
      publicKey: formatTrust(crypto, trust),
      nextKeyEpoch: newest > epoch ? newest : null,
    } satisfies Status;
  });

  const epochs: Pick<Administration, "beginEpoch" | "confirmEpoch"> = {
    beginEpoch: (to) => bound(order(advance(to))),
    // The report is inside the transaction, so whoever hears it and gives the next order finds this one confirmed.
    confirmEpoch: (epoch, report = Effect.void) =>
      bound(transaction(Effect.andThen(execute({ _tag: "Confirm", epoch }), report))),
  };

  return {
    ...epochs,
    status: bound(status),
    sequence: bound(Effect.map(run(readHead), ({ published }) => published.sequence)),
    pending: bound(Effect.map(run(readHead), ({ published, revision }) => published.revision < revision)),
    settle: bound(Effect.flatMap(run(readHead), ({ revision }) => publisher.reach(revision))),
    list: Stream.unwrap(Effect.map(run(readHead), ({ published }) => streamList(published.sequence))).pipe(
      Stream.provideContext(context),
    ),
    listFor: (after, have) => Stream.provideContext(Stream.unwrap(offerList(after, have)), context),
    layerAhead: (have) =>
      Effect.map(bound(offerLayer(have)), (layer) => layer && Stream.provideContext(layer, context)),
    clients: (query = {}) => bound(roster(query)),
    invite: (invitees, { days, again, capped } = {}) =>
      Effect.map(bound(inviteAll(invitees, { days, again, capped })), (all) =>
        all.flatMap(({ invitation }) => invitation ?? []),
      ),
    inviteAll: (invitees, options = {}) => bound(inviteAll(invitees, options)),
    confirmInvitations: (names) => bound(confirmInvitations(names)),
    withdraw: (names, options = {}) => bound(withdraw(names, options)),
    vet: (application) => bound(vet(application)),
    grant: (application) => bound(grant(application)),
    trace: (pseudonym) => bound(trace(pseudonym)),
    bearerOf: (token) => bound(run(findToken(token))),
    tokens: {
      issue: (terms) => bound(transaction(issueToken(terms))),
      withdraw: (name) => bound(transaction(withdrawToken(name))),
      list: bound(run(readTokens)),
    },
    log: (limit) => bound(run(readActions(limit))),

    revoke: (names) => bound(Effect.flatMap(revokeAll({ names }, {}), ({ revision }) => reach(revision))),
    revokeAll: Effect.fnUntraced(function* (targets, options = {}) {
      const { revision, revoked } = yield* revokeAll(targets, options);
      return options.dryRun ? { revoked } : { revoked, list: yield* reach(revision) };
    }, bound),
    revokePseudonyms: Effect.fnUntraced(function* (pseudonyms, options = {}) {
      const revision = yield* revokePseudonyms(pseudonyms, options);
      return options.dryRun ? {} : { list: yield* reach(revision) };
    }, bound),

    publish: Effect.fnUntraced(function* (after = 0) {
      if (!Number.isInteger(after) || after < 0 || after > MAX_AFTER) {
        return yield* new BadInput({ message: `a list number is a whole number up to ${MAX_AFTER}` });
      }
      const logged = logAction("publish", after > 0 ? `after list ${after}` : "");
      return yield* order(Effect.tap(execute({ _tag: "Refresh", after }), logged));
    }, bound),

    configure: (change) =>
      Effect.gen(function* () {
        const { settings: before, revision } = yield* readHead;
        const settings = yield* Effect.fromResult(changeSettings(before, change));
        if (JSON.stringify(settings) === JSON.stringify(before)) return revision;
        yield* storeSettings(settings);
        yield* logAction("configure", JSON.stringify(settings));
        return yield* execute({ _tag: "Refresh", after: 0 });
      }).pipe(order, bound),

    rollover: rollOver(epochs),
    rolloverAfter: Effect.fnUntraced(function* (days) {
      const cutoff = yield* timestamp(-days * 86_400_000);
      const due = Effect.map(readHead, ({ epochStarted }) => epochStarted <= cutoff);
      const next = Effect.flatMap(readHead, ({ epoch }) =>
        Effect.andThen(advance(epoch + 1), execute({ _tag: "Confirm", epoch: epoch + 1 })),
      );
      if (yield* run(due)) yield* transaction(Effect.when(next, due));
    }, bound),

    rotate: bound(Effect.tap(transaction(rotate), files.writePublic)),
  };
});
