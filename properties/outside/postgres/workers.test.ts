// Lists built by `lara ca worker` processes, through each fault that the queue must survive.
import { expect, test } from "vitest";
import { SHARD_TOKENS } from "../../../src/authority/building/workers/coordinator.ts";
import type { Running } from "../../support/cli.ts";
import { cluster, localList, PATIENTLY, SHARDS, TABLE } from "./cluster.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

/** Lets a worker run in short bursts, and leaves it frozen while it holds a shard that it has not delivered. */
async function freezeMidShard({ child }: Running, count: (from: string) => Promise<number>): Promise<void> {
  const look = async () => {
    child.kill("SIGSTOP");
    const held = await count(`lara_queue.job j JOIN ${TABLE} s ON s.job = j.id::text
      WHERE state = 'active' AND result IS NULL`);
    if (held === 0) child.kill("SIGCONT");
    return held;
  };
  await expect.poll(look, PATIENTLY).toBeGreaterThan(0);
}

test("two workers build the list that one local thread does, byte for byte, and leave nothing behind", async () => {
  const { build, worker, sql, count, oncePerShard } = await cluster(server);
  await oncePerShard("BEFORE UPDATE OF result", "NULL");
  const [first, second] = [await worker(), await worker()];
  // Each is held back in turn, so that both must take part.
  second.child.kill("SIGSTOP");
  const built = build();
  await freezeMidShard(first, count);
  second.child.kill("SIGCONT");
  await expect.poll(() => count("meddled"), PATIENTLY).toBeGreaterThan(0);
  first.child.kill("SIGCONT");
  expect(await built).toBe(await localList());

  // A result is 16 bytes for each token of its shard, a nonce and a tag, whatever the size of the list.
  const [{ tokens }] = await sql("SELECT tokens FROM lists WHERE sequence = 2");
  const sizes = (await sql("SELECT length(result) FROM meddled ORDER BY shard")).map(({ length }) => length);
  const shards = [...Array(SHARDS - 1).fill(SHARD_TOKENS.fast), Number(tokens) % SHARD_TOKENS.fast];
  expect(sizes).toEqual(shards.map((size) => 16 * size + 28));
  await expect.poll(async () => (await count(TABLE)) + (await count("lara_queue.job")), PATIENTLY).toBe(0);

  for (const { child } of [first, second]) child.kill("SIGTERM");
  for (const { ended } of [first, second]) expect(await ended).toMatchObject({ code: 0, stderr: "" });
});

test("killing a worker mid-shard changes nothing", async () => {
  const { build, worker, count } = await cluster(server);
  const victim = await worker();
  const built = build();
  await freezeMidShard(victim, count);
  victim.child.kill("SIGKILL");
  await worker();
  expect(await built).toBe(await localList());
});

test("delivering every job twice, and every result twice, changes nothing", async () => {
  const { build, worker, sql, count, posted, oncePerShard } = await cluster(server);
  await oncePerShard("AFTER DELETE", `INSERT INTO ${TABLE} VALUES (OLD.*)`);
  const built = build();
  await posted();
  await sql(
    "INSERT INTO lara_queue.job (name, data, priority) SELECT name, data, priority FROM lara_queue.job",
  );
  await Promise.all([worker(), worker()]);
  expect(await built).toBe(await localList());
  expect(await count("meddled")).toBe(SHARDS);
});

test.each(["clean", "crash"] as const)("a %s restart of the database changes nothing", async (manner) => {
  const { build, worker, count } = await cluster(server);
  const survivor = await worker();
  const built = build();
  await freezeMidShard(survivor, count);
  await server.stop(manner);
  survivor.child.kill("SIGCONT");
  await expect.poll(() => survivor.output.stderr, PATIENTLY).toContain("failed");
  await server.start();
  expect(await built).toBe(await localList());
  expect(survivor.output.stderr).not.toContain(server.password);
});

test("results that are cut, altered, exchanged or lost in the database are made again", async () => {
  const { build, worker, log, oncePerShard } = await cluster(server);
  await oncePerShard(
    "BEFORE UPDATE OF result",
    `NEW.result := CASE (SELECT count(*) FROM meddled)
      WHEN 1 THEN substr(NEW.result, 1, length(NEW.result) - 16)
      WHEN 2 THEN set_bit(NEW.result, 999, 1 - get_bit(NEW.result, 999))
      WHEN 3 THEN (SELECT result FROM meddled WHERE shard <> NEW.shard LIMIT 1) END`,
  );
  await worker();
  expect(await build()).toBe(await localList());
  expect(log.filter((line) => line.includes("not authentic")).length).toBeGreaterThanOrEqual(3);
});

test("a coordinator says that no worker is there; what it leaves when killed is collected, never signed", async () => {
  const { lara, build, worker, sql, count, posted } = await cluster(server);
  const doomed = lara.start("ca export --dir ca --out list --workers");
  await posted();
  await expect.poll(() => doomed.output.stderr, PATIENTLY).toContain("no worker is connected");
  doomed.child.kill("SIGKILL");
  await doomed.ended;

  // The lease is lengthened so that every shard is finished first, then ended.
  await sql(`UPDATE ${TABLE} SET kept_until = now() + interval '1 hour'`);
  await worker();
  await expect.poll(() => count(`${TABLE} WHERE result IS NOT NULL`), PATIENTLY).toBe(SHARDS);
  expect(await build()).toBe(await localList());
  expect([await count("lists"), await count(TABLE)]).toEqual([2, SHARDS]);
  await sql(`UPDATE ${TABLE} SET kept_until = now()`);
  await expect.poll(() => count(TABLE), PATIENTLY).toBe(0);
});

test("two CA processes share the workers, and publish no conflicting lists", async () => {
  const { lara, worker, sql } = await cluster(server);
  await worker();
  const { url } = await lara.serve("ca serve --dir ca --port 0 --workers --standby 1");
  for (const name of ["a", "b"]) await lara.ok(`ca enroll --dir ca ${name} --wallet ${name} --pseudonyms 5`);
  const [{ planted }] = await sql("SELECT sum(issued)::int AS planted FROM batches WHERE issued = 1000");
  await Promise.all([
    lara.ok(`ca revoke --url ${url} --token-file ca/admin.token a`),
    lara.ok("ca revoke --dir ca --workers b"),
  ]);

  const lists = await sql("SELECT seed, tokens FROM lists ORDER BY sequence");
  const tokens = lists.map((list) => Number(list.tokens));
  expect(new Set(lists.map(({ seed }) => seed)).size).toBe(lists.length);
  expect(tokens).toEqual(tokens.toSorted((x, y) => x - y));
  const status = await lara.json("ca status --dir ca");
  expect(status).toMatchObject({ pending: false, list: { tokens: Number(planted) + 10 } });
});
