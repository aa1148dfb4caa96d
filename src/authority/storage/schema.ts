// The CA's tables, in SQL that SQLite and PostgreSQL both take. They hold no key: every secret derives
// from `ca.key`. The seeds in `lists` are those of signed lists; no draft can be resumed (F8).
import * as Effect from "effect/Effect";
import type { SqlClient } from "effect/sql/SqlClient";

/** The version of these tables. */
export const SCHEMA_VERSION = 1;

/** The version left in an SQLite file whose CA has moved to PostgreSQL. */
export const MOVED = -1;

/** Each table's columns. `BYTES` stands for the database's binary type. */
export const TABLES = {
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
} as const;

/** Creates the tables, empty. */
export const createTables = Effect.fnUntraced(function* (sql: SqlClient) {
  const bytes = sql.onDialectOrElse({ pg: () => "BYTEA", orElse: () => "BLOB" });
  for (const [table, columns] of Object.entries(TABLES)) {
    yield* sql.unsafe(`CREATE TABLE ${table} (${columns.replace("BYTES", bytes)})`);
  }
  yield* sql`CREATE INDEX wallets_by_client ON wallets (client)`;
});

/** The columns that order a table's rows: its primary key, or else its first. */
const keyOf = (columns: string): string[] =>
  /PRIMARY KEY \((.*)\)/.exec(columns)?.[1].split(", ") ?? [columns.slice(0, columns.indexOf(" "))];

/** Creates the tables in `to`, with every row of `from`. Run it in a transaction of each. */
export const copyTables = Effect.fnUntraced(function* (from: SqlClient, to: SqlClient) {
  yield* createTables(to);
  for (const [table, columns] of Object.entries(TABLES)) {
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
});

/** A row with its bytes, if any, in a form that both drivers take. */
const portable = (row: Record<string, unknown>): Record<string, unknown> =>
  "data" in row ? { ...row, data: new Uint8Array(row.data as ArrayBuffer) } : { ...row };
