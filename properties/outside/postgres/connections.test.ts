// The ways to a database: over TLS, through PgBouncer, and with few rights. Both drivers take each of them.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { chmodSync, chownSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { describe, expect, onTestFinished, test } from "vitest";
import { openQueue } from "../../../src/authority/building/workers/queue.ts";
import { connectCa } from "../../../src/authority/storage/postgres.ts";
import { createAuthority } from "../../../src/library/authority.ts";
import { connect } from "../../../src/platform/postgres.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { freePort } from "../../support/port.ts";
import { tempDir } from "../../support/temp.ts";
import { account, query } from "./server.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

const outcome = (work: Promise<unknown>): Promise<string> =>
  work.then(
    () => "connected",
    ({ message }) => message,
  );

/** Opens the queue at `url`, which is pg-boss's driver's work, and asks it for a job. */
const useQueue = (url: string, direct = url) =>
  Effect.flatMap(connectCa(direct), (database) => openQueue(url, database)).pipe(
    Effect.flatMap(({ claim }) => claim),
    Effect.scoped,
    Effect.runPromise,
  );

async function revokeOne(databaseUrl: string): Promise<number> {
  const home = tempDir();
  const ca = await createAuthority({ dir: join(home, "ca"), threads: 0, databaseUrl });
  onTestFinished(() => ca.close());
  await ca.enrol({ name: "alice", pseudonyms: 3, wallet: join(home, "wallet") });
  return (await ca.revoke("alice")).tokens;
}

test("a role that may create no schema uses those that were made for it", async () => {
  const owner = await server.database();
  await query(server.urlOf("admin", "postgres"), "CREATE ROLE tenant LOGIN");
  const name = new URL(owner).pathname.slice(1);
  const url = server.urlOf("tenant", name);
  expect(await outcome(useQueue(url))).toContain("permission denied");

  for (const schema of ["lara_ca", "lara_queue"])
    await query(server.urlOf("admin", name), `CREATE SCHEMA ${schema} AUTHORIZATION tenant`);
  expect(await revokeOne(url)).toBe(3);
  expect(await outcome(useQueue(url))).toBe("connected");
});

test("through PgBouncer in session mode, every connection has our settings, once", async () => {
  const name = new URL(await server.database()).pathname.slice(1);
  await query(server.urlOf("admin", name), `ALTER DATABASE ${name} SET synchronous_commit = off`);
  const [settings, users] = ["pgbouncer.ini", "users"].map((file) => join(server.home, file));
  writeFileSync(users, `"${name}" ""\n`);
  const lines = [
    ...["[databases]", `${name} = host=${server.home} port=5432`],
    ...["[pgbouncer]", `unix_socket_dir = ${server.home}`, "listen_port = 6432", "pool_mode = session"],
    ...["auth_type = trust", `auth_file = ${users}`],
  ];
  writeFileSync(settings, `${lines.join("\n")}\n`);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const bouncer = spawn("pgbouncer", [settings], { ...account(), cwd: server.home, env, stdio: "ignore" });
  onTestFinished(() => void bouncer.kill("SIGKILL"));
  const url = server.urlOf(name, name).replace(":5432", ":6432");
  await expect.poll(() => outcome(query(url, "SELECT 1")), EVENTUALLY).toBe("connected");

  const seen = await Effect.gen(function* () {
    const sql = yield* connect(url, { name: "test", schema: "lara_ca" });
    const read = sql`SELECT current_setting('synchronous_commit') AS commit, pg_sleep(0.05)::text`;
    yield* sql`SET search_path = kept`;
    const [again] = yield* sql`SELECT current_setting('search_path') AS path`;
    const rows = yield* Effect.all(Array(5).fill(read), { concurrency: 5 });
    return [again.path, ...new Set(rows.map(([row]) => row.commit))];
  }).pipe(Effect.scoped, Effect.runPromise);
  expect(seen).toEqual(["kept", "on"]);

  expect(await revokeOne(url)).toBe(3);
  expect(await outcome(useQueue(url))).toBe("connected");
});

describe("over TLS", () => {
  /** Makes a key and its certificate, signed by `issuer` or else by itself. */
  function certify(file: string, name: string, issuer?: string, altName?: string): void {
    const words = [
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" "),
      ...["-subj", `/CN=${name}`, "-keyout", `${file}.key`, "-out", `${file}.crt`],
      ...(issuer ? ["-CA", `${issuer}.crt`, "-CAkey", `${issuer}.key`] : []),
      ...(altName ? ["-addext", `subjectAltName=${altName}`] : []),
    ];
    execFileSync("openssl", words, { cwd: server.home, stdio: "ignore" });
    chmodSync(join(server.home, `${file}.key`), 0o600);
  }

  test("both drivers connect exactly when psql does", async () => {
    const name = new URL(await server.database()).pathname.slice(1);
    const at = (file: string) => join(server.home, file);
    certify("root", "root");
    certify("other", "other");
    certify("server", "db", "root", "IP:127.0.0.1");
    certify("client", name, "root");
    certify("forged", name, "other");
    const { uid, gid } = account();
    if (uid !== undefined) chownSync(at("server.key"), uid, gid ?? 0);
    writeFileSync(at("empty.crt"), "");
    writeFileSync(at("hba"), "local all all trust\nhostssl all all 127.0.0.1/32 cert\n");

    const port = await freePort();
    await server.stop();
    const files = {
      ssl_ca_file: "root.crt",
      ssl_cert_file: "server.crt",
      ssl_key_file: "server.key",
      hba_file: "hba",
    };
    const options = Object.entries(files).map(([setting, file]) => `--${setting}=${at(file)}`);
    await server.start("-h", "127.0.0.1", "-p", String(port), "--ssl=on", ...options);
    onTestFinished(() => server.stop());
    const direct = server.urlOf(name, name).replace(":5432", `:${port}`);

    const urlWith = ({ host = "127.0.0.1", root = "root", cert = "client", key = cert }) =>
      `postgres://${name}@${host}:${port}/${name}?${new URLSearchParams({
        sslmode: "verify-full",
        ...(root && { sslrootcert: at(`${root}.crt`) }),
        ...(cert && { sslcert: at(`${cert}.crt`), sslkey: at(`${key}.key`) }),
      })}`;

    for (const [change, expected] of [
      [{}, /^connected$/],
      [{ root: "other" }, /certificate/],
      [{ root: "" }, /certificate/],
      [{ root: "empty" }, /sslrootcert: .* is not a PEM file/],
      [{ root: "missing" }, /no such file/],
      [{ host: "localhost" }, /does not match/],
      [{ cert: "" }, /client certificate/],
      [{ cert: "forged" }, /failed/],
      [{ key: "forged" }, /sslcert and sslkey are not usable/],
    ] as const) {
      const url = urlWith(change);
      const env = { PATH: process.env.PATH, HOME: server.home };
      const psql = spawnSync("psql", ["--no-psqlrc", "--no-password", "-c", "SELECT 1", url], { env });
      expect([change, psql.status]).toEqual([change, expected.test("connected") ? 0 : 2]);
      expect(await outcome(query(url, "SELECT 1"))).toMatch(expected);
      expect(await outcome(useQueue(url, direct))).toMatch(expected);
    }
    expect(await revokeOne(urlWith({}))).toBe(3);
  });
});
