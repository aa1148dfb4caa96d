// What the CA asks of its database. The same tests run on SQLite and on PostgreSQL.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { expect, onTestFinished, test } from "vitest";
import { backUp, restore } from "../../../src/authority/backup.ts";
import { begin, publish } from "../../../src/authority/building/builder.ts";
import { servicesOf } from "../../../src/authority/directory.ts";
import { logAction } from "../../../src/authority/storage/action-log.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { execute, readRoll } from "../../../src/authority/storage/registry.ts";
import { concat } from "../../../src/base/bytes.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { openAuthority } from "../../../src/library/authority.ts";
import { deployment } from "../../support/deployment.ts";
import { dump, onDatabase } from "./storage-tools.ts";

const run = (effect) => Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));

/** `newDatabase` gives the URL of an empty database, or undefined for SQLite. */
export function storageSuite(newDatabase: () => Promise<string | undefined>): void {
  async function setUp(settings = {}) {
    const options = { databaseUrl: await newDatabase(), threads: 0 };
    const made = await deployment({ ...settings, ...options });
    async function reopen(dir = made.dir, others = options) {
      const ca = await openAuthority({ dir, ...others });
      onTestFinished(() => ca.close());
      return ca;
    }
    const inside = (effect) => run(Effect.provide(effect, servicesOf(made.dir, options)));
    const sql = (text: string) => onDatabase(made.dir, options, ({ sql, run }) => run(sql.unsafe(text)));
    return { ...made, options, reopen, inside, sql };
  }

  test("clients, revocations, keys and the log outlast the process that wrote them", async () => {
    const { ca, client, verifier, reopen } = await setUp();
    const name = `Zoë O'Brien "; -- 李`;
    const zoe = await client("zoe", 4);
    await ca.invite({ name });
    const { pseudonym } = await (await zoe.fetch((await verifier()).url)).json();
    await ca.revoke("ZOE", name);
    await ca.rotate();
    await ca.rollover();
    const [status, log] = [await ca.status(), await ca.log()];
    await ca.close();

    const again = await reopen();
    expect(status).toMatchObject({ epoch: 2, clients: 2, revoked: 2, pending: false, list: { tokens: 4 } });
    expect(await again.status()).toEqual(status);
    expect(await again.log()).toEqual(log);
    expect(log.map(({ detail }) => detail)).toContain(name);
    expect(await again.trace(pseudonym)).toEqual({ name: "zoe", revoked: true, epoch: 1 });
  });

  test("an order that is refused part of the way leaves nothing behind", async () => {
    const { ca, client, dir, options } = await setUp();
    await client("alice", 2);
    const before = await dump(dir, options);
    await expect(ca.revoke("alice", "nobody")).rejects.toThrow('no client is named "nobody"');
    await expect(run(ca.effect.invite([{ name: "bob" }, { name: "Bob" }]))).rejects.toThrow("named twice");
    expect(await dump(dir, options)).toEqual(before);
  });

  test("transactions of several connections run one after another", async () => {
    const { inside, sql } = await setUp();
    const increment = (how: "transaction" | "run") =>
      Database.use((database) =>
        database[how](
          Effect.gen(function* () {
            const [{ epoch }] = yield* database.sql<{ epoch: number }>`SELECT epoch FROM authority`;
            yield* Effect.promise(() => (how === "run" ? bothHaveRead() : Promise.resolve()));
            yield* Effect.sleep(5);
            yield* database.sql`UPDATE authority SET epoch = ${epoch + 1}`;
          }),
        ),
      );
    const readers: Array<() => void> = [];
    const bothHaveRead = () =>
      new Promise<void>((resolve) => {
        if (readers.push(resolve) >= 2) for (const wake of readers) wake();
      });

    await Promise.all([1, 2, 3].map(() => inside(Effect.replicateEffect(increment("transaction"), 5))));
    expect(await sql("SELECT epoch FROM authority")).toMatchObject([{ epoch: 16 }]);
    // The control: outside a transaction, one of two increments is lost.
    await Promise.all([1, 2].map(() => inside(increment("run"))));
    expect(await sql("SELECT epoch FROM authority")).toMatchObject([{ epoch: 17 }]);
  });

  test("a connection that waited for a lock sees what its holder wrote", async () => {
    const { ca, inside } = await setUp();
    let waiting: Promise<unknown> | undefined;
    const hold = Effect.gen(function* () {
      yield* logAction("trace", "first");
      waiting = ca.invite({ name: "second" });
      yield* Effect.sleep(100);
      // A read between two tries for the lock must not pin the connection to this moment.
      yield* Effect.promise(() => ca.status());
    });
    await inside(Database.use(({ transaction }) => transaction(hold)));
    expect((await ca.log()).map(({ detail }) => detail)).toContain("first");
    await waiting;
    expect((await ca.log(2)).map(({ detail }) => detail)).toEqual(["first", "second"]);
  });

  test("two CAs that revoke at once publish one line of lists, each holding all before it", async () => {
    const { ca, client, reopen, sql } = await setUp();
    const names = ["a", "b", "c", "d", "e", "f"];
    for (const name of names) await client(name, 3);
    const cas = [ca, await reopen()];
    await Promise.all(names.map((name, index) => cas[index % 2].revoke(name)));

    const lists = await sql("SELECT sequence, seed, tokens FROM lists ORDER BY sequence");
    const tokens = lists.map((list) => list.tokens);
    expect(lists.map((list) => list.sequence)).toEqual(lists.map((_, index) => index + 1));
    expect(new Set(lists.map((list) => list.seed)).size).toBe(lists.length);
    expect(tokens).toEqual(tokens.toSorted((x, y) => x - y));
    for (const each of cas)
      expect(await each.status()).toMatchObject({ pending: false, list: { tokens: 18 } });
  });

  test("of two connections that sign one seed, one is refused", async () => {
    const { inside, sql } = await setUp();
    const draft = Database.use(({ transaction }) =>
      Effect.flatMap(transaction(readRoll), (roll) => begin(roll, "now")),
    );
    const [one, other] = [await inside(draft), await inside(draft)];
    const revision = await inside(
      Database.use(({ transaction }) => transaction(execute({ _tag: "Refresh", after: 0 }))),
    );
    const plan = { ...one.plan, revision };
    const outcomes = await Promise.allSettled([one, other].map((made) => inside(publish({ ...made, plan }))));

    expect(outcomes.filter(({ status }) => status === "rejected")).toMatchObject([
      { reason: { message: "a list with this seed was signed before" } },
    ]);
    expect(await sql("SELECT sequence FROM lists")).toHaveLength(2);
  });

  test("an order recorded before a crash is published by the next process", async () => {
    const { client, inside, reopen, list } = await setUp();
    await client("alice", 5);
    await inside(
      Database.use(({ transaction }) => transaction(execute({ _tag: "Revoke", names: ["alice"] }))),
    );
    const next = await reopen();
    expect(await next.status()).toMatchObject({ pending: true, list: { tokens: 0 } });
    await next.exportList(list);
    expect(await next.status()).toMatchObject({ pending: false, list: { tokens: 5 } });
  });

  test("a list of several parts comes back byte for byte, and old bodies are dropped", async () => {
    const { ca, list, sql } = await setUp({ encoder: "bloom", hashes: 1, rate: 1e-4 });
    await ca.publish();
    const { sequence, bytes } = await ca.publish();
    await ca.exportList(list);
    expect(bytes).toBeGreaterThan(2 ** 20);
    expect(readFileSync(list).equals(concat(...(await run(Stream.runCollect(ca.effect.list)))))).toBe(true);
    const kept = await sql("SELECT DISTINCT sequence FROM list_parts ORDER BY sequence");
    expect(kept.map((row) => row.sequence)).toEqual([sequence - 1, sequence]);
  });

  test("a backup holds every row, and restores to a CA that the old wallets and verifiers accept", async () => {
    const { ca, client, verifier, home, dir, list, options, inside, reopen } = await setUp();
    const [alice, bob] = [await client("alice"), await client("bob")];
    // More rows than are copied at once.
    const entries = Effect.forEach(Array(1100).keys(), (index) => logAction("trace", `${index}`));
    await inside(Database.use(({ transaction }) => transaction(entries)));
    const [copy, restored] = [join(home, "copy"), join(home, "restored")];
    await run(backUp(dir, copy, options));
    expect(await dump(copy, {})).toEqual(await dump(dir, options));
    expect(statSync(join(copy, "ca.db")).mode & 0o777).toBe(0o600);

    const { sequence: after } = await ca.revoke("bob");
    const elsewhere = { databaseUrl: await newDatabase(), threads: 0 };
    const first = await run(restore(copy, restored, { after, revoke: ["bob"] }, elsewhere));
    expect(first.sequence).toBe(after + 1);
    expect(existsSync(join(restored, "ca.db"))).toBe(elsewhere.databaseUrl === undefined);
    await (await reopen(restored, elsewhere)).exportList(list);
    const { url } = await verifier();
    expect((await alice.fetch(url)).status).toBe(200);
    await expect(bob.fetch(url)).rejects.toMatchObject({ _tag: "Revoked" });
  });

  test("tables of another version are refused", async () => {
    const { sql, reopen } = await setUp();
    await sql("UPDATE authority SET version = 3");
    await expect(reopen()).rejects.toThrow("has version 3");
  });
}
