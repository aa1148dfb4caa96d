// Where coordinators and workers meet. A pg-boss job names a shard, and the shard's row holds its sealed task
// and then its sealed result. Anything here may be lost or repeated: a coordinator posts again what it lacks.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Schema from "effect/Schema";
import type * as Scope from "effect/Scope";
import { printable, Unavailable } from "../../../base/errors.ts";
import { causeOf, type FileError } from "../../../platform/files.ts";
import { ensureSchema, optionalPackage } from "../../../platform/postgres.ts";
import { endpointOf } from "../../../platform/postgres-url.ts";
import type { Database } from "../../storage/database.ts";

const SCHEMA = "lara_queue";
const QUEUE = "shards-v1";

/** The name by which workers show in `pg_stat_activity`. */
export const WORKER_NAME = "lara ca worker";

/** A job goes to another worker after this long, and a shard that no coordinator renews is collected. */
const LEASE_SECONDS = 20;

/** All that a job says. */
const Reference = Schema.Struct({
  build: Schema.String.check(Schema.isPattern(/^[0-9a-f]{32}$/)),
  shard: Schema.Int,
});
type Reference = typeof Reference.Type;

/** A shard as its coordinator posts it. */
export interface Posting extends Reference {
  /** The id of its job. Posting it again while that exists adds no other. */
  readonly job: string;
  /** Higher goes first. */
  readonly priority: number;
  /** The public key of the root that it needs. */
  readonly caKey: Uint8Array;
  readonly task: Uint8Array;
}

/** A shard as a worker holds it. */
export type Claim = Omit<Posting, "priority">;

type Step<A = void> = Effect.Effect<A, Unavailable>;

/** The queue of shards. */
export interface ShardQueue {
  /** Gives each shard a row, unless it has one. */
  store(postings: readonly Posting[]): Step;
  /** Gives each shard a job, unless it has one. */
  enqueue(postings: readonly Posting[]): Step;
  /** Renews a build's shards. Returns those that have a row, with what their last worker complained of. */
  renew(build: string): Step<ReadonlyArray<{ shard: number; done: boolean; problem: string | null }>>;
  /** Removes and returns a few of a build's results. */
  take(build: string): Step<ReadonlyArray<{ shard: number; result: Uint8Array }>>;
  /** Removes what is left of a build. */
  withdraw(build: string): Step;
  /** Whether any worker is connected. */
  readonly staffed: Step<boolean>;
  /** Whether a worker is making a shard of some other build. */
  busyBeside(build: string): Step<boolean>;

  /** The most urgent shard that needs a worker, if any. */
  readonly claim: Step<Claim | undefined>;
  /** Hands in a result. The first for a shard stands. */
  deliver(claim: Claim, result: Uint8Array): Step;
  /** Gives a shard back for another worker, and tells its coordinator why. */
  release(claim: Claim, problem: string): Step;
}

const call = <A>(request: () => Promise<A>): Step<A> =>
  Effect.tryPromise({
    try: request,
    catch: (error) => new Unavailable({ message: `the queue failed: ${printable(causeOf(error))}` }),
  });

const startBoss = Effect.fnUntraced(function* (url: string) {
  const { default: PgBoss } = yield* optionalPackage("pg-boss@10", () => import("pg-boss"));
  const { password, timeout, ...endpoint } = yield* endpointOf(url);
  // These pass through to pg-boss's own driver.
  const pool = {
    ...endpoint,
    password: password && Redacted.value(password),
    application_name: "lara queue",
    max: 3,
    connectionTimeoutMillis: 1000 * timeout,
    query_timeout: 60_000,
    onConnect: (client: { query(text: string): Promise<unknown> }) =>
      client.query("SET synchronous_commit = off"),
  };
  const boss = new PgBoss({ ...pool, schema: SCHEMA, schedule: false, supervise: false });
  // The schema exists. To say "if not exists" would still take the right to create one.
  const db = boss.getDb();
  const execute = db.executeSql.bind(db);
  db.executeSql = (text, values) =>
    execute(text.replace(`CREATE SCHEMA IF NOT EXISTS ${SCHEMA}`, ""), values);
  // An idle connection was lost. The next request opens another, or fails and says why.
  boss.on("error", () => {});
  yield* Effect.addFinalizer(() => Effect.ignore(call(() => boss.stop({ graceful: false }))));
  yield* call(() => boss.start());
  yield* call(() => boss.createQueue(QUEUE));
  return boss;
});

