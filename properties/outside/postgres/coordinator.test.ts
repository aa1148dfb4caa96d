// What a coordinator posts, and what it accepts. The test itself plays the worker.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import * as Stream from "effect/Stream";
import { expect, test } from "vitest";
import { rootFor } from "../../../src/authority/building/builder.ts";
import { Minter } from "../../../src/authority/building/minter.ts";
import { mint } from "../../../src/authority/building/tasks.ts";
import { queueMinter, SHARD_TOKENS } from "../../../src/authority/building/workers/coordinator.ts";
import { envelopesOf } from "../../../src/authority/building/workers/envelope.ts";
import { openDirectory, servicesOf } from "../../../src/authority/directory.ts";
import { concat, toHex } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { Turn } from "../../../src/platform/cooperate.ts";
import { flipBit, seededBytes } from "../../support/random.ts";
import { cluster, localList, PATIENTLY, SHARDS, seeded, TABLE } from "./cluster.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();
const LARGE = 2 * SHARD_TOKENS.fast + 1;

async function setUp() {
  const made = await cluster(server);
  const { dir, databaseUrl, sql } = made;
  const services = () => servicesOf(dir, { databaseUrl, threads: 0 });
  const root = await seeded("root", Effect.provide(rootFor(1), services()));

  /** The entries of one wallet's first `count` pseudonyms. */
  const order = (count: number, { patienceSeconds = 600, epoch = 1, constantTime = false } = {}) =>
    Effect.gen(function* () {
      const runs = [{ wallet: "0123456789abcdef", first: 0, count }];
      const asked = {
        suite: "vrf",
        root: yield* rootFor(epoch),
        epoch,
        seed: new Uint8Array(32),
        runs,
      } as const;
      return concat(...(yield* Stream.runCollect((yield* Minter).mint(asked))));
    }).pipe(
      Effect.provide(
        Layer.provideMerge(queueMinter(databaseUrl, { patienceSeconds, constantTime }), services()),
      ),
    );

  /** Answers a shard with the real key, and the entries as `alter` leaves them. */
  async function answer(shard: number, alter = (entries: Uint8Array) => entries) {
    const rows = () => sql(`SELECT build, task FROM ${TABLE} WHERE shard = ${shard} AND result IS NULL`);
    await expect.poll(rows, PATIENTLY).toHaveLength(1);
    const [row] = await rows();
    const envelopes = envelopesOf(nodeCrypto, root, row.build as string);
    const task = envelopes.openTask(shard, row.task as Uint8Array) ?? expect.unreachable();
    const entries = alter(mint({ ...task, root: Redacted.value(root) }));
    await sql(
      `UPDATE ${TABLE} SET result = $1 WHERE shard = ${shard}`,
      envelopes.sealResult(shard, task.seed, entries),
    );
    return task;
  }
  return { ...made, root, order, answer };
}

test("an envelope opens only for its own CA, build, shard, seed and direction", () => {
  const random = seededBytes("envelopes");
  const [root, seed, entries] = [Redacted.make(random(32)), random(32), random(48)];
  const ours = envelopesOf(nodeCrypto, root, "one");
  const sealed = ours.sealResult(3, seed, entries);
  expect(toHex(ours.openResult(3, seed, sealed) ?? new Uint8Array(0))).toBe(toHex(entries));

  const refused = [
    envelopesOf(nodeCrypto, Redacted.make(random(32)), "one").openResult(3, seed, sealed),
    envelopesOf(nodeCrypto, root, "two").openResult(3, seed, sealed),
    ours.openResult(4, seed, sealed),
    ours.openResult(3, flipBit(seed, 0), sealed),
    ours.openTask(3, sealed),
    ...Array.from(sealed, (_, at) => ours.openResult(3, seed, sealed.subarray(0, at))),
    ...Array.from(sealed, (_, at) => ours.openResult(3, seed, flipBit(sealed, 8 * at))),
  ];
  expect(new Set(refused)).toEqual(new Set([undefined]));
});

