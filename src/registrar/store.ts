// A registrar's directory: the secret `registrar.key`, and its members in `registrar.db` or in the
// PostgreSQL database that `database.url` names.
import { createHmac } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type * as Scope from "effect/Scope";
import { type Database, databaseOn } from "../authority/storage/database.ts";
import { pathsOf as pathsOfCa } from "../authority/storage/paths.ts";
import { openSqlite } from "../authority/storage/sqlite.ts";
import { toHex } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import { randomBytes } from "../crypto/crypto.ts";
import { type FileError, onFile, writeWhole } from "../platform/files.ts";
import { connect, ensureSchema } from "../platform/postgres.ts";
import { readSecret } from "../platform/text.ts";
import { once } from "../platform/unfinished.ts";
import { keyOf, type Name, parseName } from "../protocol/name.ts";

const TAG = "lara-registrar-v1";
const SCHEMA = "lara_registrar";

/** Rows in one statement. */
const BATCH = 1000;

/** Someone that the registrar has spoken of to the CA. */
export interface Member {
  readonly name: string;
  readonly handle: string;
}

const pathsOf = (dir: string) => ({
  key: join(dir, "registrar.key"),
  database: join(dir, "registrar.db"),
  url: join(dir, "database.url"),
});

const openDatabase = Effect.fnUntraced(function* (
  dir: string,
): Effect.fn.Return<Database, FileError, Scope.Scope> {
  const { database, url } = pathsOf(dir);
  if (existsSync(database)) return yield* openSqlite(database);
  if (!existsSync(url)) return yield* new BadInput({ message: `${quote(database)} is missing` });
  return databaseOn(
    yield* connect(Redacted.value(yield* readSecret(url)), { name: "lara registrar", schema: SCHEMA }),
  );
});

const refuse = (dir: string, why: string): BadInput => new BadInput({ message: `${quote(dir)} ${why}` });

/** The key appears last, so after a crash this can be run again. */
const populate = Effect.fnUntraced(function* (dir: string, databaseUrl: string | undefined) {
  const paths = pathsOf(dir);
  if (databaseUrl !== undefined) {
    if (existsSync(paths.database)) return yield* refuse(dir, "holds a registrar.db already");
    yield* writeWhole(paths.url, `${databaseUrl}\n`, { secret: true });
  } else if (!existsSync(paths.database)) yield* writeWhole(paths.database, "", { secret: true });

  const { sql, run } = yield* openDatabase(dir);
  const create = Effect.gen(function* () {
    if (databaseUrl !== undefined) {
      if ((yield* sql`SELECT 1 FROM pg_namespace WHERE nspname = 'lara_ca'`).length > 0) {
        return yield* new BadInput({
          message: "the PostgreSQL database is a CA's, which must not have the names",
        });
      }
      yield* ensureSchema(sql, SCHEMA);
    }
    yield* sql`CREATE TABLE IF NOT EXISTS members (handle TEXT PRIMARY KEY, name TEXT NOT NULL)`;
    // The handles and wallet ids that this registrar has had revoked. The CA tells it of no others.
    yield* sql`CREATE TABLE IF NOT EXISTS revoked (id TEXT PRIMARY KEY)`;
    if ((yield* sql`SELECT 1 FROM members LIMIT 1`).length > 0) {
      return yield* refuse(dir, "has members, but not their registrar.key; restore that from a backup");
    }
  });
  yield* run(sql.withTransaction(create));
  yield* writeWhole(paths.key, `${TAG} ${toHex(yield* randomBytes(32))}\n`, {
    secret: true,
    exclusive: true,
  });
}, Effect.scoped);

