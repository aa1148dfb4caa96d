// Connections to PostgreSQL. Its drivers are optional packages, so they load only when a URL is given.
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Reactivity from "effect/reactivity/Reactivity";
import type * as Scope from "effect/Scope";
import * as SqlClient from "effect/sql/SqlClient";
import type { Connection } from "effect/sql/SqlConnection";
import { SqlError, UnknownError } from "effect/sql/SqlError";
import { BadInput, Unavailable } from "../base/errors.ts";
import { causeOf } from "./files.ts";
import { endpointOf } from "./postgres-url.ts";
import { databaseFailure } from "./sql.ts";

/** Loads an optional package, or says how to install it. */
export const optionalPackage = <A>(
  spec: string,
  load: () => Promise<A>,
): Effect.Effect<A, BadInput | Unavailable> =>
  Effect.tryPromise({
    try: load,
    catch: (error) =>
      (error as NodeJS.ErrnoException).code === "ERR_MODULE_NOT_FOUND"
        ? new BadInput({ message: `this needs a package that is not installed; run: npm install ${spec}` })
        : new Unavailable({ message: `cannot load ${spec}: ${causeOf(error)}` }),
  });

/** Who connects, and to what. */
export interface Session {
  /** The name that `pg_stat_activity` shows. */
  readonly name: string;
  /** The schema of every table whose name has none. */
  readonly schema: string;
}

/**
 * What we rely on, whatever the server's defaults. The last frees the locks of a process that froze. They
 * are set once a connection is open, because a pooler refuses or drops them in its first message.
 */
const SETTINGS = `SELECT set_config('search_path', $1, false),
  set_config('synchronous_commit', 'on', false),
  set_config('default_transaction_isolation', 'read committed', false),
  set_config('idle_in_transaction_session_timeout', '120s', false)`;

/**
 * What stays the same from one lease of a connection to the next. The driver does not promise these fields;
 * without them, each lease would count as a new connection, which is only slower.
 */
const sessionOf = (lease: Connection): object =>
  (lease as { connection?: { base?: object } }).connection?.base ?? lease;

/** PostgreSQL answers the COMMIT of a transaction that has failed with a success that says ROLLBACK. */
const commit = (connection: Connection): Effect.Effect<void, SqlError> =>
  Effect.flatMap(connection.executeRaw("COMMIT", []), (result) =>
    (result as { command: string }).command === "COMMIT"
      ? Effect.void
      : new SqlError({ reason: new UnknownError({ cause: new Error("the transaction was rolled back") }) }),
  );

/** A pool of at most 10 connections, opened as needed and replaced when lost. */
export const connect = Effect.fnUntraced(
  function* (
    url: string,
    { name, schema }: Session,
  ): Effect.fn.Return<SqlClient.SqlClient, BadInput | Unavailable, Scope.Scope | Reactivity.Reactivity> {
    const PgClient = yield* optionalPackage("@effect/sql-pg@4.2.1", () => import("@effect/sql-pg/PgClient"));
    const { user, options, timeout, ...endpoint } = yield* endpointOf(url);
    const pool = yield* PgClient.make({
      ...endpoint,
      username: user,
      startupOptions: options,
      applicationName: name,
      maxConnections: 10,
      connectTimeout: timeout === 0 ? Duration.infinity : Duration.seconds(timeout),
      keepAlive: "10 seconds",
    }).pipe(Effect.mapError(databaseFailure));

    const ready = new WeakSet<object>();
    const acquirer = Effect.tap(pool.reserve, (lease) =>
      ready.has(sessionOf(lease))
        ? Effect.void
        : Effect.map(lease.executeUnprepared(SETTINGS, [schema], undefined), () =>
            ready.add(sessionOf(lease)),
          ),
    );
    return yield* SqlClient.make({
      driver: "pg",
      acquirer,
      commit,
      compiler: PgClient.makeCompiler(),
      spanAttributes: [],
    });
  },
  Effect.provideServiceEffect(Reactivity.Reactivity, Reactivity.make),
);

/** Creates a schema unless it exists. To the end of this transaction, others who do so wait. */
export const ensureSchema = Effect.fnUntraced(function* (sql: SqlClient.SqlClient, schema: string) {
  yield* sql`SELECT 1 FROM pg_advisory_xact_lock(hashtext(${schema}))`;
  // IF NOT EXISTS would need the right to create schemas even where an administrator has made this one.
  const found = yield* sql`SELECT 1 FROM pg_namespace WHERE nspname = ${schema}`;
  if (found.length === 0) yield* sql`CREATE SCHEMA ${sql(schema)}`;
});
