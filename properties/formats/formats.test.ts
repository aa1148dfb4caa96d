// Data as version 1 stored it, which every later release must open whole. Never regenerate `v1/`: add a folder.
// Its keys guard nothing. Alice has spent one of her 4 pseudonyms, Bob is revoked, and a new key awaits epoch 3.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { acknowledge } from "../../src/http/verifier/gateway.ts";
import { createClient, openAuthority, startVerifier } from "../../src/library/index.ts";
import { EVENTUALLY, httpServer } from "../support/deployment.ts";
import { failureOf, tagOf } from "../support/failure.ts";
import { tempDir } from "../support/temp.ts";

test("a version 1 CA, wallets, lists and verifier state go on working together", async () => {
  const home = tempDir();
  cpSync(new URL("v1", import.meta.url), home, { recursive: true });
  const path = (name) => join(home, name);
  const ca = await openAuthority({ dir: path("ca"), threads: 0 });
  onTestFinished(ca.close);
  expect(await ca.status()).toMatchObject({ clients: 2, revoked: 1, list: { sequence: 2, tokens: 4 } });
  expect((await ca.log()).map(({ action }) => action)).toContain("rotate");
  await ca.exportList(path("exported.list"));
  expect(readFileSync(path("exported.list"))).toEqual(readFileSync(path("current.list")));

  const origin = await httpServer((request, response) =>
    verifier.middleware(request, response, () => acknowledge(request, response)),
  );
  const options = { caKey: path("ca/ca.pub"), origin, state: path("current.list.state") };
  expect(await failureOf(startVerifier({ ...options, list: path("first.list") }))).toMatchObject({
    reason: "rollback",
  });
  const verifier = await startVerifier({ ...options, list: path("current.list") });
  onTestFinished(verifier.close);

  const [alice, bob] = ["alice", "bob"].map((name) => createClient({ wallet: path(`${name}.wallet`) }));
  expect(await alice.status()).toMatchObject({ name: "alice", remaining: 3 });
  expect(await ca.trace((await (await alice.fetch(origin)).json()).pseudonym)).toMatchObject({
    name: "alice",
  });
  expect(await tagOf(bob.fetch(origin))).toBe("Revoked");

  expect(await ca.enrol({ name: "alice", wallet: path("alice.wallet"), pseudonyms: 4 })).toMatchObject({
    remaining: 4,
  });
  await ca.revoke("alice");
  await ca.exportList(path("current.list"));
  await expect.poll(() => verifier.list()?.sequence, EVENTUALLY).toBe(3);
  expect(await tagOf(alice.fetch(origin))).toBe("Revoked");
});
