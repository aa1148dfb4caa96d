// Orders whose replies are lost, and what commands that were cut short leave behind.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, onTestFinished, test } from "vitest";
import { createAuthority, openAuthority } from "../../../src/library/authority.ts";
import { deployment, httpServer } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { inline } from "../../support/inline-cli.ts";
import { served } from "../../support/served.ts";
import { claim } from "./members.ts";

/** The CA behind a proxy that passes each request on, and drops the replies to the paths in `lose`. */
async function lossy() {
  const site = await served();
  const lose = new Set<string>();
  const url = await httpServer((incoming, outgoing) => {
    const { method, headers } = incoming;
    const passed = request(`${site.url}${incoming.url}`, { method, headers }, (reply) => {
      if (lose.has(incoming.url)) reply.resume().on("end", () => outgoing.destroy());
      else reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    });
    incoming.pipe(passed);
  });
  const remote = await openAuthority({
    url,
    token: site.token,
    logger: { info() {}, warn() {}, error() {} },
  });
  onTestFinished(remote.close);
  return { ...site, remote, lose };
}

test("a rollover whose reply is lost is repeated, and one that was heard is not", async () => {
  const { remote, lose } = await lossy();
  lose.add("/admin/epochs");
  for (const _twice of [1, 2]) await expect(remote.rollover()).rejects.toMatchObject({ _tag: "Unavailable" });
  expect(await remote.status()).toMatchObject({ epoch: 2, unconfirmed: true, pending: false });
  lose.clear();
  expect((await remote.rollover()).epoch).toBe(2);

  lose.add("/admin/epochs/confirm");
  expect([(await remote.rollover()).epoch, (await remote.rollover()).epoch]).toEqual([3, 4]);
  expect((await remote.rollover({ to: 4 })).epoch).toBe(4);
  expect((await failureOf(remote.rollover({ to: 6 }))).message).toContain("the next is 5");
  expect((await remote.log()).filter(({ action }) => action === "rollover")).toHaveLength(3);
});

test("the route that takes no confirmation rolls over once for each answer", async () => {
  const { url, token, ca } = await served();
  const post = async () =>
    (
      await (
        await fetch(`${url}/admin/rollover`, {
          method: "POST",
          headers: { authorization: `Bearer ${token}` },
        })
      ).json()
    ).epoch;
  expect([await post(), await post(), await post()]).toEqual([2, 3, 4]);
  // As when the server died before it answered.
  await Effect.runPromise(ca.effect.beginEpoch());
  expect([await post(), await post()]).toEqual([5, 6]);
});

test("the roster can be read with a URL alone", async () => {
  const { url, token, ca } = await served();
  await ca.inviteAll(["alice", "bob", "Bobby"].map((name) => ({ name })));
  const get = async (query) =>
    (await fetch(`${url}/admin/clients?${query}`, { headers: { authorization: `Bearer ${token}` } })).json();
  expect(await get("state=invited&contains=B&limit=1")).toMatchObject({
    clients: [{ name: "bob" }],
    next: "bob",
  });
  expect(await get("state=due&state=invited&after=bob")).toEqual({
    clients: [expect.objectContaining({ name: "Bobby" })],
  });
});

test("an application's epochs must ascend", async () => {
  const { ca, client } = await deployment();
  const { wallet } = await client("alice", 2);
  for (const epochs of [[1, 1], [2, 1], [0]]) {
    const held = epochs.map((epoch) => [epoch, 0]);
    expect(await failureOf(claim(ca, wallet, { held }))).toMatchObject({ reason: "malformed" });
  }
});

test("creating a CA goes on from what a kill left, and never over a CA that has lost `ca.pub`", async () => {
  const { ca, dir, caKey, client } = await deployment({ quota: 7 });
  const [publicKey, secretKey] = [readFileSync(caKey, "utf8"), readFileSync(join(dir, "ca.key"), "utf8")];
  const create = async (quota: number, where = dir) =>
    (await createAuthority({ dir: where, quota, threads: 0 })).close();
  await expect(create(7)).rejects.toThrow("holds a CA already");
  rmSync(caKey);
  await expect(create(8)).rejects.toThrow("other settings");
  await create(7);
  expect(readFileSync(caKey, "utf8")).toBe(publicKey);

  await client("alice", 2);
  rmSync(caKey);
  await expect(create(7)).rejects.toThrow("its database is in use");
  expect((await ca.status()).clients).toBe(1);

  const lone = `${dir}-key`;
  mkdirSync(lone);
  writeFileSync(join(lone, "ca.key"), secretKey);
  await create(7, lone);
  expect(readFileSync(join(lone, "ca.key"), "utf8")).toContain(secretKey);
  expect(readFileSync(join(lone, "ca.pub"), "utf8")).not.toBe(publicKey);
});

test("a backup replaces neither a finished one nor a stranger's directory, and leaves no litter", async () => {
  const { home } = await deployment();
  await inline(home, "ca backup --dir ca --out copy");
  await expect(inline(home, "ca backup --dir ca --out copy")).rejects.toThrow("exists already");
  mkdirSync(join(home, "other.partial/photos"), { recursive: true });
  await expect(inline(home, "ca backup --dir ca --out other")).rejects.toThrow("is in the way");
  await expect(
    inline(home, "ca restore --from copy --dir new --after 1 --epoch 1 --revoke-wallet ab"),
  ).rejects.toThrow('no wallet has the id "ab"');
  expect(existsSync(join(home, "other.partial/photos"))).toBe(true);
  expect(readdirSync(home).sort()).toEqual(["ca", "copy", "current.list", "other.partial"]);
});
