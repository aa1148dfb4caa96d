// What passes between a CA with `layered` lists and the verifiers that follow it.
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { expect, onTestFinished, test } from "vitest";
import { challengeWith, openStage } from "../../../adversary/rig/stage.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { serveCa } from "../../../src/http/ca/server.ts";
import { listen } from "../../../src/http/listen.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { verifyHeader } from "../../../src/list/header.ts";
import { decodeList } from "../../../src/list/list.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { must, outcomeOf } from "../../support/fixture.ts";
import { EAGER, openLayered } from "../../support/layered.ts";
import { plantRevoked } from "../authority/storage-tools.ts";

/** A served CA, and a relay in front of it that notes the path and length of each download. */
async function served(encoder, policy = EAGER) {
  const world = await deployment({ encoder, rate: 1e-12 });
  const open = await openLayered(world.dir, { standby: 1 }, policy);
  const { value: url, close } = await acquire(
    Effect.flatMap(listen({ port: 0 }), (on) =>
      Effect.as(serveCa(open.ca, Redacted.make("token"), on), on.url),
    ),
  );
  onTestFinished(close);
  const downloads: Array<{ path: string; bytes: number }> = [];
  const asked: string[] = [];
  const get = async (path: string) => new Uint8Array(await (await fetch(url + path)).arrayBuffer());
  const relay = await httpServer(async (request, response) => {
    asked.push(request.url);
    const body = await get(request.url).catch(() => new Uint8Array(0));
    if (body.length > 0) downloads.push({ path: request.url.split("?")[0], bytes: body.length });
    response.writeHead(body.length > 0 ? 200 : 204).end(body);
  });
  const trust = async () => must(parseTrust(nodeCrypto, (await world.ca.status()).publicKey));
  return { ...world, open, url, get, relay, asked, downloads, trust };
}

test("a follower gets each layer once, and a merged one before any list names it", async () => {
  let due = false;
  const world = await served("layered", {
    ...EAGER,
    pressure: (base, level, roll) => Number(due && level === 0 && base[0].revision < roll.revision),
  });
  const { open, downloads, ca } = world;
  const [good, bad] = [await world.client("good"), await world.client("bad")];
  await plantRevoked(world.dir, {}, 100, 100);
  await open.run(open.ca.settle);
  const guard = await world.verifier({
    list: undefined,
    ca: world.relay,
    state: join(world.home, "state"),
    grace: 0,
  });
  async function lengthOfNext(order: Promise<{ sequence: number }>): Promise<number> {
    const { sequence } = await order;
    await expect.poll(() => guard.list()?.sequence, EVENTUALLY).toBe(sequence);
    return Number(downloads.findLast(({ path }) => path === "/list")?.bytes);
  }
  const [{ bytes: whole }] = downloads;
  expect(await lengthOfNext(ca.publish())).toBeLessThan(whole / 5);
  expect(await lengthOfNext(ca.revoke("bad"))).toBeLessThan(whole / 5);
  await expect(bad.fetch(guard.url)).rejects.toMatchObject({ _tag: "Revoked" });

  const before = await open.judged();
  due = true;
  const merged = async () =>
    (await open.stored()).find(({ level, named, state }) => level === 0 && named === 0 && state === "ripe");
  await expect.poll(merged, EVENTUALLY).toBeDefined();
  due = false;
  const root = toHex((await merged()).root);
  await expect
    .poll(() => world.asked.some((path) => path.startsWith("/list") && path.includes(root)), EVENTUALLY)
    .toBe(true);
  expect(await lengthOfNext(ca.publish())).toBeLessThan(whole / 5);
  expect(await open.judged()).not.toContain(before[2]);
  expect(downloads.filter(({ path }) => path === "/layer")).toHaveLength(1);
  expect((await good.fetch(guard.url)).status).toBe(200);
});

test("roots that are not roots are refused", async () => {
  const { url } = await served("layered");
  for (const path of ["/list?have=zz", `/layer?have=${Array(9).fill("0".repeat(64))}`]) {
    expect((await fetch(url + path)).status).toBe(400);
  }
});

test("a verifier that cannot read layers is closed once its list is out of date, and nobody else is harmed", async () => {
  const world = await served("compact");
  const { ca, get } = world;
  const [good] = [await world.client("good"), await world.client("bad"), await world.client("worse")];
  const outcome = async (path: string) =>
    outcomeOf(decodeList(nodeCrypto, await world.trust(), await get(path)));

  await ca.revoke("worse");
  expect(await outcome("/list?after=1")).toBe("accepted");
  await ca.configure({ encoder: "layered" });
  await expect.poll(() => outcome("/list?after=1"), EVENTUALLY).toBe("epoch");
  expect(await outcome("/list?after=2")).toBe("accepted");
  const { sequence } = await ca.revoke("bad");
  expect(await outcome("/list?after=2")).toBe("epoch");
  for (const path of ["/list", "/list?after=2&have=", "/list?after=3"])
    expect(await outcome(path)).toBe("accepted");

  // It is a list of version 1 that the CA signed, for an epoch in which no pseudonym is valid.
  const closing = await get("/list?after=2");
  const bytes = closing.subarray(10, -1);
  const header = must(verifyHeader(nodeCrypto, await world.trust(), bytes));
  expect([header.epoch, header.sequence, header.shape.encoder]).toEqual([2 ** 32 - 1, sequence, "bloom"]);

  const stage = await openStage({ serve: httpServer });
  const { ending, exchanges } = await stage.visit(good, () => challengeWith(bytes));
  expect([ending, exchanges.length]).toEqual(["Unavailable", 1]);

  // A new key closes it whether or not it knows the key. Upgraded, it takes up where it left off.
  const unrotated = await world.trust();
  await ca.rotate();
  for (const trust of [unrotated, await world.trust()]) {
    const accepted = async () =>
      outcomeOf(verifyHeader(nodeCrypto, trust, (await get("/list?after=2")).subarray(10, -1)));
    await expect.poll(accepted, EVENTUALLY).toBe("accepted");
  }
  const state = Verifier.start(must(Verifier.watermarkOf(nodeCrypto, await world.trust(), bytes)));
  const id = new Uint8Array(32);
  const may = (number: number) => outcomeOf(Verifier.mayInstall(state, { epoch: 1, sequence: number, id }));
  expect([may(sequence - 1), may(sequence)]).toEqual(["rollback", "accepted"]);
});
