// The CA's tables, in SQL that SQLite and PostgreSQL both take. They hold no key: every secret derives
// from `ca.key`. The seeds in `lists` are those of signed lists; no draft can be resumed (F8).
import * as Effect from "effect/Effect";
import type { SqlClient } from "effect/sql/SqlClient";
import { BadInput, Unavailable } from "../../base/errors.ts";

/** The version of these tables. An SQLite file whose CA has moved to PostgreSQL is left with its negative. */
export const SCHEMA_VERSION = 2;

/** Each table's columns in version 1. `BYTES` stands for the database's binary type. */
const FIRST_TABLES: Readonly<Record<string, string>> = {
  // One row. Every transaction that writes locks it first.
  authority: `version INTEGER NOT NULL, settings TEXT NOT NULL, epoch INTEGER NOT NULL,
    epoch_started TEXT NOT NULL, revision INTEGER NOT NULL,
    signed_sequence INTEGER NOT NULL, signed_revision INTEGER NOT NULL,
    published_sequence INTEGER NOT NULL, published_revision INTEGER NOT NULL`,
  ca_keys: "from_epoch INTEGER PRIMARY KEY, public_key TEXT NOT NULL",
  clients: "client TEXT PRIMARY KEY, name TEXT NOT NULL, revoked_in INTEGER",
  invitations: `client TEXT PRIMARY KEY, digest TEXT NOT NULL UNIQUE, pseudonyms INTEGER NOT NULL,
    expires TEXT NOT NULL`,
  wallets: "wallet TEXT PRIMARY KEY, client TEXT NOT NULL, identity_key TEXT NOT NULL UNIQUE",
  batches: `client TEXT NOT NULL, wallet TEXT NOT NULL, epoch INTEGER NOT NULL, issued INTEGER NOT NULL,
    PRIMARY KEY (client, wallet, epoch)`,
  lists: `sequence INTEGER PRIMARY KEY, seed TEXT NOT NULL UNIQUE, header TEXT NOT NULL,
    tokens INTEGER NOT NULL, padding INTEGER NOT NULL, signed_at TEXT NOT NULL`,
  list_parts:
    "sequence INTEGER NOT NULL, part INTEGER NOT NULL, data BYTES NOT NULL, PRIMARY KEY (sequence, part)",
  actions:
    "id INTEGER PRIMARY KEY, at TEXT NOT NULL, actor TEXT NOT NULL, action TEXT NOT NULL, detail TEXT NOT NULL",
};

const ZERO = "INTEGER NOT NULL DEFAULT 0";

/** The columns that version 2 adds. */
const ADDED_COLUMNS: Readonly<Record<string, readonly string[]>> = {
  authority: ["unconfirmed", "largest", "surplus", "next_largest", "next_surplus"].map(
    (name) => `${name} ${ZERO}`,
  ),
  // These repeat what other tables say, so that the roster can be filtered in one pass over one index.
  clients: [`enrolments ${ZERO}`, "through INTEGER", "expires TEXT"],
  invitations: [`capped ${ZERO}`, "delivered INTEGER NOT NULL DEFAULT 1"],
  wallets: ["pseudonyms INTEGER NOT NULL DEFAULT 1000", `capped ${ZERO}`, "since TEXT", "revoked_in INTEGER"],
};

/** The tables that version 2 adds. */
const ADDED_TABLES: Readonly<Record<string, string>> = {
  tokens: `name TEXT PRIMARY KEY, role TEXT NOT NULL, digest TEXT NOT NULL UNIQUE, pseudonyms INTEGER,
    issued TEXT NOT NULL, withdrawn TEXT`,
  layers: `seed TEXT PRIMARY KEY, epoch INTEGER NOT NULL, level INTEGER NOT NULL, since INTEGER NOT NULL,
    revision INTEGER NOT NULL, tokens INTEGER NOT NULL, notice TEXT NOT NULL, named INTEGER NOT NULL, ripe_at TEXT`,
  layer_parts: "seed TEXT NOT NULL, part INTEGER NOT NULL, data BYTES NOT NULL, PRIMARY KEY (seed, part)",
  merged_seeds: "seed TEXT PRIMARY KEY",
};

/** Every table, with the columns that it is created with. */
export const TABLES: Readonly<Record<string, string>> = { ...FIRST_TABLES, ...ADDED_TABLES };

/** The roster's order: that of the keys' bytes, whatever the server's locale. */
export const rosterOrder = (sql: SqlClient): string =>
  sql.onDialectOrElse({ pg: () => 'client COLLATE "C"', orElse: () => "client" });

