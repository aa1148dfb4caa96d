// A CA whose tables are in PostgreSQL. Its directory holds `ca.postgres` in place of `ca.db`: a random id
// that the database holds too. So no URL can pair a directory with another CA, or with a copy of its own.
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { BadInput, quote } from "../../base/errors.ts";
import { type FileError, onFile, writeWhole } from "../../platform/files.ts";
import { connect, ensureSchema } from "../../platform/postgres.ts";
import { readText } from "../../platform/text.ts";
import { logAction } from "./action-log.ts";
import { Database, databaseOn } from "./database.ts";
import { pathsOf, sqliteFiles } from "./paths.ts";
import { copyTables } from "./schema.ts";
import { openSqlite } from "./sqlite.ts";

const SCHEMA = "lara_ca";
const TAG = "lara-ca-postgres-v1";

/** The database at `url`, whether or not it holds a CA. */
export const connectCa = (url: string, name = "lara ca"): Effect.Effect<Database, FileError, Scope.Scope> =>
  Effect.map(connect(url, { name, schema: SCHEMA }), databaseOn);

/** The id of the CA in a database, if it holds one. */
export const residentOf = Effect.fnUntraced(function* ({ sql, run }: Database) {
  const tables = yield* run(sql`
    SELECT 1 FROM pg_tables WHERE schemaname = ${SCHEMA} AND tablename = 'resident'`);
  return tables.length === 0 ? undefined : (yield* run(sql<{ id: string }>`SELECT id FROM resident`))[0]?.id;
});

const readId = Effect.fnUntraced(function* (path: string) {
  const [tag, id] = (yield* readText(path)).trim().split(" ");
  if (tag === TAG && id) return id;
  return yield* new BadInput({ message: `${quote(path)} is truncated, altered, or of another version` });
});

/** The database at `url`, provided that it is the one which the CA in `dir` was moved to. */
export const openPostgres = Effect.fnUntraced(function* (dir: string, url: string) {
  const id = yield* readId(pathsOf(dir).postgres);
  const database = yield* connectCa(url);
  const resident = yield* residentOf(database);
  if (resident === id) return database;
  const holds = resident === undefined ? "no CA" : "another CA, or another copy of this one";
  return yield* new BadInput({
    message: `the PostgreSQL URL is not that of ${quote(dir)}: it holds ${holds}`,
  });
});

/** Copies `source` into `target` and retires it, with every other writer shut out in between. */
const handOver = (source: Database, target: Database) =>
  source.transaction(
    Effect.gen(function* () {
      const version = yield* copyTables(source.sql, target.sql);
      yield* source.sql`UPDATE authority SET version = ${-version}`;
    }),
  );

/**
 * Moves the CA in `dir` from SQLite to the empty database at `url`.
 *
 * At no moment can both be used. The SQLite file is retired before PostgreSQL commits, which stops even a
 * process that has it open, and nobody opens the copy until that file is gone. After a failure, the CA is
 * either as it was, or closed to all until this is run again. After a success, running it again does nothing.
 */
export const moveToPostgres = Effect.fnUntraced(function* (dir: string, url: string, { logged = true } = {}) {
  const paths = pathsOf(dir);
  const begun = existsSync(paths.postgres);
  const remaining = existsSync(paths.database);
  if (!begun && !remaining) return yield* new BadInput({ message: `${quote(dir)} holds no CA` });
  const earlierId = begun ? yield* readId(paths.postgres) : undefined;
  const target = yield* connectCa(url);
  const { sql } = target;

  const arrive = Effect.gen(function* () {
    yield* ensureSchema(sql, SCHEMA);
    const resident = yield* residentOf(target);
    if (resident !== undefined && resident === earlierId) return;
    if (!remaining)
      return yield* new BadInput({
        message: `${quote(dir)} holds a CA that is in PostgreSQL already, at another URL`,
      });
    if (resident !== undefined)
      return yield* new BadInput({ message: "the PostgreSQL database holds a CA already" });
    const id = randomUUID();
    yield* sql`CREATE TABLE resident (id TEXT NOT NULL)`;
    yield* sql`INSERT INTO resident VALUES (${id})`;
    yield* handOver(yield* openSqlite(paths.database), target);
    if (logged) yield* Effect.provideService(logAction("move", "to PostgreSQL"), Database, target);
    yield* writeWhole(paths.postgres, `${TAG} ${id}\n`, { exclusive: !begun });
  });
  yield* target.run(sql.withTransaction(Effect.scoped(arrive)));

  for (const file of sqliteFiles(paths.database))
    yield* onFile("remove", file, () => rm(file, { force: true }));
}, Effect.scoped);