/** Opens the queue in the CA's database, creates it if need be, and keeps it tidy while the scope lasts. */
export const openQueue = Effect.fnUntraced(function* (
  url: string,
  { sql, run }: Database,
): Effect.fn.Return<ShardQueue, FileError, Scope.Scope> {
  const shards = sql(`${SCHEMA}.shards_v1`);
  const leaseEnd = sql.literal(`now() + interval '${LEASE_SECONDS} seconds'`);
  // Unlogged, so that 16 bytes for each token reach neither the write-ahead log nor a standby server.
  const create = sql`CREATE UNLOGGED TABLE IF NOT EXISTS ${shards} (
    build TEXT, shard INTEGER, job TEXT NOT NULL, kept_until TIMESTAMPTZ NOT NULL, ca_key BYTEA NOT NULL,
    task BYTEA NOT NULL, result BYTEA, problem TEXT, PRIMARY KEY (build, shard))`;
  yield* run(sql.withTransaction(Effect.andThen(ensureSchema(sql, SCHEMA), create)));
  const boss = yield* startBoss(url);

  const deleteJobs = (rows: ReadonlyArray<{ job: string }>): Step => {
    const ids = rows.map(({ job }) => job);
    return ids.length === 0 ? Effect.void : call(() => boss.deleteJob(QUEUE, ids));
  };
  const unfinished = ({ build, shard }: Reference) =>
    sql`build = ${build} AND shard = ${shard}::bigint AND result IS NULL`;

  /** Frees the jobs of dead workers, and removes the shards of dead coordinators. */
  const collect = Effect.gen(function* () {
    yield* deleteJobs(
      yield* run(sql<{ job: string }>`DELETE FROM ${shards} WHERE kept_until < now() RETURNING job`),
    );
    yield* call(() => boss.expire());
  });
  yield* collect.pipe(
    Effect.catch(({ message }) => Effect.logWarning(message)),
    Effect.andThen(Effect.sleep("5 seconds")),
    Effect.forever,
    Effect.forkScoped,
  );

  return {
    store: Effect.fnUntraced(function* (postings) {
      for (const { build, shard, job, caKey, task } of postings) {
        yield* run(sql`INSERT INTO ${shards} VALUES (${build}, ${shard}, ${job}, ${leaseEnd}, ${caKey}, ${task})
          ON CONFLICT DO NOTHING`);
      }
    }),
    enqueue: Effect.fnUntraced(function* (postings) {
      if (postings.length === 0) return;
      const terms = { name: QUEUE, expireInSeconds: LEASE_SECONDS, retryLimit: 1_000_000, retryDelay: 1 };
      const jobs = postings.map(({ build, shard, job, priority }) => ({
        ...terms,
        id: job,
        priority,
        data: { build, shard },
      }));
      yield* call(() => boss.insert(jobs));
    }),
    renew: (build) =>
      run(sql<{ shard: number; done: boolean; problem: string | null }>`
        UPDATE ${shards} SET kept_until = ${leaseEnd} WHERE build = ${build}
        RETURNING shard, result IS NOT NULL AS done, problem`),
    take: (build) =>
      run(sql<{ shard: number; result: Uint8Array }>`
        DELETE FROM ${shards} WHERE build = ${build} AND shard = ANY (ARRAY(
          SELECT shard FROM ${shards} WHERE build = ${build} AND result IS NOT NULL LIMIT 4))
        RETURNING shard, result`),
    withdraw: (build) =>
      Effect.flatMap(
        run(sql<{ job: string }>`DELETE FROM ${shards} WHERE build = ${build} RETURNING job`),
        deleteJobs,
      ),
    staffed: Effect.map(
      run(sql`SELECT 1 FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = ${WORKER_NAME} LIMIT 1`),
      (rows) => rows.length > 0,
    ),
    busyBeside: (build) =>
      Effect.map(
        run(
          sql`SELECT 1 FROM ${sql(SCHEMA)}.job WHERE state = 'active' AND data->>'build' <> ${build} LIMIT 1`,
        ),
        (rows) => rows.length > 0,
      ),

    claim: Effect.gen(function* () {
      for (;;) {
        const [fetched] = yield* call(() => boss.fetch<unknown>(QUEUE));
        if (!fetched) return undefined;
        const { id: job, data } = fetched;
        if (Schema.is(Reference)(data)) {
          const [row] = yield* run(sql<{ ca_key: Uint8Array; task: Uint8Array }>`
            SELECT ca_key, task FROM ${shards} WHERE ${unfinished(data)}`);
          if (row) return { build: data.build, shard: data.shard, job, caKey: row.ca_key, task: row.task };
        }
        yield* deleteJobs([{ job }]);
      }
    }),
    deliver: (claim, result) =>
      Effect.andThen(
        run(sql`UPDATE ${shards} SET result = ${result} WHERE ${unfinished(claim)}`),
        deleteJobs([claim]),
      ),
    release: (claim, problem) =>
      Effect.andThen(
        run(sql`UPDATE ${shards} SET problem = ${problem} WHERE ${unfinished(claim)}`),
        call(() => boss.fail(QUEUE, claim.job)),
      ),
  };
});
