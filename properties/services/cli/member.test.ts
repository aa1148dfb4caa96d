// What a member types, from the invitation on.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { expect, onTestFinished, test } from "vitest";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { createClient } from "../../../src/library/client.ts";
import { invitationLink, withCaUrl } from "../../../src/protocol/invitation.ts";
import { LARA, shell } from "../../support/cli.ts";
import { deployment } from "../../support/deployment.ts";

async function invited() {
  const site = await deployment();
  const sh = shell({}, site.home);
  const { url } = await sh.serve("ca serve --dir ca --port 0 --standby 0 --threads 0");
  const plain = Redacted.make(await site.ca.invite({ name: "alice", pseudonyms: 4 }));
  const link = Redacted.value(invitationLink(Result.getOrThrow(withCaUrl(nodeCrypto, plain, url)), url));
  return { site, sh, url, link };
}

const hasScript = spawnSync("script", ["-qec", "true", "/dev/null"]).status === 0;

test("a link on standard input is all that a member needs, and a used one says what to do", async () => {
  const { sh, url, link } = await invited();
  function enrol(wallet, text) {
    const { child, ended } = sh.start(`client enroll --wallet ${wallet}`);
    child.stdin.end(text);
    return ended;
  }
  expect(await enrol("alice.wallet", `${link}\n`)).toMatchObject({ code: 0 });
  expect(await sh.json("client renew --wallet alice.wallet --pseudonyms 4")).toMatchObject({
    ca: `${url}/`,
    remaining: 4,
  });
  expect(await enrol("second.wallet", link)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("ask whoever invited you"),
  });
  expect(existsSync(sh.path("second.wallet"))).toBe(false);
});

test.runIf(hasScript)(
  "at a terminal, a wrapped invitation is taken when it is whole, and is not shown",
  async () => {
    const { sh, link } = await invited();
    const command = `'${process.execPath}' '${LARA}' client enroll --wallet alice.wallet`;
    const terminal = spawn("script", ["-qec", command, "/dev/null"], { cwd: sh.dir });
    onTestFinished(() => void terminal.kill("SIGKILL"));
    let screen = "";
    terminal.stdout.on("data", (text) => {
      screen += text;
    });
    await once(terminal.stdout, "data");
    terminal.stdin.write(link.replace(/.{1,70}/g, "$&\r"));
    expect(await once(terminal, "close")).toEqual([0, null]);
    expect(screen).toMatch(/^Paste [^\n]*\nclient +alice/);
  },
);

const mayBind = spawnSync("unshare", ["--mount", "true"]).status === 0;

test.runIf(mayBind)("a wallet that is bind-mounted alone renews, and stays one wallet", async () => {
  const { sh, site, link } = await invited();
  const [verifier, client] = [await site.verifier(), createClient({ wallet: sh.path("alice.wallet") })];
  await client.enrol(link);
  writeFileSync(sh.path("mounted"), "");
  const script = `mount --bind alice.wallet mounted && lara() { "$0" '${LARA}' client "$@"; } &&
    lara renew --wallet mounted --pseudonyms 4 && lara renew --wallet alice.wallet --pseudonyms 4 &&
    lara get --wallet mounted ${verifier.url}`;
  const inside = spawn("unshare", ["--mount", "sh", "-c", script, process.execPath], { cwd: sh.dir });
  expect(await once(inside, "close")).toEqual([0, null]);
  expect((await client.status()).epochs[0].spent).toBe(1);
});

test("no error repeats a secret that was typed in the wrong place", async () => {
  const site = await deployment();
  const sh = shell({}, site.home);
  const invitation = await site.ca.invite({ name: "alice" });
  const token = readFileSync(sh.path("ca/admin.token"), "utf8").trim();
  const tries = [
    ["client enroll --wallet w --invitation", invitation],
    ["client enroll --wallet w", ...invitation.match(/.{1,40}/g)],
    ["client enroll --wallet w", invitation.slice(0, 60), "-h"],
    ["client status --wallet", `https://box.example/#${invitation}`],
    ["ca status --url http://127.0.0.1:1", `--token-file=${token}`],
    ["ca status --dir ca", `postgres://lara:${token.slice(-12)}@localhost/lara`],
  ];
  for (const [words, ...rest] of tries) {
    const { code, stdout, stderr } = await sh.run(words, ...rest);
    expect(code, words).toBe(2);
    for (const secret of [invitation, token]) expect(stdout + stderr).not.toContain(secret.slice(-12));
  }
});
