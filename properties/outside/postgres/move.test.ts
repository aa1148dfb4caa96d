// Moving a CA to PostgreSQL, and the refusals that keep a directory and its database together.
import {
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import { moveToPostgres } from "../../../src/authority/storage/postgres.ts";
import { createAuthority, openAuthority } from "../../../src/library/authority.ts";
import { dump } from "../../services/authority/storage-tools.ts";
import { shell } from "../../support/cli.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { tempDir } from "../../support/temp.ts";
import { query } from "./server.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

const move = (dir: string, url: string) => Effect.runPromise(moveToPostgres(dir, url));

async function statusOf(dir: string, databaseUrl?: string) {
  const ca = await openAuthority({ dir, databaseUrl });
  return ca.status().finally(ca.close);
}

test("`lara ca move` carries every row over, and wallets and verifiers notice nothing", async () => {
  const { ca, client, verifier, home, dir } = await deployment({ encoder: "bloom", hashes: 1, rate: 1e-4 });
  const [alice, bob] = [await client("alice"), await client("bob")];
  await ca.invite({ name: "carol" });
  await ca.rotate();
  await ca.close();
  const before = await dump(dir, {});
  expect(Object.values(before).filter((rows) => rows.length > 0).length).toBeGreaterThanOrEqual(9);

  const databaseUrl = await server.database();
  const lara = shell({}, home);
  writeFileSync(lara.path("url"), `${databaseUrl}\r\n`);
  await lara.ok("ca move --dir ca --database-url-file url");
  expect(readdirSync(dir).sort()).toEqual(["admin.token", "ca.key", "ca.postgres", "ca.pub"]);
  const moved = expect.stringContaining("to PostgreSQL");
  expect(await dump(dir, { databaseUrl })).toEqual({ ...before, actions: [...before.actions, moved] });

  const running = await lara.serve("ca serve --dir ca --database-url-file url --port 0 --standby 0");
  await shell({ LARA_DATABASE_URL: databaseUrl }, home).ok("ca revoke --dir ca bob");
  const gate = await verifier({ list: undefined, ca: running.url, state: lara.path("state") });
  await expect.poll(() => gate.list()?.sequence ?? 0, EVENTUALLY).toBeGreaterThan(1);
  expect((await alice.fetch(gate.url)).status).toBe(200);
  await expect(bob.fetch(gate.url)).rejects.toMatchObject({ _tag: "Revoked" });
});

test("a process that still has the SQLite file open can do nothing more with it", async () => {
  const { ca, client, home, dir, list } = await deployment();
  await client("alice");
  await move(dir, await server.database());

  const enrol = () => ca.enrol({ name: "bob", wallet: join(home, "bob.wallet") });
  for (const order of [
    enrol,
    ca.publish,
    ca.rollover,
    ca.rotate,
    () => ca.revoke("alice"),
    () => ca.exportList(list),
  ]) {
    await expect(order()).rejects.toThrow("the CA has moved to PostgreSQL");
  }
});

test("a move that was cut short leaves nothing usable, and running it again finishes it", async () => {
  const { ca, home, dir } = await deployment();
  await ca.close();
  const [file, kept] = [join(dir, "ca.db"), join(home, "kept.db")];
  const [url, otherUrl] = [await server.database(), await server.database()];
  linkSync(file, kept);
  await move(dir, url);

  // As if it had died after PostgreSQL's commit.
  cpSync(kept, file);
  for (const given of [url, undefined]) await expect(statusOf(dir, given)).rejects.toThrow("is half moved");
  await move(dir, url);
  expect((await statusOf(dir, url)).list.sequence).toBe(1);

  // As if it had died just after retiring the file, and were then sent elsewhere.
  renameSync(kept, file);
  rmSync(join(dir, "ca.postgres"));
  await expect(statusOf(dir)).rejects.toThrow("finish with: lara ca move");
  await move(dir, otherUrl);
  expect((await statusOf(dir, otherUrl)).list.sequence).toBe(1);
  await expect(statusOf(dir, url)).rejects.toThrow("another copy of this one");
  await expect(move(dir, url)).rejects.toThrow("in PostgreSQL already");
  await move(dir, otherUrl);
});

test("a move that is refused leaves the CA working, and the database as it was", async () => {
  const { ca, dir } = await deployment();
  const [taken, cluttered] = [await server.database(), await server.database()];
  const resident = await deployment({ databaseUrl: taken });
  await expect(move(dir, taken)).rejects.toThrow("holds a CA already");
  await query(cluttered, "CREATE SCHEMA lara_ca CREATE TABLE lists (theirs TEXT)");
  await expect(move(dir, cluttered)).rejects.toThrow('"lists" already exists');

  expect(await query(cluttered, "SELECT tablename FROM pg_tables WHERE schemaname = 'lara_ca'")).toHaveLength(
    1,
  );
  expect((await ca.publish()).sequence).toBe(2);
  expect((await statusOf(dir)).list.sequence).toBe(2);
  expect((await resident.ca.status()).list.sequence).toBe(1);

  const second = join(tempDir(), "ca");
  await expect(createAuthority({ dir: second, databaseUrl: taken })).rejects.toThrow("holds a CA already");
  expect(readdirSync(second)).toEqual([]);
});

test("a URL never decides which CA a directory is", async () => {
  const [own, foreign, empty] = [await server.database(), await server.database(), await server.database()];
  const [onFile, onServer] = [await deployment(), await deployment({ databaseUrl: own })];
  await deployment({ databaseUrl: foreign });

  await expect(statusOf(onFile.dir, own)).rejects.toThrow("is in SQLite, but a PostgreSQL URL is set");
  await expect(openAuthority({ dir: onFile.dir, workers: true })).rejects.toThrow("workers need PostgreSQL");
  await expect(statusOf(onServer.dir)).rejects.toThrow("give its URL");
  await expect(statusOf(onServer.dir, foreign)).rejects.toThrow("it holds another CA");
  await expect(statusOf(onServer.dir, empty)).rejects.toThrow("it holds no CA");
  expect(existsSync(join(onServer.dir, "ca.db"))).toBe(false);
});

test("a command that fails says why in one line, and shows no part of the password", async () => {
  const home = tempDir();
  const good = await server.database();
  await (await createAuthority({ dir: join(home, "ca"), databaseUrl: good })).close();
  mkdirSync(join(home, "keyless"));
  async function fails(
    url: string,
    code: number,
    cause: string,
    words = "ca status --dir ca",
    ...whole: string[]
  ) {
    const ended = await shell({ LARA_DATABASE_URL: url }, home).run(words, ...whole);
    expect(ended).toEqual({ code, stdout: "", stderr: expect.stringMatching(/^lara: .*\n$/) });
    expect(ended.stderr).toContain(cause);
    expect(ended.stderr).not.toContain(server.password);
  }

  await fails("", 2, "must be postgres://");
  await fails(good.replace("postgres:", "mysql:"), 2, "must be postgres://");
  await fails(`${good}_missing`, 1, "does not exist");
  await fails(good, 2, "takes a file's name", "ca status --dir ca --database-url-file", good);
  await fails(good, 2, "ca.key", "ca worker --dir keyless");
  await fails(await server.database(), 2, "holds no CA", "ca worker --dir ca");
  await server.stop();
  await fails(good, 1, "the database failed");
  await fails(good, 1, "the database failed", "verifier serve --ca-key ca/ca.pub --list none --port 0");
});