/** Creates a registrar. Until `report` has run, the same call succeeds again. */
export const createStore = Effect.fnUntraced(function* (
  dir: string,
  databaseUrl?: string,
  report: Effect.Effect<void> = Effect.void,
) {
  if (existsSync(pathsOfCa(dir).secretKey))
    return yield* refuse(dir, "holds a CA, which must not have the names");
  yield* onFile("create", dir, () => mkdir(dir, { recursive: true, mode: 0o700 }));
  const creation = {
    note: join(dir, ".unfinished"),
    order: databaseUrl === undefined ? "registrar" : "registrar in PostgreSQL",
    refusal: () => (existsSync(pathsOf(dir).key) ? refuse(dir, "holds a registrar already") : undefined),
    work: populate(dir, databaseUrl),
  };
  yield* once(creation, report);
});

/** The items in runs of at most `size`. */
export const inBatches = <A>(items: readonly A[], size: number): A[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));

/** Opens a registrar's store for as long as the scope lasts. Other processes may have it open too. */
export const openStore = Effect.fnUntraced(function* (dir: string) {
  const path = pathsOf(dir).key;
  if (!existsSync(path)) {
    return yield* new BadInput({
      message: `${quote(dir)} holds no registrar; create one with: lara registrar init`,
    });
  }
  const [tag, key] = Redacted.value(yield* readSecret(path)).split(" ");
  if (tag !== TAG || !/^[0-9a-f]{64}$/.test(key)) {
    return yield* new BadInput({ message: `${quote(path)} is truncated, altered, or of another version` });
  }
  const { sql, run } = yield* openDatabase(dir);
  const select = <A extends object>(table: string, column: string, values: readonly string[]) =>
    Effect.map(
      Effect.forEach(inBatches(values, BATCH), (some) =>
        run(sql<A>`SELECT * FROM ${sql(table)} WHERE ${sql.in(column, some)}`),
      ),
      (batches) => batches.flat(),
    );
  const insert = (table: string, rows: ReadonlyArray<Record<string, string>>) =>
    run(
      sql.withTransaction(
        Effect.forEach(
          inBatches(rows, BATCH),
          ([first, ...rest]) =>
            sql`INSERT INTO ${sql(table)} ${sql.insert([first, ...rest])} ON CONFLICT DO NOTHING`,
        ),
      ),
    );

  /**
   * A name's handle, which is random to whoever lacks the key. It is derived and not drawn, so that no
   * crash, race or old backup can give a revoked member a second one.
   */
  const handleOf = (name: Name): string =>
    `handle-${createHmac("sha256", Buffer.from(key, "hex")).update(keyOf(name)).digest("hex").slice(0, 32)}`;
  const find = (handles: readonly string[]) => select<Member>("members", "handle", handles);

  return {
    handleOf,
    find,
    /** Whose a handle is. */
    identify: Effect.fnUntraced(function* (handle: string) {
      const [member] = yield* find([handle.trim()]);
      return member?.name ?? (yield* new BadInput({ message: `no member has the handle ${quote(handle)}` }));
    }),
    /** A member's handle. */
    lookUp: Effect.fnUntraced(function* (name: string) {
      const [member] = yield* find([handleOf(yield* Effect.fromResult(parseName(name)))]);
      return member?.handle ?? (yield* new BadInput({ message: `no member is named ${quote(name)}` }));
    }),
    /** Records members. A name keeps its first spelling. */
    add: (members: readonly Member[]) =>
      insert(
        "members",
        members.map(({ handle, name }) => ({ handle, name })),
      ),
    /** Members in the order of their handles. */
    page: (after: string, limit: number) =>
      run(sql<Member>`SELECT * FROM members WHERE handle > ${after} ORDER BY handle LIMIT ${limit}`),
    markRevoked: (ids: readonly string[]) =>
      insert(
        "revoked",
        ids.map((id) => ({ id })),
      ),
    /** Those of some handles and wallet ids that are marked. */
    revokedAmong: (ids: readonly string[]) =>
      Effect.map(select<{ id: string }>("revoked", "id", ids), (rows) => new Set(rows.map(({ id }) => id))),
  };
});

/** A registrar's store. */
export type Store = Effect.Success<ReturnType<typeof openStore>>;