const create = Effect.fnUntraced(function* (sql: SqlClient, tables: Readonly<Record<string, string>>) {
  const bytes = sql.onDialectOrElse({ pg: () => "BYTEA", orElse: () => "BLOB" });
  for (const [table, columns] of Object.entries(tables)) {
    yield* sql.unsafe(`CREATE TABLE ${table} (${columns.replaceAll("BYTES", bytes)})`);
  }
});

/** Gives tables of version 1 the shape of version 2, but for `addIndexes`. */
export const addColumns = Effect.fnUntraced(function* (sql: SqlClient) {
  yield* create(sql, ADDED_TABLES);
  for (const [table, columns] of Object.entries(ADDED_COLUMNS)) {
    for (const column of columns) yield* sql.unsafe(`ALTER TABLE ${table} ADD COLUMN ${column}`);
  }
});

/** The indexes of version 2. */
export const addIndexes = Effect.fnUntraced(function* (sql: SqlClient) {
  const columns = `${rosterOrder(sql)}, revoked_in, through, expires, enrolments`;
  yield* sql.unsafe(`CREATE INDEX roster ON clients (${columns})`);
  yield* sql`CREATE INDEX revoked_clients ON clients (revoked_in, client) WHERE revoked_in IS NOT NULL`;
  yield* sql`CREATE INDEX revoked_wallets ON wallets (revoked_in, client) WHERE revoked_in IS NOT NULL`;
});

/** Creates the tables of a version, empty. */
export const createTables = Effect.fnUntraced(function* (sql: SqlClient, version = SCHEMA_VERSION) {
  yield* create(sql, FIRST_TABLES);
  yield* sql`CREATE INDEX wallets_by_client ON wallets (client)`;
  if (version > 1) yield* Effect.andThen(addColumns(sql), addIndexes(sql));
});

/** The version that a database bears. */
export const readVersion = (sql: SqlClient) =>
  Effect.map(sql<{ version: number }>`SELECT version FROM authority`, ([row]) => row?.version ?? 0);

/** The same, or undefined for an SQLite file that has no tables yet. */
export const versionIfAny = Effect.fnUntraced(function* (sql: SqlClient) {
  const inFile = sql.onDialectOrElse({ pg: () => false, orElse: () => true });
  return inFile && (yield* sql`SELECT 1 FROM sqlite_master`).length === 0
    ? undefined
    : yield* readVersion(sql);
});

/** Whether we can read tables of a version, if only to migrate them. */
export const isKnown = (version: number): boolean => version === 1 || version === SCHEMA_VERSION;

/** Why tables that are not of our version cannot be used. */
export function versionRefusal(version: number): BadInput | Unavailable {
  if (isKnown(-version)) {
    return new Unavailable({
      message: "the CA has moved to PostgreSQL; start again with its URL, or finish with: lara ca move",
    });
  }
  const advice = version === 1 ? "; to migrate it, run: lara ca status" : "";
  const fault = version > 0 ? `has version ${version}; we read version ${SCHEMA_VERSION}` : "is damaged";
  return new BadInput({ message: `the CA's database ${fault}${advice}` });
}

/** The columns that order a table's rows: its primary key, or else its first. */
const keyOf = (columns: string): string[] =>
  /PRIMARY KEY \((.*)\)/.exec(columns)?.[1].split(", ") ?? [columns.slice(0, columns.indexOf(" "))];

/** Creates the tables in `to`, with every row of `from`, in its version. Run it in a transaction of each. */
export const copyTables = Effect.fnUntraced(function* (from: SqlClient, to: SqlClient) {
  const version = Math.abs(yield* readVersion(from));
  if (!isKnown(version)) return yield* versionRefusal(version);
  yield* createTables(to, version);
  for (const [table, columns] of Object.entries(version > 1 ? TABLES : FIRST_TABLES)) {
    const key = keyOf(columns);
    const order = key.join(", ");
    const limit = columns.includes("BYTES") ? 4 : 1000;
    let after = from.literal("TRUE");
    for (;;) {
      const rows = yield* from<Record<string, unknown>>`
        SELECT * FROM ${from(table)} WHERE ${after} ORDER BY ${from.literal(order)} LIMIT ${limit}`;
      if (rows.length === 0) break;
      const [first, ...rest] = rows.map(portable);
      yield* to`INSERT INTO ${to(table)} ${to.insert([first, ...rest])}`;
      const last = rest.at(-1) ?? first;
      after = from`(${from.literal(order)}) > ${from.in(key.map((column) => last[column]))}`;
    }
  }
  yield* to`UPDATE authority SET version = ${version}`;
  return version;
});

/** A row with its bytes, if any, in a form that both drivers take. */
const portable = (row: Record<string, unknown>): Record<string, unknown> =>
  "data" in row ? { ...row, data: new Uint8Array(row.data as ArrayBuffer) } : { ...row };