test("nothing is signed while a shard is missing, short or wrong, and the queue shows no secret", async () => {
  const { build, answer, sql, count, posted, log, root } = await setUp();
  const built = build();
  await posted();
  const jobs = await sql("SELECT data FROM lara_queue.job");
  for (const { data } of jobs) expect(Object.keys(data as object).sort()).toEqual(["build", "shard"]);
  const rows = await sql(`SELECT ca_key || task AS bytes FROM ${TABLE}`);
  const stored = Buffer.concat(rows.map(({ bytes }) => bytes as Uint8Array));

  const { seed, runs } = await answer(0);
  for (const secret of [Redacted.value(root), seed, toHex(seed), runs[0].wallet]) {
    expect(stored.includes(Buffer.from(secret))).toBe(false);
  }
  for (let shard = 1; shard < SHARDS - 1; shard++) await answer(shard);
  await answer(SHARDS - 1, (entries) => entries.subarray(0, -16));
  await answer(SHARDS - 1, (entries) => entries.map((byte) => byte ^ 1));
  await expect.poll(() => log.filter((line) => line.includes("is wrong; it")), PATIENTLY).toHaveLength(2);
  expect(await count("lists")).toBe(1);
  await answer(SHARDS - 1);
  expect(await built).toBe(await localList());
});

test("the control: whoever has the key can leave a token out", async () => {
  const { build, answer } = await setUp();
  const built = build();
  await answer(0, (entries) => entries.fill(0, 0, 16));
  for (let shard = 1; shard < SHARDS; shard++) await answer(shard);
  expect(await built).not.toBe(await localList());
});

test("with no worker, a top-up is made at once, and a large order fails with the cause", async () => {
  const { order, count } = await setUp();
  expect(await seeded("small", order(1000))).toHaveLength(16_000);
  await expect(seeded("large", order(LARGE, { patienceSeconds: 0 }))).rejects.toThrow(
    "3 of 3 shards are not made: no worker is connected",
  );
  expect([await count(TABLE), await count("lara_queue.job")]).toEqual([0, 0]);
});

test("an urgent order goes before a standby list that was posted earlier", async () => {
  const { order, sql, posted } = await setUp();
  seeded("standby", Effect.provideService(order(LARGE), Turn, Effect.yieldNow));
  await posted(3);
  const [{ build: standby }] = await sql(`SELECT build FROM ${TABLE}`);
  seeded("urgent", order(LARGE));
  await posted(6);
  const jobs = await sql(
    "SELECT data->>'build' AS build FROM lara_queue.job ORDER BY priority DESC, created_on",
  );
  expect(jobs.map(({ build }) => build === standby)).toEqual([false, false, false, true, true, true]);
});

test("an order does not give up while the workers are busy with another", async () => {
  const { order, sql, posted, log } = await setUp();
  seeded("earlier", order(LARGE));
  await posted(3);
  await sql("UPDATE lara_queue.job SET state = 'active', started_on = now() + interval '1 hour'");
  const later = seeded("later", order(LARGE, { patienceSeconds: 0 }), log);
  // It lasts until its first warning.
  await expect.poll(() => log, PATIENTLY).toHaveLength(1);
  await sql("UPDATE lara_queue.job SET state = 'retry' WHERE state = 'active'");
  await expect(later).rejects.toThrow("the list is not published");
});

test("a worker says that it lacks a rotated key or doubts a task, and carries on once it can", async () => {
  const { lara, dir, databaseUrl, order, worker, sql, count } = await setUp();
  const running = await worker();
  await seeded(
    "rotate",
    Effect.scoped(Effect.flatMap(openDirectory(dir, { databaseUrl }), (ca) => ca.rotate)),
  );
  const tokens = 2 * SHARD_TOKENS.slow + 1;
  const entries = seeded("order", order(tokens, { epoch: 3, constantTime: true }));
  await expect.poll(() => count(`${TABLE} WHERE problem LIKE '%lacks a key%'`), PATIENTLY).toBeGreaterThan(0);
  expect(await lara.run("ca worker --dir worker")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("lacks a key"),
  });

  await sql(`UPDATE ${TABLE} SET task = set_bit(task, 200, 1 - get_bit(task, 200)) WHERE shard = 0`);
  writeFileSync(lara.path("worker/ca.key"), readFileSync(join(dir, "ca.key")));
  await expect.poll(() => running.output.stderr, PATIENTLY).toContain("the task of shard 0 is not authentic");
  await sql(`DELETE FROM ${TABLE} WHERE shard = 0`);
  expect(await entries).toHaveLength(16 * tokens);
});
