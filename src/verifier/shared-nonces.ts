// Nonces for the replicas of a verifier. They share, in PostgreSQL, the key that seals tickets, the tickets
// that are spent, and a clock. A challenge stores nothing, and a replica's own clock is never read.
//
// Both tables are unlogged. A crash or a failover, which could lose the latest spent tickets, empties both,
// so the key is lost too and no earlier nonce opens. A clean restart keeps both.
import { randomInt } from "node:crypto";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import type { SqlClient } from "effect/sql/SqlClient";
import type { SqlError } from "effect/sql/SqlError";
import { type BadInput, Unavailable } from "../base/errors.ts";
import type { Secret } from "../crypto/suite.ts";
import { connect, ensureSchema } from "../platform/postgres.ts";
import { databaseFailure } from "../platform/sql.ts";
import { NONCE_LIFETIME_MILLISECONDS, Nonces, openTicket, sealTicket } from "./nonces.ts";

const SCHEMA = "lara_nonces_v1";
const NOW = "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";
const TIMEOUT_SECONDS = 5;

/** The store's state at one moment. Times are in milliseconds. */
interface Reading {
  readonly key: Secret;
  readonly now: number;
  /** Tickets issued before this are void, and may be forgotten. It never goes back, though a clock may. */
  readonly horizon: number;
}

const createTables = Effect.fnUntraced(function* (sql: SqlClient) {
  yield* ensureSchema(sql, SCHEMA);
  yield* sql`CREATE UNLOGGED TABLE IF NOT EXISTS state (
    one BOOLEAN PRIMARY KEY DEFAULT TRUE CHECK (one),
    key BYTEA NOT NULL DEFAULT sha256(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid())),
    horizon BIGINT NOT NULL DEFAULT 0)`;
  yield* sql`CREATE UNLOGGED TABLE IF NOT EXISTS spent (issued BIGINT, serial BIGINT, PRIMARY KEY (issued, serial))`;
});

const read = Effect.fnUntraced(function* (sql: SqlClient): Effect.fn.Return<Reading, SqlError> {
  for (;;) {
    const [row] = yield* sql<{ key: Uint8Array; now: bigint; horizon: bigint }>`
      SELECT key, GREATEST(${sql.literal(NOW)}, horizon) AS now, horizon FROM state`;
    if (row) return { key: Redacted.make(row.key), now: Number(row.now), horizon: Number(row.horizon) };
    yield* sql`INSERT INTO state DEFAULT VALUES ON CONFLICT DO NOTHING`;
  }
});

/** Voids the tickets that are too old or too many, and only then forgets them. */
const sweep = Effect.fnUntraced(function* (sql: SqlClient, capacity: number) {
  yield* sql`UPDATE state SET horizon = GREATEST(horizon, ${sql.literal(NOW)} - ${NONCE_LIFETIME_MILLISECONDS},
    (SELECT issued + 1 FROM spent ORDER BY issued DESC OFFSET ${capacity} LIMIT 1))`;
  yield* sql`DELETE FROM spent WHERE issued < (SELECT horizon FROM state)`;
});

/** Gives up on a store that is silent, without waiting for it to confirm that the statement is cancelled. */
const promptly = <A>(statements: Effect.Effect<A, SqlError>): Effect.Effect<A, Unavailable> =>
  Effect.acquireUseRelease(
    Effect.forkDetach(Effect.mapError(statements, databaseFailure)),
    (fiber) =>
      Effect.timeoutOrElse(Fiber.join(fiber), {
        duration: `${TIMEOUT_SECONDS} seconds`,
        orElse: () => new Unavailable({ message: `the database was silent for ${TIMEOUT_SECONDS} s` }),
      }),
    (fiber) => Effect.sync(() => fiber.interruptUnsafe()),
  );

/** How much the store keeps. */
export interface Retention {
  /** The most spent tickets that outlast a sweep. Beyond it, the oldest nonces expire early. */
  readonly capacity?: number;
  /** The time between this replica's sweeps. */
  readonly sweepMilliseconds?: number;
}

/** Nonces that every replica with the same database can redeem, and only one of them does. */
export const sharedNonces = (
  url: string,
  { capacity = 2 ** 20, sweepMilliseconds = 10_000 }: Retention = {},
): Layer.Layer<Nonces, BadInput | Unavailable> =>
  Layer.effect(
    Nonces,
    Effect.gen(function* () {
      const sql = yield* connect(url, { name: "lara verifier", schema: SCHEMA });
      const first = Effect.andThen(sql.withTransaction(createTables(sql)), read(sql));
      let latest: Result.Result<Reading, Unavailable> = Result.succeed(
        yield* Effect.mapError(first, databaseFailure),
      );
      yield* Effect.logInfo("nonces are shared through PostgreSQL");

      // Challenges are made from the latest reading, so strangers cannot put load on the database.
      const refresh = Effect.gen(function* () {
        const before = latest;
        latest = yield* Effect.result(promptly(read(sql)));
        if (latest._tag === before._tag) return;
        yield* Result.isFailure(latest)
          ? Effect.logWarning(`refusing every request: ${latest.failure.message}`)
          : Effect.logInfo("the database answers again");
      });
      yield* refresh.pipe(Effect.delay("250 millis"), Effect.forever, Effect.forkScoped);
      yield* sweep(sql, capacity).pipe(
        Effect.catch((error) => Effect.logWarning(`spent nonces remain: ${databaseFailure(error).message}`)),
        Effect.delay(sweepMilliseconds),
        Effect.forever,
        Effect.forkScoped,
      );
      const reading = Effect.suspend(() => Effect.fromResult(latest));

      const spend = Effect.fnUntraced(function* (nonce: Uint8Array, { key }: Reading) {
        // Another replica may have seen a new key before we have.
        const ticket = openTicket(key, nonce) ?? openTicket((yield* read(sql)).key, nonce);
        if (!ticket) return false;
        const inserted = yield* sql`INSERT INTO spent VALUES (${ticket.issued}, ${ticket.serial})
          ON CONFLICT DO NOTHING RETURNING 1`;
        if (inserted.length === 0) return false;
        // If a sweep or a crash took an earlier row, then by now the horizon or the key has changed.
        const after = yield* read(sql);
        const oldest = Math.max(after.horizon, after.now - NONCE_LIFETIME_MILLISECONDS);
        return ticket.issued >= oldest && openTicket(after.key, nonce) !== undefined;
      });

      return {
        issue: Effect.map(reading, ({ key, now }) =>
          sealTicket(key, { serial: randomInt(2 ** 48 - 1), issued: now }),
        ),
        redeem: (nonce) => Effect.flatMap(reading, (known) => promptly(spend(nonce, known))),
      };
    }),
  );
