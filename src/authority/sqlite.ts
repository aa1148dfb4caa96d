import { pathToFileURL } from "node:url";
import * as LibsqlClient from "@effect/sql-libsql/LibsqlClient";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as SqlClient from "effect/sql/SqlClient";
import * as SqlError from "effect/sql/SqlError";
import { causeOf } from "../platform/files.ts";
import { BadInput, quote } from "../protocol/errors.ts";

/** An SQLite file that several processes may share. A commit is on the disk when it returns. */
export const sqlite = (path: string): Layer.Layer<SqlClient.SqlClient, BadInput> =>
  Layer.effectDiscard(
    Effect.gen(function* () {
      const sql = yield* SqlClient.SqlClient;
      // The driver waits for a lock on the main thread, so it waits long only while we start.
      for (const pragma of [
        "busy_timeout = 10000",
        "journal_mode = WAL",
        "synchronous = FULL",
        "busy_timeout = 20",
      ]) {
        yield* sql.unsafe(`PRAGMA ${pragma}`);
      }
      // The driver closes lazily, which would leave the latest commits in the write-ahead log alone.
      yield* Effect.addFinalizer(() => Effect.ignore(sql`PRAGMA wal_checkpoint(TRUNCATE)`));
    }),
  ).pipe(
    // One connection, because pragmas belong to a connection.
    Layer.provideMerge(LibsqlClient.layer({ url: pathToFileURL(path), concurrency: 1 })),
    Layer.catchCause((cause) => {
      const error = Cause.squash(cause);
      const why = causeOf(SqlError.isSqlError(error) ? error.reason.cause : error);
      return Layer.effect(
        SqlClient.SqlClient,
        new BadInput({ message: `cannot open ${quote(path)}: ${why}` }),
      );
    }),
  );
