import { copyFileSync, existsSync, linkSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createClient } from "../../../src/library/client.ts";
import type { Ended } from "../../support/cli.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { DEEP } from "../../support/depth.ts";
import { tempDir } from "../../support/temp.ts";
import { type Disk, mayMount, sizeLimit, tmpfs } from "./disks.ts";
import { scene } from "./scene.ts";
import { witnessVerifier } from "./witness.ts";

const MOUNTS = mayMount();
if (!MOUNTS)
  process.stderr.write("No tmpfs can be mounted here: a limit on file size stands in for a full disk.\n");

/** The quick run tries the best disk that it can have, and the deep run both. */
const DISKS = Object.entries({ ...(MOUNTS && { "a full tmpfs": tmpfs }), "a limit on file size": sizeLimit });

/** It failed, said why in one line, and claimed nothing. */
function expectRefusal({ code, stdout, stderr }: Ended, disk: Disk): void {
  expect(stderr).toMatch(/^lara: .*\n$/);
  expect(stderr).toMatch(disk.complaint);
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
}

const leftovers = (dir: string) => readdirSync(dir).filter((name) => name.endsWith(".tmp"));

describe.each(DEEP ? DISKS : DISKS.slice(0, 1))("with %s", (_, diskAt) => {
  test("a revocation is acknowledged only if it is published, and can be repeated", async () => {
    // Kilobytes of room. What an order needs varies, so the quick run seeks enough to record it but not to publish.
    const rooms = DEEP ? Array.from({ length: 14 }, (_, i) => 12 * i) : [48, 24, 36, 60, 72, 12];
    const names = rooms.map((room) => `client${room}`);
    const at = await scene(["mallory", ...names], { revoked: ["mallory"] });
    await at.acknowledge("mallory");
    const disk = diskAt(at.dir);

    const outcomes = new Set<string>();
    for (const [i, room] of rooms.entries()) {
      const command = `ca revoke --dir ca ${names[i]}`;
      const ended = await disk.cramped(room, command);
      if (ended.code === 0) outcomes.add("published");
      else {
        expectRefusal(ended, disk);
        outcomes.add((await at.inspect()).pending ? "recorded" : "unrecorded");
        await at.ok(command);
      }
      await at.acknowledge(names[i]);
      expect(await at.inspect()).toMatchObject({ pending: false });
      if (!DEEP && outcomes.has("recorded")) break;
    }
    expect([...outcomes]).toEqual(
      expect.arrayContaining(DEEP ? ["unrecorded", "recorded", "published"] : ["recorded"]),
    );
  });

  test("a wallet that does not fit is left empty, and the same command fills it later", async () => {
    const at = await scene([]);
    const disk = diskAt(at.dir);
    const command = "ca enroll --dir ca alice --wallet alice.wallet --pseudonyms 2000 --threads 0";
    const ended = await disk.cramped(280, command);
    expectRefusal(ended, disk);
    expect(ended.stderr).toContain("alice.wallet");
    expect((await at.walletOf("alice")).credentials.batches).toEqual([]);
    expect(leftovers(at.dir)).toEqual([]);
    expect(await at.json(command)).toMatchObject({ remaining: 2000 });
  });

  test("a list that does not fit leaves the exported one as it was", async () => {
    const at = await scene(["mallory"], { revoked: ["mallory"] });
    const { url } = await at.serve("ca serve --dir ca --port 0 --standby 0");
    const out = tempDir();
    const file = join(out, "current.list");
    copyFileSync(at.path("current.list"), file);
    const disk = diskAt(out);
    const command = `ca export --url ${url} --token-file ${at.path("ca/admin.token")} --out ${file}`;

    expectRefusal(await disk.cramped(0, command), disk);
    expect(readFileSync(file)).toEqual(readFileSync(at.path("current.list")));
    expect(leftovers(out)).toEqual([]);
    expect(await at.json(command)).toMatchObject({ sequence: 2 });
  });

  test("a verifier that cannot record its list does not start until it can", async () => {
    const at = await scene([]);
    const disk = diskAt(at.dir);
    const command = "verifier serve --ca-key ca/ca.pub --list current.list --port 0";
    expectRefusal(await disk.cramped(0, command), disk);
    expect(existsSync(at.path("current.list.state"))).toBe(false);
    expect(leftovers(at.dir)).toEqual([]);
    await at.serve(command);
    expect(existsSync(at.path("current.list.state"))).toBe(true);
  });
});

test("a client that cannot record a pseudonym as spent sends nothing that depends on it", async () => {
  const at = await scene(["alice"]);
  const { url, heard } = await witnessVerifier(at);
  const disk = sizeLimit(at.dir);
  expectRefusal(await disk.cramped(0, `client get --wallet alice.wallet ${url}`), disk);
  expect(heard).toEqual({ audits: 0, pseudonyms: [] });
  expect((await at.walletOf("alice")).next).toEqual([0, 0]);
});

test.runIf(MOUNTS)(
  "on a full disk, wallets still spend and a running verifier still enforces a new list",
  async () => {
    const at = await scene(["alice", "mallory"], { revoked: ["mallory"] });
    const disk = tmpfs(at.dir);
    await at.ok("ca export --dir ca --out next.list");
    const { url, output } = await at.serve("verifier serve --ca-key ca/ca.pub --list current.list --port 0");
    const state = readFileSync(at.path("current.list.state"));
    // A second link, or replacing the list would free its room.
    linkSync(at.path("current.list"), at.path("first.list"));
    disk.fill(0);

    renameSync(at.path("next.list"), at.path("current.list"));
    await expect.poll(() => output.stderr, EVENTUALLY).toMatch(disk.complaint);
    const fetchAs = (name: string) => createClient({ wallet: at.path(`${name}.wallet`) }).fetch(url);
    await expect(fetchAs("mallory")).rejects.toMatchObject({ _tag: "Revoked" });
    expect(await (await fetchAs("alice")).json()).toMatchObject({ authenticated: true });
    expect((await at.walletOf("alice")).next).toEqual([1, 0]);
    expect(readFileSync(at.path("current.list.state"))).toEqual(state);

    disk.free();
    await expect.poll(() => readFileSync(at.path("current.list.state")), EVENTUALLY).not.toEqual(state);
  },
);
