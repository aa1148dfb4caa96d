import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Schedule from "effect/Schedule";
import * as SqlClient from "effect/sql/SqlClient";
import * as SqlError from "effect/sql/SqlError";
import { printable, Unavailable } from "../protocol/errors.ts";

/** The CA's database. Both methods wait out other processes' locks, and may run their argument again. */
export interface Database {
  /** Builds statements. */
  readonly sql: SqlClient.SqlClient;
  /** Runs statements, each by itself. */
  run<A, E, R>(statements: Effect.Effect<A, E | SqlError.SqlError, R>): Effect.Effect<A, Failure<E>, R>;
  /** Runs statements as one transaction, after or before every other transaction of any process. */
  transaction<A, E, R>(
    statements: Effect.Effect<A, E | SqlError.SqlError, R>,
  ): Effect.Effect<A, Failure<E>, R>;
}

type Failure<E> = Exclude<E, SqlError.SqlError> | Unavailable;

/** The CA's database. */
export const Database = Context.Service<Database>("lara-auth/Database");

/** The driver's own words, which name no statement and no parameter. */
export function databaseFailure({ reason }: SqlError.SqlError): Unavailable {
  const cause = reason.cause instanceof Error ? reason.cause.message : reason.message;
  return new Unavailable({ message: `the database failed: ${printable(cause ?? reason._tag)}` });
}

const contended = (error: unknown): boolean =>
  SqlError.isSqlError(error) && ["LockTimeoutError", "DeadlockError"].includes(error.reason._tag);

/** The database behind an SQL client. */
export const databaseLayer: Layer.Layer<Database, never, SqlClient.SqlClient> = Layer.effect(
  Database,
  Effect.map(SqlClient.SqlClient, (sql): Database => {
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
  }),
);
