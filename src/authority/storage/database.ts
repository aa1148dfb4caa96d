import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Schedule from "effect/Schedule";
import type * as SqlClient from "effect/sql/SqlClient";
import * as SqlError from "effect/sql/SqlError";
import type { Unavailable } from "../../base/errors.ts";
import { databaseFailure } from "../../platform/sql.ts";

/** The CA's database. Both methods wait out other processes' locks, and may run their argument again. */
export interface Database {
  /** Builds statements. */
  readonly sql: SqlClient.SqlClient;
  /** Runs statements, each by itself. On SQLite they must only read. */
  run<A, E, R>(statements: Effect.Effect<A, E | SqlError.SqlError, R>): Effect.Effect<A, Failure<E>, R>;
  /** Runs statements as one transaction, after or before every other transaction of any process. */
  transaction<A, E, R>(
    statements: Effect.Effect<A, E | SqlError.SqlError, R>,
  ): Effect.Effect<A, Failure<E>, R>;
}

type Failure<E> = Exclude<E, SqlError.SqlError> | Unavailable;

/** The CA's database. */
export const Database = Context.Service<Database>("lara-auth/Database");

const contended = (error: unknown): boolean =>
  SqlError.isSqlError(error) && ["LockTimeoutError", "DeadlockError"].includes(error.reason._tag);

/** The database behind an SQL client. */
export function databaseOn(sql: SqlClient.SqlClient): Database {
  const run: Database["run"] = (statements) =>
    statements.pipe(
      // A failed COMMIT or ROLLBACK, as on a full disk, arrives as a defect.
      Effect.catchDefect((defect) =>
        SqlError.isSqlError(defect) ? Effect.fail(defect) : Effect.die(defect),
      ),
      Effect.retry({
        while: contended,
        times: 2000,
        schedule: Schedule.jittered(Schedule.spaced("10 millis")),
      }),
      Effect.mapError(
        (error) => (SqlError.isSqlError(error) ? databaseFailure(error) : error) as Failure<never>,
      ),
    );
  // SQLite's transactions begin with the write lock already.
  const lock: Effect.Effect<unknown, SqlError.SqlError> = sql.onDialectOrElse({
    pg: () => sql`SELECT 1 FROM authority FOR UPDATE`,
    orElse: () => Effect.void,
  });
  return {
    sql,
    run,
    transaction: (statements) => run(sql.withTransaction(Effect.andThen(lock, statements))),
  };
}
