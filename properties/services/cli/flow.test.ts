// The story of the README, by hand, with every party a process of its own. Under encoders other than the
// default the administrator works in this one, which is quicker.
import { copyFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { inline } from "../../support/inline-cli.ts";
import { sendRaw, tap } from "../../support/tap.ts";

const listInForce = async (url) => (await (await fetch(`${url}/.well-known/lara/health`)).json()).sequence;

test.each(ENCODERS)(
  "%s: a revoked client finds out and sends no pseudonym; nothing can be replayed",
  async (encoder) => {
    const lara = shell();
    const administer = encoder === "compact" ? lara.ok : (words) => inline(lara.dir, words);
    await administer(`ca init --dir ca --encoder ${encoder}`);
    await administer("ca enroll --dir ca alice --wallet alice --pseudonyms 2");
    await administer("ca enroll --dir ca bob --wallet bob --pseudonyms 9");
    await administer("ca export --dir ca --out list");
    const wire = await tap();
    const verifier = await lara.serve(
      `verifier serve --ca-key ca/ca.pub --list list --port 0 --origin ${wire.url}`,
    );
    wire.to = verifier.url;

    const admitted = JSON.parse(await lara.ok(`client get --wallet bob ${wire.url}/diary?day=1`));
    expect(admitted.authenticated).toBe(true);
    const captured = /GET \/diary.*?\r\n\r\n/s.exec(wire.sent[0])?.[0] ?? "";
    expect(captured).toMatch(/^authorization: Lara presentation=/m);
    const replayed = await sendRaw(verifier.url, captured.replace("keep-alive", "close"));
    expect(replayed).toMatch(/^HTTP\/1.1 401 .*error="nonce"/s);

    await administer("ca revoke --dir ca bob");
    await administer("ca export --dir ca --out list");
    await expect.poll(() => listInForce(verifier.url), EVENTUALLY).toBe(2);

    expect(await lara.run(`client get --wallet bob -d secret ${wire.url}/diary?day=2`)).toEqual({
      code: 3,
      stdout: "",
      stderr: "lara: this client is revoked: list 2 proves it\n",
    });
    expect(wire.sent).toHaveLength(2);
    expect(wire.sent[1]).toContain("/.well-known/lara/audit/");
    expect(wire.sent[1]).not.toMatch(/authorization|diary|secret/i);
    await lara.ok(`client get --wallet alice ${wire.url}`);
  },
);

test("exit codes, status reports, and a verifier that never rolls back", async () => {
  const lara = shell();
  await lara.ok("ca init --dir ca --encoder hbfa --levels 3 --factor 4 --fp-rate 1e-9");
  await lara.ok("ca enroll --dir ca alice --wallet alice --pseudonyms 1");
  for (const file of ["alice", "ca/ca.key", "ca/ca.db", "ca/admin.token"]) {
    expect(statSync(lara.path(file)).mode & 0o777).toBe(0o600);
  }
  await lara.ok("ca export --dir ca --out old");
  await lara.ok("ca publish --dir ca");
  await lara.ok("ca export --dir ca --out list");
  expect(await lara.json("list inspect list --ca-key ca/ca.pub")).toMatchObject({
    ...{ sequence: 2, epoch: 1, suite: "vrf", encoder: "hbfa", rate: 1e-9, strikes: 2 },
    ...{ parameters: { levels: 3, factor: 4 }, bytes: statSync(lara.path("list")).size },
  });

  const command = "verifier serve --ca-key ca/ca.pub --list list --port 0";
  const verifier = await lara.serve(command);
  copyFileSync(lara.path("old"), lara.path("list"));
  await expect
    .poll(() => verifier.output.stderr, EVENTUALLY)
    .toContain("list 1 (epoch 1) is not newer than list 2");
  expect(await listInForce(verifier.url)).toBe(2);

  const liar = await httpServer((_, response) =>
    response.writeHead(401, { "www-authenticate": "Lara challenge=AQ" }).end(),
  );
  expect((await lara.run(`client get --wallet alice ${liar}`)).code).toBe(4);
  await lara.ok(`client get --wallet alice ${verifier.url}`);
  expect((await lara.run(`client get --wallet alice ${verifier.url}`)).code).toBe(5);
  expect(await lara.json("client status --wallet alice")).toMatchObject({
    name: "alice",
    revoked: false,
    remaining: 0,
  });

  verifier.child.kill("SIGTERM");
  expect((await verifier.ended).code).toBe(0);
  expect((await lara.run(`client get --wallet alice ${verifier.url}`)).code).toBe(1);
  expect(await lara.run(command)).toMatchObject({ code: 2, stderr: expect.stringContaining("is not newer") });
});

test("the demo tells its story", async () => {
  const story = await shell().ok("demo --encoder redactable");
  expect(story).toMatch(
    /redactable.*Alice gets in \([\d,]+ bytes.*revokes Bob.*0 pseudonyms.*still gets in.*It finds 0/s,
  );
});
