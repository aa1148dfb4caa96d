// A CA in PostgreSQL that owes a list of several shards, and the means to build it on workers.
import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import * as Stream from "effect/Stream";
import { expect, onTestFinished } from "vitest";
import { SHARD_TOKENS } from "../../../src/authority/building/workers/coordinator.ts";
import { createDirectory } from "../../../src/authority/creation.ts";
import { type AuthorityOptions, openDirectory } from "../../../src/authority/directory.ts";
import { moveToPostgres } from "../../../src/authority/storage/postgres.ts";
import { concat, toHex } from "../../../src/base/bytes.ts";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { plantRevoked } from "../../services/authority/storage-tools.ts";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { seededBytes } from "../../support/random.ts";
import { tempDir } from "../../support/temp.ts";
import { query, type Server } from "./server.ts";

export const SHARDS = 4;
export const TABLE = "lara_queue.shards_v1";
export const PATIENTLY = { ...EVENTUALLY, timeout: 200_000 };

/** Runs an effect with repeatable entropy, until it or the test ends. Its log goes to `log`. */
export function seeded<A, E>(
  label: string,
  effect: Effect.Effect<A, E, Crypto>,
  log: string[] = [],
): Promise<A> {
  const stop = new AbortController();
  const outcome = effect.pipe(
    Effect.provideService(Crypto, nodeCrypto),
    Effect.provideService(Entropy, seededBytes(label)),
    Effect.provide(Logger.layer([Logger.make(({ message }) => log.push(String(message)))])),
    (provided) => Effect.runPromise(provided, { signal: stop.signal }),
  );
  const ended = outcome.catch(() => {});
  onTestFinished(async () => {
    stop.abort();
    await ended;
  });
  return outcome;
}

/** The same CA each time. Its last shard is short, and most of its shards begin inside a wallet. */
async function plantedCa(dir: string): Promise<void> {
  await seeded("keys", createDirectory(dir));
  await plantRevoked(dir, {}, Math.ceil(((SHARDS - 1) * SHARD_TOKENS.fast) / 1000), 1000);
}

/** Publishes the list that a CA owes, always with the same seed and padding. Returns the digest of its file. */
const build = (dir: string, options: AuthorityOptions, log?: string[]): Promise<string> =>
  seeded(
    "list",
    Effect.gen(function* () {
      const ca = yield* openDirectory(dir, { threads: 0, ...options });
      yield* ca.settle;
      return toHex(nodeCrypto.sha256(concat(...(yield* Stream.runCollect(ca.list)))));
    }).pipe(Effect.scoped),
    log,
  );

let reference: string | undefined;

/** That list as one thread builds it, on SQLite. */
export async function localList(): Promise<string> {
  if (reference !== undefined) return reference;
  const dir = join(tempDir(), "ca");
  await plantedCa(dir);
  reference = await build(dir, {});
  return reference;
}

export async function cluster(server: Server) {
  const databaseUrl = await server.database();
  const lara = shell({ LARA_DATABASE_URL: databaseUrl });
  const dir = lara.path("ca");
  await plantedCa(dir);
  await Effect.runPromise(moveToPostgres(dir, databaseUrl));
  // Opening it so creates the queue.
  await seeded("queue", Effect.scoped(openDirectory(dir, { databaseUrl, workers: true })));
  mkdirSync(lara.path("worker"));
  cpSync(join(dir, "ca.key"), lara.path("worker/ca.key"));

  const sql = (text: string, ...values: unknown[]) => query(databaseUrl, text, ...values);
  const count = async (from: string) => (await sql(`SELECT 1 FROM ${from}`)).length;
  const log: string[] = [];
  return {
    ...{ lara, dir, databaseUrl, sql, count, log },
    build: () => build(dir, { databaseUrl, workers: true }, log),
    posted: (jobs = SHARDS) => expect.poll(() => count("lara_queue.job"), PATIENTLY).toBe(jobs),

    /** A process with one thread, whose directory holds nothing but the key. */
    async worker() {
      const running = lara.start("ca worker --dir worker --threads 1");
      await expect.poll(() => running.output.stdout + running.output.stderr, PATIENTLY).not.toBe("");
      expect(running.output.stdout).toContain("waiting for shards");
      return running;
    },

    /** Has the database run `body` at the first `event` on each shard's row that has a result. */
    async oncePerShard(event: "BEFORE UPDATE OF result" | "AFTER DELETE", body: string) {
      const row = event === "AFTER DELETE" ? "OLD" : "NEW";
      await sql("CREATE TABLE meddled (shard INTEGER PRIMARY KEY, result BYTEA)");
      await sql(`CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO meddled VALUES (${row}.shard, ${row}.result) ON CONFLICT DO NOTHING;
        IF FOUND THEN ${body}; END IF;
        RETURN NEW; END $$`);
      await sql(`CREATE TRIGGER meddle ${event} ON ${TABLE} FOR EACH ROW
        WHEN (${row}.result IS NOT NULL) EXECUTE FUNCTION meddle()`);
    },
  };
}
