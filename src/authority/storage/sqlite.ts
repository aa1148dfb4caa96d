import { existsSync, statSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import * as LibsqlClient from "@effect/sql-libsql/LibsqlClient";
import { type Client, createClient, type Transaction } from "@libsql/client/sqlite3";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import * as SqlClient from "effect/sql/SqlClient";
import { BadInput, quote, Unavailable } from "../../base/errors.ts";
import { causeOf, type FileError } from "../../platform/files.ts";
import { type Database, databaseOn } from "./database.ts";

// The driver waits for a lock on the main thread, so it waits long only while we start.
const PRAGMAS = [
  "busy_timeout = 10000",
  // On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore this.
  "fullfsync = ON",
  "journal_mode = WAL",
  "synchronous = FULL",
  "busy_timeout = 20",
];

/**
 * The driver does not reset a prepared statement that meets a lock. Until the garbage collector frees it,
 * the connection reads an old snapshot and cannot write. So the lock is taken by a script, which leaves no
 * statement behind, and every write must be in a transaction.
 */
function lockByScript(client: Client): Client {
  const begin = client.transaction.bind(client);
  client.transaction = async (): Promise<Transaction> => {
    const transaction = await begin("deferred");
    try {
      await transaction.executeMultiple("COMMIT; BEGIN IMMEDIATE");
      return transaction;
    } catch (error) {
      transaction.close();
      throw error;
    }
  };
  return client;
}

/**
 * The driver keeps a file open until its statements are garbage, and Windows lets nobody remove an open file
 * or rename its directory. So there we collect them, and let their finalizers run.
 */
const releaseFiles = Effect.promise(async () => {
  if (process.platform !== "win32") return;
  setFlagsFromString("--expose-gc");
  await setImmediate();
  runInNewContext("gc")();
  await setImmediate();
});

/** Whether the last process to write a file never closed it: closing empties its write-ahead log. */
export const leftUnclosed = (path: string): boolean =>
  existsSync(path) && (statSync(`${path}-wal`, { throwIfNoEntry: false })?.size ?? 0) > 0;

/** An SQLite file that several processes may share. A commit is on the disk when it returns. */
export const openSqlite = Effect.fnUntraced(function* (
  path: string,
): Effect.fn.Return<Database, FileError, Scope.Scope> {
  const failure = (error: unknown): FileError => {
    const message = `cannot open ${quote(path)}: ${causeOf(error)}`;
    const passing = /SQLITE_(IOERR|FULL|BUSY)/.test(causeOf(error));
    return passing ? new Unavailable({ message }) : new BadInput({ message });
  };
  // One connection, because pragmas belong to a connection.
  const open = (): Client => lockByScript(createClient({ url: pathToFileURL(path).href, concurrency: 1 }));
  const liveClient = yield* Effect.acquireRelease(Effect.try({ try: open, catch: failure }), (client) =>
    Effect.andThen(
      Effect.sync(() => client.close()),
      releaseFiles,
    ),
  );
  const pragma = (text: string): Effect.Effect<unknown, FileError> =>
    Effect.tryPromise({ try: () => liveClient.execute(`PRAGMA ${text}`), catch: failure });

  yield* Effect.forEach(PRAGMAS, pragma);
  // The driver closes lazily, which would leave the latest commits in the write-ahead log alone.
  yield* Effect.addFinalizer(() => Effect.ignore(pragma("wal_checkpoint(TRUNCATE)")));
  return databaseOn(Context.get(yield* Layer.build(LibsqlClient.layer({ liveClient })), SqlClient.SqlClient));
});
