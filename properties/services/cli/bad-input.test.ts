import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { shell } from "../../support/cli.ts";
import { deployment } from "../../support/deployment.ts";
import { flipBit } from "../../support/random.ts";

/** Every file's bytes, but for SQLite's scratch files. */
const snapshot = (dir) =>
  Object.fromEntries(
    readdirSync(dir, { recursive: true, encoding: "utf8" })
      .filter((name) => statSync(join(dir, name)).isFile() && !/-(shm|wal)$/.test(name))
      .map((name) => [name, readFileSync(join(dir, name), "base64")]),
  );

async function setUp() {
  const [ours, theirs] = [await deployment(), await deployment()];
  await ours.client("alice");
  await theirs.client("alice");
  await ours.ca.close();
  const lara = shell({}, ours.home);
  /** Each command must fail with one line that has the cause, and change no file. */
  async function refuses(cases) {
    const before = snapshot(ours.home);
    for (const [command, cause] of cases) {
      const { code, stdout, stderr } = await lara.run(command);
      expect({ command, code, stdout, stderr }).toEqual({
        command,
        code: 2,
        stdout: "",
        stderr: expect.stringMatching(/^lara: .*\n$/),
      });
      expect(stderr).toContain(cause);
    }
    expect(snapshot(ours.home)).toEqual(before);
  }
  return { ours, theirs, lara, refuses };
}

test("a truncated, altered or foreign list, wallet or key", async () => {
  const { theirs, lara, refuses } = await setUp();
  for (const [file, name] of [
    ["current.list", "list"],
    ["alice.wallet", "wallet"],
    ["ca/ca.pub", "key"],
  ]) {
    const bytes = readFileSync(lara.path(file));
    writeFileSync(lara.path(`short.${name}`), bytes.subarray(0, -3));
    writeFileSync(lara.path(`altered.${name}`), flipBit(bytes, 8 * (bytes.length - 20)));
  }
  await refuses([
    ["list inspect short.list --ca-key ca/ca.pub", '"short.list": the list is truncated'],
    ["verifier serve --list altered.list --ca-key ca/ca.pub --port 0", "the list was altered"],
    [`list inspect ${theirs.list} --ca-key ca/ca.pub`, "another CA"],
    ["list inspect alice.wallet --ca-key ca/ca.pub", "not a LARA list"],
    ["client status --wallet short.wallet", '"short.wallet": the wallet is truncated'],
    ["ca enroll --dir ca alice --wallet altered.wallet", "the wallet was altered"],
    [`ca enroll --dir ca alice --wallet ${theirs.home}/alice.wallet`, "a wallet of another CA"],
    ["list inspect current.list --ca-key short.key", '"short.key": the CA key is truncated or altered'],
    [
      "verifier serve --list current.list --ca-key altered.key --port 0",
      "the CA key is truncated or altered",
    ],
    ["list inspect current.list --ca-key ca/ca.key", "not a LARA CA public key"],
  ]);

  writeFileSync(lara.path("ca/ca.key"), readFileSync(join(theirs.dir, "ca.key")));
  await refuses([["ca revoke --dir ca alice", "another CA's"]]);
  truncateSync(lara.path("ca/ca.db"), 5000);
  await refuses([["ca status --dir ca", "database"]]);
});

test("slips on the command line", async () => {
  const { refuses } = await setUp();
  await refuses([
    ["ca init --dir ca", "holds a CA already"],
    ["ca init --dir new --fp-rate 0.5", "from 1e-12 to 0.01"],
    ["ca init --dir new --suite ed25519", "--unsafe"],
    ["ca init --dir new --encoder zip", "lara ca init --help"],
    ["ca revoke --dir ca alice ca\x1brol", "ca\\u{1b}rol"],
    ["ca revoke --dir ca alice carol", 'no client is named "carol"'],
    ["ca enroll --dir ca bob --wallet alice.wallet", 'is the wallet of "alice"'],
    ["ca export --dir ca --out ca/ca.key", "is not a list, so it was left alone"],
    [
      "verifier serve --list current.list --ca-key ca/ca.pub --port 0 --host 0.0.0.0 --origin http://localhost",
      "--insecure-http",
    ],
  ]);
});
