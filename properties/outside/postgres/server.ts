// A throwaway PostgreSQL server. Unless a test asks for a port, it listens only on a socket in its own
// temporary directory.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import * as Effect from "effect/Effect";
import { connect } from "../../../src/platform/postgres.ts";
import { databaseFailure } from "../../../src/platform/sql.ts";

const DEBIAN = "/usr/lib/postgresql";

function binaries(): string {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const places = [
    ...(process.env.PATH ?? "").split(delimiter),
    ...versions.map((version) => join(DEBIAN, version, "bin")),
  ];
  const found = places.find((dir) => existsSync(join(dir, "initdb")) && existsSync(join(dir, "postgres")));
  if (!found)
    throw new Error("PostgreSQL is not installed: apt-get install postgresql, or put initdb on PATH");
  return found;
}

/** PostgreSQL refuses to run as root. */
export function account(): { uid?: number; gid?: number } {
  const id = (flag: string) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return process.getuid?.() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
}

/** Runs one statement on a connection of its own, and returns its rows. */
export const query = (url: string, text: string, ...values: unknown[]) =>
  connect(url, { name: "test", schema: "lara_ca" }).pipe(
    Effect.flatMap((sql) =>
      Effect.mapError(sql.unsafe<Record<string, unknown>>(text, values), databaseFailure),
    ),
    Effect.scoped,
    Effect.runPromise,
  );

export type Server = Awaited<ReturnType<typeof startServer>>;

export async function startServer() {
  const bin = binaries();
  const owner = account();
  const home = mkdtempSync(join(tmpdir(), "lara-pg-"));
  if (owner.uid !== undefined) chownSync(home, owner.uid, owner.gid ?? 0);
  const data = join(home, "data");
  const how = { ...owner, cwd: home, env: {} };
  // Only the owner can enter `home`, so the server trusts whoever reaches its socket.
  execFileSync(
    join(bin, "initdb"),
    ["-D", data, "-U", "admin", "-A", "trust", "-E", "UTF8", "--no-sync"],
    how,
  );

  const password = randomBytes(12).toString("hex");
  const urlOf = (user: string, database: string) =>
    `postgres://${user}:${password}@${encodeURIComponent(home)}:5432/${database}`;
  let child: ChildProcess | undefined;
  let databases = 0;
  const abandon = () => child?.kill("SIGQUIT");
  process.once("exit", abandon);

  /** `options` are for the `postgres` program. */
  async function start(...options: string[]): Promise<void> {
    if (child) return;
    const started = spawn(join(bin, "postgres"), ["-D", data, "-k", home, "-h", "", ...options], {
      ...how,
      stdio: ["ignore", "ignore", "pipe"],
    });
    child = started;
    await new Promise<void>((resolve, reject) => {
      let log = "";
      started.stderr.on("data", (text) => {
        log = (log + text).slice(-4000);
        if (log.includes("ready to accept connections")) resolve();
      });
      started.once("exit", () => reject(new Error(`PostgreSQL did not start: ${log}`)));
    });
  }

  /** After a `crash`, the next start recovers from the write-ahead log. */
  async function stop(manner: "clean" | "crash" = "clean"): Promise<void> {
    if (!child) return;
    child.kill(manner === "clean" ? "SIGINT" : "SIGQUIT");
    await once(child, "exit");
    child = undefined;
  }

  await start();
  return {
    /** The password in every URL, which no output may show. */
    password,
    home,
    urlOf,
    start,
    stop,

    /** The URL of a new, empty database, for a role that owns it and has no other privilege. */
    async database(): Promise<string> {
      const name = `lara${++databases}`;
      await start();
      await query(urlOf("admin", "postgres"), `CREATE ROLE ${name} LOGIN`);
      await query(urlOf("admin", "postgres"), `CREATE DATABASE ${name} OWNER ${name}`);
      return urlOf(name, name);
    },

    async close(): Promise<void> {
      await stop("crash");
      process.off("exit", abandon);
      rmSync(home, { recursive: true, force: true });
    },
  };
}
