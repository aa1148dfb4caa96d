// The commands that put a CA into PostgreSQL or migrate it there, killed and repeated.
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openAuthority } from "../../../src/library/authority.ts";
import { killAndRepeat } from "../../hostile/faults/kill-and-repeat.ts";
import { inline } from "../../support/inline-cli.ts";
import { tempDir } from "../../support/temp.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

const MOVE = "ca move --dir ca --database-url-file url";
const V1 = { clients: 2, revoked: 1, nextKeyEpoch: 3 };
const sends = (count: number) => Array(count).fill("send");

test.for([
  { command: MOVE, aims: [sends(20), ["link"], ["link", "rm", "send", "rm"]], expected: V1 },
  { command: "ca status --dir ca --database-url-file url", first: MOVE, aims: [sends(25)], expected: V1 },
  {
    command: "ca init --dir new --database-url-file url",
    aims: [
      ["send", "link"],
      ["send", "rename"],
    ],
    name: "new",
    expected: { clients: 0 },
  },
  {
    command: "ca restore --from ca --dir new --after 9 --epoch 2 --database-url-file url",
    aims: [
      ["send", "link"],
      ["send", "rename"],
    ],
    name: "new",
    expected: { ...V1, epoch: 2 },
  },
])("$command", ({ command, first, aims, name = "ca", expected }) => {
  const template = tempDir();
  cpSync(new URL("../../formats/v1/ca", import.meta.url), join(template, "ca"), { recursive: true });
  writeFileSync(join(template, "ca/admin.token"), "x".repeat(43));

  async function prepare(dir: string) {
    writeFileSync(join(dir, "url"), await server.database());
    if (first) await inline(dir, first);
  }
  async function check(dir: string) {
    const publicKey = readFileSync(join(dir, name, "ca.pub"), "utf8");
    const ca = await openAuthority({
      dir: join(dir, name),
      databaseUrl: readFileSync(join(dir, "url"), "utf8"),
    });
    expect(await ca.status().finally(ca.close)).toMatchObject({ ...expected, publicKey, pending: false });
    expect(existsSync(join(dir, name, "ca.db"))).toBe(false);
  }
  return killAndRepeat(
    template,
    { command, aims, sockets: true, unrepeatable: name === "new", prepare, check },
    40,
  );
});
