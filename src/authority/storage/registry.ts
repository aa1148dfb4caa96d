// Runs the CA's machine on its tables: load what a command names, take the step, store what changed.
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { fromHex, toHex } from "../../base/bytes.ts";
import { BadInput, Unavailable } from "../../base/errors.ts";
import type { Trust } from "../../crypto/trust.ts";
import * as Machine from "../../protocol/authority.ts";
import type { Roll } from "../../protocol/draft.ts";
import { keyOf, type Name } from "../../protocol/name.ts";
import { type Settings, settingsOf } from "../settings.ts";
import { Database } from "./database.ts";
import { createTables, MOVED, SCHEMA_VERSION } from "./schema.ts";

interface AuthorityRow {
  readonly version: number;
  readonly settings: string;
  readonly epoch: number;
  readonly epoch_started: string;
  readonly revision: number;
  readonly signed_sequence: number;
  readonly signed_revision: number;
  readonly published_sequence: number;
  readonly published_revision: number;
}

/** The CA's clock, in ISO 8601. It dates the log, epochs and invitations; no verdict depends on it. */
export const timestamp = (fromNow = 0): Effect.Effect<string> =>
  Effect.map(Clock.currentTimeMillis, (now) => new Date(now + fromNow).toISOString());

const countersOf = ({ epoch, revision, signed, published }: Machine.Registry): Partial<AuthorityRow> => ({
  epoch,
  revision,
  signed_sequence: signed.sequence,
  signed_revision: signed.revision,
  published_sequence: published.sequence,
  published_revision: published.revision,
});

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
  yield* addKey(Machine.initial.epoch, publicKey);
});

/** Makes a key the CA's from an epoch on. */
export const addKey = (fromEpoch: number, publicKey: Uint8Array) =>
  Database.use(({ sql }) => sql`INSERT INTO ca_keys VALUES (${fromEpoch}, ${toHex(publicKey)})`);

/** The registry without its clients and seeds, with the CA's settings. */
export const readHead = Effect.gen(function* () {
  const { sql } = yield* Database;
  const [row] = yield* sql<AuthorityRow>`SELECT * FROM authority`;
  if (row?.version === MOVED) {
    return yield* new Unavailable({
      message: "the CA has moved to PostgreSQL; start again with its URL, or finish with: lara ca move",
    });
  }
  if (row?.version !== SCHEMA_VERSION) {
    const newer = Number.isInteger(row?.version) && row.version > SCHEMA_VERSION;
    const fault = newer ? `has version ${row.version}; we read version ${SCHEMA_VERSION}` : "is damaged";
    return yield* new BadInput({ message: `the CA's database ${fault}` });
  }
  const stored = Result.try({
    try: () => JSON.parse(row.settings) as Settings,
    catch: () => new BadInput({ message: "the settings in the CA's database are damaged" }),
  });
  return {
    ...Machine.initial,
    settings: yield* Effect.fromResult(Result.flatMap(stored, settingsOf)),
    epoch: row.epoch,
    epochStarted: row.epoch_started,
    revision: row.revision,
    signed: { sequence: row.signed_sequence, revision: row.signed_revision },
    published: { sequence: row.published_sequence, revision: row.published_revision },
  };
});

/** The CA's suite and public keys. */
export const readTrust = Effect.gen(function* () {
  const { sql } = yield* Database;
  const { settings } = yield* readHead;
  const rows = yield* sql<{
    from_epoch: number;
    public_key: string;
  }>`SELECT * FROM ca_keys ORDER BY from_epoch`;
  const keys = rows.map((row) => ({ fromEpoch: row.from_epoch, publicKey: fromHex(row.public_key) }));
  return { suite: settings.suite, keys } satisfies Trust;
});

/** What a list must hold now. Run it in a transaction. */
export const readRoll = Effect.gen(function* () {
  const { sql } = yield* Database;
  const { epoch, revision } = yield* readHead;
  const rows = yield* sql<{ wallet: string; issued: number; revoked_in: number }>`
    SELECT wallet, issued, revoked_in FROM batches JOIN clients USING (client)
    WHERE epoch = ${epoch} AND revoked_in IS NOT NULL`;
  const [{ largest }] = yield* sql<{ largest: number | bigint | null }>`
    SELECT MAX(total) AS largest
    FROM (SELECT SUM(issued) AS total FROM batches WHERE epoch = ${epoch} GROUP BY client) AS totals`;
  const revoked = rows.map((row) => ({
    wallet: row.wallet,
    first: 0,
    count: row.issued,
    revision: row.revoked_in,
  }));
  return { epoch, revision, revoked, largestClient: Number(largest) } satisfies Roll;
});

/** The clients that go by some names. */
export const readClients = Effect.fnUntraced(function* (names: readonly Name[]) {
  const { sql } = yield* Database;
  const clients = new Map<string, Machine.Client>();
  for (const key of names.map(keyOf)) {
    const [row] = yield* sql<{
      name: Name;
      revoked_in: number | null;
    }>`SELECT * FROM clients WHERE client = ${key}`;
    if (row === undefined) continue;
    const issued =
      yield* sql<Machine.Issued>`SELECT wallet, epoch, issued AS count FROM batches WHERE client = ${key}`;
    const { name, revoked_in: revision } = row;
    clients.set(
      key,
      revision === null ? { _tag: "Active", name, issued } : { _tag: "Revoked", name, issued, revision },
    );
  }
  return clients;
});

const writeClient = Effect.fnUntraced(function* (
  key: string,
  client: Machine.Client,
  before?: Machine.Client,
) {
  const { sql } = yield* Database;
  const revokedIn = client._tag === "Revoked" ? client.revision : null;
  yield* sql`INSERT INTO clients VALUES (${key}, ${client.name}, ${revokedIn})
    ON CONFLICT (client) DO UPDATE SET revoked_in = excluded.revoked_in`;
  for (const { wallet, epoch, count } of client.issued === before?.issued ? [] : client.issued) {
    yield* sql`INSERT INTO batches VALUES (${key}, ${wallet}, ${epoch}, ${count})
      ON CONFLICT (client, wallet, epoch) DO UPDATE SET issued = excluded.issued`;
  }
});

/** Takes one step of the machine. Run it in a transaction; after `Sign`, record the list in the same one. */
export const execute = Effect.fnUntraced(function* <C extends Machine.Command>(command: C) {
  const { sql } = yield* Database;
  const named: Machine.Command = command;
  const clients = yield* readClients("names" in named ? named.names : "name" in named ? [named.name] : []);
  const seeds =
    named._tag === "Sign"
      ? yield* sql<{ seed: string }>`SELECT seed FROM lists WHERE seed = ${toHex(named.draft.seed)}`
      : [];
  const before = { ...(yield* readHead), clients, seeds: new Set(seeds.map(({ seed }) => seed)) };

  const [reply, after] = yield* Effect.fromResult(Machine.step(before, command));
  for (const [key, client] of after.clients) {
    if (client !== clients.get(key)) yield* writeClient(key, client, clients.get(key));
  }
  yield* sql`UPDATE authority SET ${sql.update(countersOf(after))}`;
  if (after.epoch !== before.epoch) {
    yield* sql`UPDATE authority SET epoch_started = ${yield* timestamp()}`;
    yield* sql`DELETE FROM batches WHERE epoch < ${after.epoch}`;
  }
  return reply;
});
