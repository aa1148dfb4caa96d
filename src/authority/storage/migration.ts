// From version 1 to version 2, in one transaction, so a kill leaves one or the other. A program of version 1
// reads the version in every step, so from the commit on it signs, publishes and serves nothing: it would
// leave revoked wallets out of its lists.
import * as Effect from "effect/Effect";
import type { SqlClient } from "effect/sql/SqlClient";
import { fromBase64Url } from "../../base/bytes.ts";
import { MAX_SURPLUS } from "../../protocol/allotment.ts";
import { MAX_PSEUDONYMS } from "../../protocol/grant.ts";
import type { Database } from "./database.ts";
import { IN_DOUBT, timestamp } from "./registry.ts";
import { addColumns, addIndexes, readVersion, SCHEMA_VERSION } from "./schema.ts";

/** Version 1 kept no invitation's size. A wallet's largest batch lets a resent one yield nothing new. */
const fillWallets = (sql: SqlClient) => sql`
  UPDATE wallets SET pseudonyms = CASE WHEN most > ${MAX_PSEUDONYMS} THEN ${MAX_PSEUDONYMS} ELSE most END
  FROM (SELECT wallet, MAX(issued) AS most FROM batches GROUP BY client, wallet) AS held
  WHERE held.wallet = wallets.wallet AND most > 0 AND most <> pseudonyms`;

/** Version 1 deleted invitations once they had expired, so a client with nothing else had one. */
const fillClients = Effect.fnUntraced(function* (sql: SqlClient) {
  yield* sql`INSERT INTO invitations (client, digest, pseudonyms, expires)
    SELECT client, 'expired ' || client, 0, ${new Date(0).toISOString()} FROM clients
    WHERE revoked_in IS NULL AND NOT EXISTS (SELECT 1 FROM wallets WHERE client = clients.client)
      AND NOT EXISTS (SELECT 1 FROM invitations WHERE client = clients.client)`;
  yield* sql`UPDATE clients SET
    enrolments = (SELECT COUNT(*) FROM wallets WHERE client = clients.client),
    through = COALESCE(
      (SELECT MAX(epoch) FROM batches WHERE client = clients.client AND issued > 0),
      (SELECT 0 FROM wallets WHERE client = clients.client LIMIT 1)),
    expires = (SELECT expires FROM invitations WHERE client = clients.client)`;
});

const tallyOf = Effect.fnUntraced(function* (sql: SqlClient, epoch: number) {
  const [{ largest, surplus }] = yield* sql<Record<string, number | bigint | string | null>>`
    SELECT MAX(total) AS largest, CAST(SUM(beyond) AS BIGINT) AS surplus FROM (
      SELECT SUM(issued) AS total,
        SUM(CASE WHEN issued > ${MAX_PSEUDONYMS} THEN issued - ${MAX_PSEUDONYMS} ELSE 0 END) AS beyond
      FROM batches WHERE epoch = ${epoch} GROUP BY client) AS totals`;
  return { largest: Number(largest), surplus: Math.min(Number(surplus), MAX_SURPLUS) };
});

/**
 * Whether an administrator began this epoch and never heard so. Version 1 kept no record of that, but there are
 * two signs: the epoch has no list yet, or the last order was that command's, and it was `killed`. Without
 * them, a rollover of the last day that no order has followed is in doubt, since a server may have published it.
 */
const rolloverCutShort = Effect.fnUntraced(function* (sql: SqlClient, epoch: number, killed: boolean) {
  const [latest] = yield* sql<{ at: string; actor: string; action: string }>`
    SELECT at, actor, action FROM actions WHERE action NOT IN ('enroll', 'move') ORDER BY id DESC LIMIT 1`;
  const wasLast = latest?.action === "rollover" && latest.actor !== "schedule";
  if (wasLast && killed && latest.actor.startsWith("local:")) return 1;

  const [list] = yield* sql<{ header: string }>`
    SELECT header FROM lists JOIN authority ON sequence = published_sequence`;
  const [last] = yield* sql<{ actor: string }>`
    SELECT actor FROM actions WHERE action = 'rollover' ORDER BY id DESC LIMIT 1`;
  // The epoch is bytes 6 to 9 of a header.
  const header = Buffer.from(fromBase64Url(list?.header ?? "") ?? []);
  const listed = header.length >= 10 && header.readUInt32BE(6) === epoch;
  if (!listed && last !== undefined && last.actor !== "schedule") return 1;
  return wasLast && latest.at >= (yield* timestamp(-86_400_000)) ? IN_DOUBT : 0;
});

const upgrade = Effect.fnUntraced(function* (sql: SqlClient, killed: boolean) {
  // The lock that altering the table takes. To start with a weaker one could deadlock with another process.
  yield* sql.onDialectOrElse({ pg: () => sql`LOCK TABLE authority`, orElse: () => Effect.void });
  if ((yield* readVersion(sql)) !== 1) return;
  yield* addColumns(sql);
  yield* fillWallets(sql);
  yield* fillClients(sql);
  yield* addIndexes(sql);

  const [{ epoch }] = yield* sql<{ epoch: number }>`SELECT epoch FROM authority`;
  const next = yield* tallyOf(sql, epoch + 1);
  yield* sql`UPDATE authority SET ${sql.update({
    version: SCHEMA_VERSION,
    unconfirmed: yield* rolloverCutShort(sql, epoch, killed),
    ...(yield* tallyOf(sql, epoch)),
    next_largest: next.largest,
    next_surplus: next.surplus,
  })}`;
  // Without statistics, PostgreSQL reads a whole table to find the rows of a page of the roster.
  yield* sql.onDialectOrElse({
    pg: () => sql`ANALYZE clients, invitations, wallets, batches`,
    orElse: () => Effect.void,
  });
});

/** Brings a database of version 1 up to date. Of several processes, one does. `killed`: it was left unclosed. */
export const migrate = Effect.fnUntraced(function* ({ sql, run }: Database, killed: boolean) {
  if ((yield* run(readVersion(sql))) === 1) yield* run(sql.withTransaction(upgrade(sql, killed)));
});
