// A CA of version 1, as it was left or as a kill left it. The same tests run on SQLite and on PostgreSQL.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, onTestFinished, test } from "vitest";
import { backUp, restore } from "../../../src/authority/backup.ts";
import { moveToPostgres } from "../../../src/authority/storage/postgres.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { openAuthority } from "../../../src/library/authority.ts";
import { tempDir } from "../../support/temp.ts";
import { claim } from "./members.ts";
import { onDatabase } from "./storage-tools.ts";

const run = (effect) => Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));

/** What version 1 commits for a rollover, before it builds the list. */
const rolloverBy = (actor: string) => [
  "UPDATE authority SET epoch = 2, revision = revision + 1",
  "DELETE FROM batches WHERE epoch < 2",
  `INSERT INTO actions VALUES (99, '2026-01-01T00:00:00.000Z', '${actor}', 'rollover', 'to epoch 2')`,
];

/** `newDatabase` gives the URL of an empty database, or undefined for SQLite. */
export function migrationSuite(newDatabase: () => Promise<string | undefined>): void {
  /** The CA of properties/formats/v1, after some statements. Alice is enrolled, and Bob is revoked. */
  async function released(...statements: string[]) {
    const home = tempDir();
    cpSync(new URL("../../formats/v1", import.meta.url), home, { recursive: true });
    const dir = join(home, "ca");
    writeFileSync(join(dir, "admin.token"), "x".repeat(43));
    const options = { databaseUrl: await newDatabase(), threads: 0 };
    if (options.databaseUrl) await run(moveToPostgres(dir, options.databaseUrl));
    const sql = (text: string) => onDatabase(dir, options, ({ sql, run }) => run(sql.unsafe(text)));
    for (const statement of statements) await sql(statement);
    async function open(where = dir, how = options) {
      const ca = await openAuthority({ dir: where, ...how, logger: { info() {}, warn() {}, error() {} } });
      onTestFinished(ca.close);
      return ca;
    }
    const version = async () => (await sql("SELECT version FROM authority"))[0].version;
    return { home, dir, options, sql, open, version };
  }

  test("migrates whole, once, though several processes open it together", async () => {
    const { sql, open, version, home } = await released(
      "INSERT INTO clients VALUES ('carol', 'Carol', NULL), ('dave', 'Dave', NULL), ('erin', 'Erin', NULL)",
      "INSERT INTO invitations VALUES ('carol', 'digest', 9, '2999-01-01T00:00:00.000Z')",
      "INSERT INTO wallets VALUES ('00000000000000ee', 'erin', 'identity')",
    );
    const tables = ["ca_keys", "clients", "invitations", "wallets", "batches", "lists", "actions"];
    const rows = () => Promise.all(tables.map((table) => sql(`SELECT * FROM ${table}`)));
    const before = await rows();
    expect(await version()).toBe(1);
    const [ca] = await Promise.all([open(), open(), open()]);

    // A program of version 1 refuses to take any step unless it reads a 1 here.
    expect(await version()).toBe(2);
    for (const [i, after] of (await rows()).entries())
      expect(after).toEqual(
        expect.arrayContaining(before[i].map((row) => expect.objectContaining({ ...row }))),
      );
    const states = { alice: "enrolled", bob: "revoked", Carol: "invited", Dave: "expired", Erin: "lapsed" };
    for (const [name, state] of Object.entries(states))
      expect((await ca.clients({ states: [state] })).clients).toMatchObject([{ name, state }]);
    expect(await ca.status()).toMatchObject({ clients: 3, invited: 1, nextKeyEpoch: 3, unconfirmed: false });
    expect(await sql("SELECT largest, next_largest FROM authority")).toMatchObject([
      { largest: 4, next_largest: 4 },
    ]);

    const invitation = await ca.invite({ name: "another", pseudonyms: 25 });
    expect(await claim(ca, join(home, "alice.wallet"), { invitation, want: 25 })).toEqual(["0..4", "0..4"]);
    const [{ id }] = (await ca.clients()).clients[0].wallets;
    expect((await ca.revokeAll({ wallets: [id] })).list.tokens).toBe(8);
  });

  test.for([
    ["local:root", 2],
    ["schedule", 3],
  ])(
    "a rollover that %s began and never saw published, repeated, ends in epoch %i",
    async ([actor, epoch]) => {
      const { open, home } = await released(...rolloverBy(actor));
      const ca = await open();
      await ca.exportList(join(home, "current.list"));
      expect((await ca.rollover()).epoch).toBe(epoch);
      expect((await ca.rollover()).epoch).toBe(epoch + 1);
    },
  );

  test("a rollover that was published counts as heard, unless its command never closed the file", async () => {
    const { dir, options, open } = await released();
    const [, , logged] = rolloverBy("local:root");
    const killed = `${dir}-killed`;
    const copy = Effect.sync(() => cpSync(dir, killed, { recursive: true }));
    await onDatabase(dir, options, ({ sql, transaction }) =>
      Effect.andThen(transaction(sql.unsafe(logged)), copy),
    );
    expect((await (await open()).status()).unconfirmed).toBe(false);
    expect((await (await open(killed)).status()).unconfirmed).toBe(options.databaseUrl === undefined);
  });

  test.for([
    ["is a repeat while nobody has renewed", false, 1],
    ["is a new order once somebody has", true, 2],
  ])("after a recent rollover that was published, the next %s", async ([, renewed, epoch]) => {
    // What a rollover leaves, with the fixture's list standing for that of the new epoch.
    const { open, home } = await released(
      "DELETE FROM batches WHERE epoch = 2",
      `INSERT INTO actions VALUES (99, '${new Date().toISOString()}', 'api:::1', 'rollover', '')`,
    );
    const ca = await open();
    await ca.publish();
    if (renewed) await claim(ca, join(home, "alice.wallet"), {});
    expect([(await ca.rollover()).epoch, (await ca.rollover()).epoch]).toEqual([epoch, epoch + 1]);
  });

  test("a `ca.pub` that a rotation left behind is mended by any command, and no other is touched", async () => {
    const { open, dir } = await released();
    const file = join(dir, "ca.pub");
    const whole = readFileSync(file, "utf8");
    const [first, second] = whole.split("\n");
    for (const [found, left] of [
      [`${first}\r\n`, whole],
      [`${second}\n`, `${second}\n`],
    ]) {
      writeFileSync(file, found);
      await open();
      expect(readFileSync(file, "utf8")).toBe(left);
    }
    expect(await (await open()).rotate()).toBe(3);
    expect(readFileSync(file, "utf8")).toBe(whole);
  });

  test("is backed up as it is, and restores without changing the backup", async () => {
    const { home, dir, options, version, open } = await released();
    const [copy, restored] = [join(home, "copy"), join(home, "restored")];
    // As a kill of either command left it.
    for (const target of [copy, restored]) cpSync(join(dir, "ca.key"), join(`${target}.partial`, "ca.key"));
    await run(backUp(dir, copy, options));
    const elsewhere = { databaseUrl: await newDatabase(), threads: 0 };
    await run(restore(copy, restored, { after: 5, revoke: ["alice"] }, elsewhere));

    expect(await (await open(restored, elsewhere)).status()).toMatchObject({
      list: { sequence: 6, tokens: 8 },
    });
    const inCopy = await onDatabase(copy, {}, ({ sql, run }) => run(sql`SELECT version FROM authority`));
    expect([await version(), inCopy[0].version]).toEqual([1, 1]);
  });

  test("can revoke again after a client claimed a quota of 100,000,000", async () => {
    const { open } = await released(
      `UPDATE authority SET settings = '{"suite":"vrf","quota":100000000,"encoder":"hbfa","rate":0.01}'`,
      "INSERT INTO clients VALUES ('greedy', 'greedy', NULL)",
      "INSERT INTO wallets VALUES ('00000000000000ee', 'greedy', 'identity')",
      "INSERT INTO batches VALUES ('greedy', '00000000000000ee', 1, 100000000)",
    );
    const { tokens, bytes } = await (await open()).revoke("alice");
    expect([tokens, bytes < 50e6]).toEqual([8, true]);
  });
}
