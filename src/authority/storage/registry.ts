// Runs the CA's machine on its tables: load what a command names, take the step, store what changed.
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { fromHex, toHex } from "../../base/bytes.ts";
import { BadInput } from "../../base/errors.ts";
import type { CaKey, Trust } from "../../crypto/trust.ts";
import * as Machine from "../../protocol/authority.ts";
import type { Roll } from "../../protocol/draft.ts";
import { keyOf, type Name } from "../../protocol/name.ts";
import { type Settings, settingsOf } from "../settings.ts";
import { applicantsOf, loadClients, ownersOf, storeClients } from "./clients.ts";
import { Database } from "./database.ts";
import { createTables, isKnown, readVersion, SCHEMA_VERSION, versionRefusal } from "./schema.ts";

/** The CA's clock, in ISO 8601. It dates the log, epochs and invitations; no verdict depends on it. */
export const timestamp = (fromNow = 0): Effect.Effect<string> =>
  Effect.map(Clock.currentTimeMillis, (now) => new Date(now + fromNow).toISOString());

/**
 * The `unconfirmed` of a rollover that was migrated, and may or may not have been heard. It counts as unconfirmed
 * only for as long as another would lock every wallet out.
 */
export const IN_DOUBT = 2;

const countersOf = ({ epoch, unconfirmed, tallies, revision, signed, published }: Machine.Registry) => ({
  epoch,
  unconfirmed: Number(unconfirmed),
  largest: tallies[0].largest,
  surplus: tallies[0].surplus,
  next_largest: tallies[1].largest,
  next_surplus: tallies[1].surplus,
  revision,
  signed_sequence: signed.sequence,
  signed_revision: signed.revision,
  published_sequence: published.sequence,
  published_revision: published.revision,
});

interface AuthorityRow extends ReturnType<typeof countersOf> {
  readonly version: number;
  readonly settings: string;
  readonly epoch_started: string;
}

const addKey = ({ fromEpoch, publicKey }: CaKey) =>
  Database.use(({ sql }) => sql`INSERT INTO ca_keys VALUES (${fromEpoch}, ${toHex(publicKey)})`);

/** Creates the tables of a new CA. */
export const createRegistry = Effect.fnUntraced(function* (settings: Settings, publicKey: Uint8Array) {
  const { sql } = yield* Database;
  yield* createTables(sql);
  const row = {
    version: SCHEMA_VERSION,
    settings: JSON.stringify(settings),
    epoch_started: yield* timestamp(),
  };
  yield* sql`INSERT INTO authority ${sql.insert({ ...row, ...countersOf(Machine.initial) })}`;
  yield* addKey({ fromEpoch: Machine.initial.epoch, publicKey });
});

/** Replaces the CA's settings. Run it in a transaction. */
export const storeSettings = (settings: Settings) =>
  Database.use(({ sql }) => sql`UPDATE authority SET settings = ${JSON.stringify(settings)}`);

const parseSettings = (text: string): Effect.Effect<Settings, BadInput> => {
  const stored = Result.try({
    try: () => JSON.parse(text) as Settings,
    catch: () => new BadInput({ message: "the settings in the CA's database are damaged" }),
  });
  return Effect.fromResult(Result.flatMap(stored, settingsOf));
};

/** The registry without its keys, clients and seeds, with the CA's settings. */
export const readHead = Effect.gen(function* () {
  const { sql } = yield* Database;
  const [row] = yield* sql<AuthorityRow>`SELECT * FROM authority`;
  if (row?.version !== SCHEMA_VERSION) return yield* versionRefusal(row?.version ?? 0);
  return {
    ...Machine.initial,
    settings: yield* parseSettings(row.settings),
    epoch: row.epoch,
    epochStarted: row.epoch_started,
    unconfirmed:
      row.unconfirmed === IN_DOUBT ? row.largest > 0 && row.next_largest === 0 : row.unconfirmed === 1,
    tallies: [
      { largest: row.largest, surplus: row.surplus },
      { largest: row.next_largest, surplus: row.next_surplus },
    ],
    revision: row.revision,
    signed: { sequence: row.signed_sequence, revision: row.signed_revision },
    published: { sequence: row.published_sequence, revision: row.published_revision },
  };
});

const readKeys = Effect.gen(function* () {
  const { sql } = yield* Database;
  const rows = yield* sql<{ from_epoch: number; public_key: string }>`
    SELECT * FROM ca_keys ORDER BY from_epoch`;
  return rows.map((row) => ({ fromEpoch: row.from_epoch, publicKey: fromHex(row.public_key) }));
});

