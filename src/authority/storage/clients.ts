// Clients in the tables: each has a row, and rows for its invitation, its wallets and their batches.
import * as Arr from "effect/Array";
import * as Effect from "effect/Effect";
import type { Name } from "../../protocol/name.ts";
import { type Client, throughOf } from "../../protocol/registry.ts";
import { Database } from "./database.ts";

/** Rows that one statement names. Both databases limit its parameters. */
export const ROWS_AT_ONCE = 1000;

interface Rows {
  clients: { name: Name; revoked_in: number | null };
  invitations: { digest: string; pseudonyms: number; capped: number; expires: string; delivered: number };
  wallets: {
    wallet: string;
    identity_key: string;
    pseudonyms: number;
    capped: number;
    since: string | null;
    revoked_in: number | null;
  };
  batches: { wallet: string; epoch: number; issued: number };
}

/** A table's rows for some clients, by client. */
const rowsOf = Effect.fnUntraced(function* <T extends keyof Rows>(table: T, keys: readonly string[]) {
  const { sql } = yield* Database;
  const found = new Map<string, Rows[T][]>();
  for (const some of Arr.chunksOf(keys, ROWS_AT_ONCE)) {
    const rows = yield* sql<Rows[T] & { client: string }>`
      SELECT * FROM ${sql(table)} WHERE ${sql.in("client", some)}`;
    for (const row of rows) found.set(row.client, [...(found.get(row.client) ?? []), row]);
  }
  return found;
});

/** The clients that have some keys, in that order. */
export const loadClients = Effect.fnUntraced(function* (wanted: readonly string[]) {
  const rows = yield* rowsOf("clients", [...new Set(wanted)]);
  const keys = [...new Set(wanted)].filter((key) => rows.has(key));
  // In this order, a reader outside a transaction never misses both an invitation and the wallet it became.
  const invitations = yield* rowsOf("invitations", keys);
  const wallets = yield* rowsOf("wallets", keys);
  const batches = yield* rowsOf("batches", keys);

  const clients = new Map<string, Client>();
  for (const key of keys) {
    const [{ name, revoked_in: revision }] = rows.get(key) ?? [];
    const offer = invitations.get(key)?.[0];
    clients.set(key, {
      ...(revision === null ? { _tag: "Active" } : { _tag: "Revoked", revision }),
      name,
      invitation: offer && {
        digest: offer.digest,
        pseudonyms: offer.pseudonyms,
        capped: offer.capped === 1,
        expires: offer.expires,
        delivered: offer.delivered === 1,
      },
      wallets: (wallets.get(key) ?? []).map((row) => ({
        id: row.wallet,
        identity: row.identity_key,
        pseudonyms: row.pseudonyms,
        capped: row.capped === 1,
        since: row.since ?? undefined,
        revokedIn: row.revoked_in ?? undefined,
      })),
      issued: (batches.get(key) ?? []).map(({ wallet, epoch, issued }) => ({ wallet, epoch, count: issued })),
    });
  }
  return clients;
});

/** The keys of the clients that own some wallets. */
export const ownersOf = Effect.fnUntraced(function* (wallets: readonly string[]) {
  const { sql } = yield* Database;
  const rows = yield* Effect.forEach(
    Arr.chunksOf(wallets, ROWS_AT_ONCE),
    (some) => sql<{ client: string }>`SELECT client FROM wallets WHERE ${sql.in("wallet", some)}`,
  );
  return rows.flat().map(({ client }) => client);
});

/** The keys of the clients that have a wallet with an identity key, or an invitation with a digest. */
export const applicantsOf = Effect.fnUntraced(function* (identity: string, digest = "") {
  const { sql } = yield* Database;
  const rows = yield* sql<{ client: string }>`
    SELECT client FROM wallets WHERE identity_key = ${identity}
    UNION ALL SELECT client FROM invitations WHERE digest = ${digest}`;
  return rows.map(({ client }) => client);
});

const upsert = Effect.fnUntraced(function* <T extends keyof Rows>(
  table: T,
  key: string,
  rows: ReadonlyArray<Rows[T] & { client: string }>,
) {
  const { sql } = yield* Database;
  for (const some of Arr.chunksOf(rows, ROWS_AT_ONCE)) {
    const changing = Object.keys(some[0]).filter((column) => !key.split(", ").includes(column));
    const changes = changing.map((column) => `${column} = excluded.${column}`).join(", ");
    yield* sql`INSERT INTO ${sql(table)} ${sql.insert(Arr.map(some, (row): Record<string, unknown> => ({ ...row })))}
      ON CONFLICT (${sql.literal(key)}) DO UPDATE SET ${sql.literal(changes)}`;
  }
});

/** Stores whatever differs between two states of some clients. */
export const storeClients = Effect.fnUntraced(function* (
  before: ReadonlyMap<string, Client>,
  after: ReadonlyMap<string, Client>,
) {
  const { sql } = yield* Database;
  const changed = (part?: "invitation" | "wallets" | "issued"): Array<[string, Client]> =>
    [...after].filter(([key, now]) =>
      part ? now[part] !== before.get(key)?.[part] : now !== before.get(key),
    );

  const clients = changed().map(([client, now]) => ({
    client,
    name: now.name,
    revoked_in: now._tag === "Revoked" ? now.revision : null,
    enrolments: now.wallets.length,
    through: throughOf(now) ?? null,
    expires: now.invitation?.expires ?? null,
  }));
  const invitations = changed("invitation").flatMap(([client, { invitation: offer }]) =>
    offer ? [{ client, ...offer, capped: Number(offer.capped), delivered: Number(offer.delivered) }] : [],
  );
  const gone = changed("invitation").flatMap(([client, { invitation }]) => (invitation ? [] : [client]));
  const wallets = changed("wallets").flatMap(([client, now]) =>
    now.wallets.map(({ id, identity, pseudonyms, capped, since, revokedIn }) => ({
      wallet: id,
      client,
      identity_key: identity,
      pseudonyms,
      capped: Number(capped),
      since: since ?? null,
      revoked_in: revokedIn ?? null,
    })),
  );
  const batches = changed("issued").flatMap(([client, { issued }]) =>
    issued.map(({ wallet, epoch, count }) => ({ client, wallet, epoch, issued: count })),
  );

  yield* upsert("clients", "client", clients);
  yield* upsert("invitations", "client", invitations);
  for (const some of Arr.chunksOf(gone, ROWS_AT_ONCE))
    yield* sql`DELETE FROM invitations WHERE ${sql.in("client", some)}`;
  yield* upsert("wallets", "wallet", wallets);
  yield* upsert("batches", "client, wallet, epoch", batches);
});

/** The names of all who have an invitation. */
export const readInvitees = Database.use(({ sql }) =>
  Effect.map(sql<{ name: Name }>`SELECT name FROM invitations JOIN clients USING (client)`, (rows) =>
    rows.map(({ name }) => name),
  ),
);
