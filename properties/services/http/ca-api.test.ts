import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openAuthority } from "../../../src/library/index.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { served } from "../../support/served.ts";

test("every administrative route in the generated OpenAPI document needs the token", async () => {
  const { url, token, ca } = await served();
  const { paths } = await (await fetch(`${url}/openapi.json`)).json();
  const guarded = Object.keys(paths).filter((path) => path.startsWith("/admin/"));
  expect(
    Object.keys(paths)
      .filter((path) => !guarded.includes(path))
      .sort(),
  ).toEqual(["/grant", "/health", "/layer", "/list"]);
  expect(guarded.length).toBeGreaterThanOrEqual(8);

  for (const path of guarded) {
    for (const [method, { security }] of Object.entries(paths[path])) {
      expect(security).toEqual([{ adminToken: [] }]);
      for (const headers of [
        {},
        { authorization: `Bearer ${token.slice(0, -1)}` },
        { authorization: "Bearer " },
      ]) {
        expect((await fetch(url + path, { method, headers })).status).toBe(401);
      }
    }
  }
  expect(await ca.log()).toHaveLength(1);
});

test("a remote CA answers and refuses as a local one does", async () => {
  const { remote, ca, home, url } = await served();
  const many = Array.from({ length: 100 }, (_, i) => `unknown client ${i}`);
  await remote.enrol({ name: "alice", wallet: join(home, "alice"), pseudonyms: 3 });
  expect(await failureOf(remote.revoke("alice", ...many))).toEqual(
    await failureOf(ca.revoke("alice", ...many)),
  );
  expect(await remote.revoke("alice")).toMatchObject({ sequence: 2, tokens: 3 });
  expect(await tagOf(remote.invite({ name: "alice" }))).toBe("Revoked");
  expect([
    await remote.rotate(),
    (await remote.rollover()).epoch,
    (await remote.publish(9)).sequence,
  ]).toEqual([3, 2, 10]);
  expect(await remote.status()).toEqual(await ca.status());
  await Promise.all([remote.exportList(join(home, "a")), ca.exportList(join(home, "b"))]);
  expect(readFileSync(join(home, "a"))).toEqual(readFileSync(join(home, "b")));
  expect((await failureOf((await openAuthority({ url, token: "wrong" })).status())).message).toContain(
    "token",
  );
});

test("an invitation works once, and not after it is replaced, expires or its client is revoked", async () => {
  const { ca, url, newcomer } = await served();
  const replaced = await ca.invite({ name: "alice", pseudonyms: 2 });
  const invitation = await ca.invite({ name: "alice", pseudonyms: 2 });
  expect((await failureOf(newcomer("a").enrol(url, replaced))).message).toContain("replaced");

  const racers = await Promise.allSettled(
    ["a", "b", "c"].map((file) => newcomer(file).enrol(url, invitation)),
  );
  expect(racers.filter(({ status }) => status === "fulfilled")).toHaveLength(1);

  const expired = await ca.invite({ name: "bob" }, { days: 1e-9 });
  expect((await failureOf(newcomer("d").enrol(url, expired))).message).toContain("expired");
  const withdrawn = await ca.invite({ name: "carol" });
  await ca.revoke("carol");
  expect(await tagOf(newcomer("e").enrol(url, withdrawn))).toBe("Revoked");
});

test("renewal needs the identity key, and stops at the quota", async () => {
  const site = await served({ quota: 3 });
  const alice = await site.client("alice", 2);
  const verifier = await site.verifier();
  const visit = async () => (await (await alice.fetch(verifier.url)).json()).pseudonym;

  const shown = [await visit(), await visit()];
  expect(await alice.renew(site.url, 2)).toMatchObject({ remaining: 1 });
  shown.push(await visit());
  expect(new Set(shown).size).toBe(3);
  expect((await failureOf(alice.renew(site.url, 2))).message).toContain("quota for epoch 1");
  expect((await site.ca.revoke("alice")).tokens).toBe(3);
  expect(await tagOf(alice.renew(site.url, 2))).toBe("Revoked");

  const stranger = await (await deployment()).client("alice");
  expect((await failureOf(stranger.renew(site.url))).message).toContain("another CA");
});

test("a verifier follows the CA, and keeps serving when it is gone", async () => {
  const site = await served();
  const [alice, bob] = [await site.client("alice"), await site.client("bob")];
  const verifier = await site.verifier({ list: undefined, ca: site.url, state: join(site.home, "state") });
  await site.remote.revoke("bob");
  await expect.poll(() => verifier.list()?.sequence, EVENTUALLY).toBe(2);
  await site.stop();
  expect((await alice.fetch(verifier.url)).status).toBe(200);
  expect(await tagOf(bob.fetch(verifier.url))).toBe("Revoked");

  const late = await site.verifier({ list: undefined, ca: site.url, state: join(site.home, "late") });
  expect((await fetch(late.url)).status).toBe(503);
});
