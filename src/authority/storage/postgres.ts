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
import { copyTables, MOVED, SCHEMA_VERSION } from "./schema.ts";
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
      const [row] = yield* source.sql<{ version: number }>`SELECT version FROM authority`;
      if (row?.version !== SCHEMA_VERSION && row?.version !== MOVED) {
        return yield* new BadInput({ message: `a database of version ${row?.version} cannot be moved` });
      }
      yield* copyTables(source.sql, target.sql);
      yield* target.sql`UPDATE authority SET version = ${SCHEMA_VERSION}`;
      return yield* source.sql`UPDATE authority SET version = ${MOVED}`;
    }),
  );

/**
 * Moves the CA in `dir` from SQLite to the empty database at `url`.
 *
 * At no moment can both be used. The SQLite file is retired before PostgreSQL commits, which stops even a
 * process that has it open, and nobody opens the copy until that file is gone. After a failure, the CA is
 * either as it was, or closed to all until this is run again.
 */
export const moveToPostgres = Effect.fnUntraced(function* (dir: string, url: string, { logged = true } = {}) {
  const paths = pathsOf(dir);
  const begun = existsSync(paths.postgres);
  if (!existsSync(paths.database)) {
    const holds = begun ? "a CA that is in PostgreSQL already" : "no CA";
    return yield* new BadInput({ message: `${quote(dir)} holds ${holds}` });
  }
  const earlierId = begun ? yield* readId(paths.postgres) : undefined;
  const target = yield* connectCa(url);
  const { sql } = target;

  const arrive = Effect.gen(function* () {
    yield* ensureSchema(sql, SCHEMA);
    const resident = yield* residentOf(target);
    if (resident !== undefined) {
      if (resident === earlierId) return;
      return yield* new BadInput({ message: "the PostgreSQL database holds a CA already" });
    }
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