/** The CA's suite and public keys. They can be read from any version, so a backup need not migrate it. */
export const readTrust = Effect.gen(function* () {
  const { sql } = yield* Database;
  const version = yield* readVersion(sql);
  if (!isKnown(version)) return yield* versionRefusal(version);
  const [{ settings }] = yield* sql<{ settings: string }>`SELECT settings FROM authority`;
  return { suite: (yield* parseSettings(settings)).suite, keys: yield* readKeys } satisfies Trust;
});

/** Padding follows the largest client up to this size, so that no client can make every list vast. */
const LARGEST_HIDDEN = 1 << 20;

/** What a list must hold now. Run it in a transaction. */
export const readRoll = Effect.gen(function* () {
  const { sql } = yield* Database;
  const { epoch, revision, tallies } = yield* readHead;
  // A wallet that was revoked before its owner counts from then. CROSS JOIN has SQLite start from the revoked.
  const rows = yield* sql<{ wallet: string; issued: number; since: number }>`
    SELECT wallet, issued, MIN(revoked_in) AS since FROM (
      SELECT wallet, issued, revoked_in FROM clients CROSS JOIN batches
      WHERE revoked_in IS NOT NULL AND batches.client = clients.client AND epoch = ${epoch}
      UNION ALL
      SELECT batches.wallet, issued, revoked_in FROM wallets CROSS JOIN batches
      WHERE revoked_in IS NOT NULL AND batches.client = wallets.client AND batches.wallet = wallets.wallet
        AND epoch = ${epoch}
    ) AS revoked GROUP BY wallet, issued`;
  const revoked = rows.map((row) => ({
    wallet: row.wallet,
    first: 0,
    count: row.issued,
    revision: row.since,
  }));
  const largestClient = Math.min(tallies[0].largest, LARGEST_HIDDEN);
  return { epoch, revision, revoked, largestClient } satisfies Roll;
});

/** The clients that go by some names. */
export const readClients = (names: readonly Name[]) => loadClients(names.map(keyOf));

/** The keys of the clients that a command may concern. */
const concerned = Effect.fnUntraced(function* (command: Machine.Command) {
  if (command._tag === "Apply") return yield* applicantsOf(command.identity, command.digest);
  if (command._tag === "Invite") return command.invitees.map(([name]) => keyOf(name));
  const owners = command._tag === "Revoke" ? yield* ownersOf(command.wallets ?? []) : [];
  const names = "names" in command ? command.names : [];
  return [...names.map(keyOf), ...owners];
});

/** A step of the machine, on the part of the registry that its command concerns. */
export interface Step<C extends Machine.Command> {
  readonly command: C;
  readonly before: Machine.Registry;
  readonly reply: Machine.Replies[C["_tag"]];
  readonly after: Machine.Registry;
}

/** Takes one step of the machine, and stores nothing. */
export const rehearse = Effect.fnUntraced(function* <C extends Machine.Command>(command: C) {
  const { sql } = yield* Database;
  const given: Machine.Command = command;
  const head = yield* readHead;
  const seed = "draft" in given ? toHex(given.draft.seed) : undefined;
  const seeds = seed
    ? yield* sql<{ seed: string }>`
        SELECT seed FROM lists WHERE seed = ${seed} UNION SELECT seed FROM merged_seeds WHERE seed = ${seed}`
    : [];
  const before: Machine.Registry = {
    ...head,
    keys: given._tag === "Rotate" ? yield* readKeys : [],
    clients: yield* loadClients(yield* concerned(given)),
    seeds: new Set(seeds.map(({ seed }) => seed)),
  };
  const [reply, after] = yield* Effect.fromResult(Machine.step(before, command));
  return { command, before, reply, after } as Step<C>;
});

/** Stores what a step changed. Run it in the transaction that rehearsed the step. */
export const store = Effect.fnUntraced(function* ({
  command,
  before,
  after,
}: Omit<Step<Machine.Command>, "reply">) {
  const { sql } = yield* Database;
  if (after === before) return;
  yield* storeClients(before.clients, after.clients);
  yield* Effect.forEach(after.keys.slice(before.keys.length), addKey);
  if (command._tag === "Seal") yield* sql`INSERT INTO merged_seeds VALUES (${toHex(command.draft.seed)})`;
  // A doubt stays a doubt until a step settles it.
  const settled = after.epoch !== before.epoch || after.unconfirmed !== before.unconfirmed;
  yield* sql`UPDATE authority SET ${sql.update(countersOf(after), settled ? [] : ["unconfirmed"])}`;
  if (after.epoch !== before.epoch) {
    yield* sql`UPDATE authority SET epoch_started = ${yield* timestamp()}`;
    yield* sql`DELETE FROM batches WHERE epoch < ${after.epoch}`;
  }
});

/** Takes one step of the machine. Run it in a transaction; after `Sign`, record the list in the same one. */
export const execute = <C extends Machine.Command>(command: C) =>
  Effect.flatMap(rehearse(command), (step) => Effect.as(store(step), step.reply));
