import { existsSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../base/errors.ts";
import { type FileError, onFile, readSmall, writeWhole } from "../platform/files.ts";
import type { Name } from "../protocol/name.ts";
import { type AuthorityOptions, openDatabase, openDirectory, pathsOf, servicesOf } from "./directory.ts";
import { logAction } from "./storage/action-log.ts";
import { Database } from "./storage/database.ts";
import { moveToPostgres } from "./storage/postgres.ts";
import { execute, readHead } from "./storage/registry.ts";
import { copyTables } from "./storage/schema.ts";
import { openSqlite } from "./storage/sqlite.ts";

/** Fills a directory beside `target`, and gives it that name only when it is complete. */
const inNewDirectory = Effect.fnUntraced(function* <A, E, R>(
  target: string,
  fill: (dir: string) => Effect.Effect<A, E, R>,
): Effect.fn.Return<A, E | FileError, R> {
  if (existsSync(target)) return yield* new BadInput({ message: `${quote(target)} exists already` });
  const partial = `${resolve(target)}.partial`;
  return yield* Effect.acquireUseRelease(
    onFile("create", partial, () => mkdir(partial, { mode: 0o700 })),
    () =>
      Effect.tap(
        fill(partial),
        onFile("create", target, () => rename(partial, target)),
      ),
    () => Effect.promise(() => rm(partial, { recursive: true, force: true })),
  );
});

/** Writes a consistent state of a database to an empty SQLite file, without holding up its writers. */
const snapshot = Effect.fnUntraced(function* ({ sql, run }: Database, path: string) {
  if (sql.onDialectOrElse({ pg: () => false, orElse: () => true }))
    return yield* run(sql`VACUUM INTO ${path}`);
  const file = (yield* openSqlite(path)).sql;
  const frozen = sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY`;
  return yield* run(sql.withTransaction(Effect.andThen(frozen, file.withTransaction(copyTables(sql, file)))));
});

const copy = Effect.fnUntraced(function* (from: string, to: string, options: AuthorityOptions) {
  const [source, target] = [pathsOf(from), pathsOf(to)];
  yield* Effect.scoped(openDirectory(from, options));
  yield* writeWhole(target.database, "", { secret: true });
  yield* Effect.scoped(
    Effect.flatMap(openDatabase(from, options), (open) => snapshot(open, target.database)),
  );
  // After the database, since a key is on the disk before the database names it.
  for (const file of ["secretKey", "token", "publicKey"] as const) {
    yield* writeWhole(target[file], [yield* readSmall(source[file], 1 << 20)], {
      secret: file !== "publicKey",
    });
  }
});

/** Copies the CA in `dir`, which may be running, to the new directory `out`. A backup is always in SQLite. */
export const backUp = (dir: string, out: string, options: AuthorityOptions = {}) =>
  inNewDirectory(out, (partial) => copy(dir, partial, options));

/** Where the lost CA had got to. Verifiers refuse a list that falls behind it. */
export interface Resumption {
  /** The highest list number that any verifier has installed. */
  readonly after: number;
  /** The epoch to resume in, if later than the backup's. */
  readonly epoch?: number | undefined;
  /** Clients revoked since the backup. No list is published without them. */
  readonly revoke?: readonly Name[] | undefined;
}

/**
 * Makes a working CA in the new directory `dir` from a backup, and publishes its first list. With
 * `databaseUrl`, which must name an empty database, the CA then moves there.
 */
export const restore = (
  backup: string,
  dir: string,
  resumption: Resumption,
  { databaseUrl, ...options }: Omit<AuthorityOptions, "workers"> = {},
) =>
  inNewDirectory(
    dir,
    Effect.fnUntraced(function* (partial) {
      yield* copy(backup, partial, options);
      const resume = Effect.gen(function* () {
        const { epoch: from } = yield* readHead;
        const { epoch = from, revoke = [] } = resumption;
        if (!Number.isInteger(epoch) || epoch < from || epoch > from + 10_000) {
          return yield* new BadInput({
            message: `the epoch must be from ${from}, the backup's, to ${from + 10_000}`,
          });
        }
        // Any of them may have been used since the backup.
        yield* (yield* Database).sql`DELETE FROM invitations`;
        yield* logAction("restore", `into epoch ${epoch}`);
        for (let reached = from; reached < epoch; reached++) yield* execute({ _tag: "Rollover" });
        yield* execute({ _tag: "Revoke", names: revoke });
        return yield* Effect.forEach(revoke, (name) => logAction("revoke", name));
      });
      yield* Database.use(({ transaction }) => transaction(resume)).pipe(
        Effect.provide(servicesOf(partial, options)),
      );
      const list = yield* Effect.scoped(
        Effect.flatMap(openDirectory(partial, options), (ca) => ca.publish(resumption.after)),
      );
      if (databaseUrl !== undefined) yield* moveToPostgres(partial, databaseUrl, { logged: false });
      return list;
    }),
  );
