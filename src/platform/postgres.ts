// Connections to PostgreSQL. Its drivers are optional packages, so they load only when a URL is given.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import type * as Scope from "effect/Scope";
import * as SqlClient from "effect/sql/SqlClient";
import { BadInput, Unavailable } from "../base/errors.ts";
import { causeOf } from "./files.ts";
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

const ON_THIS_MACHINE = /^(|localhost|127(\.\d+){3}|\[?::1\]?|(\/|%2f).*)$/i;
const SSL_MODES = ["verify-full", "disable"];

/** Checks a URL before a driver sees it, since a driver's complaint may quote a part of the password. */
export function parseDatabaseUrl(text: string): Result.Result<Redacted.Redacted<string>, BadInput> {
  const refuse = (why: string): Result.Result<never, BadInput> =>
    Result.fail(new BadInput({ message: `the PostgreSQL URL ${why}` }));
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^postgres(ql)?:\/\//.test(url.href) || /@/.test(url.pathname + url.search + url.hash)) {
    return refuse("must be postgres://USER:PASSWORD@HOST:PORT/DATABASE, with each part percent-encoded");
  }
  // The other modes mean different things to different drivers, and some fall back to plain text.
  const modes = url.searchParams.getAll("sslmode");
  const local = [url.hostname, ...url.searchParams.getAll("host")].every((at) => ON_THIS_MACHINE.test(at));
  if (modes.some((mode) => !SSL_MODES.includes(mode)) || (modes.length === 0 && !local)) {
    return refuse("needs sslmode=verify-full, or sslmode=disable to allow plain text");
  }
  return Result.succeed(Redacted.make(url.href));
}

/** Who connects, and to what. */
export interface Session {
  /** The name that `pg_stat_activity` shows. */
  readonly name: string;
  /** The schema of every table whose name has none. */
  readonly schema: string;
}

/** A pool of at most 10 connections, opened as needed and replaced when lost. */
export const connect = Effect.fnUntraced(function* (
  url: string,
  { name, schema }: Session,
): Effect.fn.Return<SqlClient.SqlClient, BadInput | Unavailable, Scope.Scope> {
  const PgClient = yield* optionalPackage("@effect/sql-pg@4.2.1", () => import("@effect/sql-pg/PgClient"));
  const pool = PgClient.layer({
    url: yield* Effect.fromResult(parseDatabaseUrl(url)),
    applicationName: name,
    maxConnections: 10,
    connectTimeout: "10 seconds",
    keepAlive: "10 seconds",
    // What we rely on, whatever the server's defaults. The last frees the locks of a process that froze.
    startupParameters: {
      search_path: schema,
      synchronous_commit: "on",
      default_transaction_isolation: "read committed",
      idle_in_transaction_session_timeout: "120s",
    },
  });
  return Context.get(yield* Effect.mapError(Layer.build(pool), databaseFailure), SqlClient.SqlClient);
});

/** Creates a schema unless it exists. To the end of this transaction, others who do so wait. */
export const ensureSchema = Effect.fnUntraced(function* (sql: SqlClient.SqlClient, schema: string) {
  yield* sql`SELECT 1 FROM pg_advisory_xact_lock(hashtext(${schema}))`;
  // IF NOT EXISTS would need the right to create schemas even where an administrator has made this one.
  const found = yield* sql`SELECT 1 FROM pg_namespace WHERE nspname = ${schema}`;
  if (found.length === 0) yield* sql`CREATE SCHEMA ${sql(schema)}`;
});
