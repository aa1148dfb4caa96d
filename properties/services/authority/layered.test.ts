// The life of a CA's layers.
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import { backUp, restore } from "../../../src/authority/backup.ts";
import { Observer, silent } from "../../../src/authority/observer.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { EAGER, NEVER_MERGES, openLayered, revokeSome } from "../../support/layered.ts";
import { onDatabase, plantRevoked } from "./storage-tools.ts";

const SETTINGS = { encoder: "layered", rate: 1e-12 } as const;
const withCrypto = (effect) => Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));

/** A CA that has revoked 4,000 tokens in one order. */
async function started(options = {}, policy = EAGER) {
  const world = await deployment(SETTINGS);
  await plantRevoked(world.dir, {}, 40, 100);
  const open = await openLayered(world.dir, options, policy);
  await open.run(open.ca.settle);
  const revokeOne = (on = open) => revokeSome(world.dir, on);
  return { world, ...open, revokeOne };
}

test("a large order goes to the bottom, and later ones remake only the top, also after a restart", async () => {
  const { world, judged, revokeOne, close } = await started({}, NEVER_MERGES);
  const [bottom, ...rest] = await judged();
  expect(rest).toEqual([]);
  const [middle] = await revokeOne();
  const [first, ...under] = await revokeOne();
  expect(under).toEqual([middle, bottom]);
  await close();

  const again = await openLayered(world.dir);
  let made = 0;
  const observer = { ...silent, progress: (_task, _done, total) => (made = total) };
  await plantRevoked(world.dir, {}, 1, 100);
  await again.run(Effect.provideService(again.ca.settle, Observer, observer));
  const [second, ...kept] = await again.judged();
  expect([kept, made]).toEqual([[middle, bottom], 200]);
  expect(second).not.toBe(first);
  expect((await again.run(again.ca.status)).list).toMatchObject({ tokens: 4300, padding: 0 });
});

test.each([0, 1])(
  "with standby %i, both lower layers are merged, and old ones are dropped",
  async (standby) => {
    const { world, stored, judged, revokeOne, log } = await started({ standby });
    const [bottom] = await judged();
    const [middle] = await revokeOne();
    const merged = (level: number) =>
      expect
        .poll(
          async () => (await stored()).some((l) => l.level === level && l.named === 0 && l.state === "ripe"),
          EVENTUALLY,
        )
        .toBe(true);

    for (let order = 0; order < 4; order++) await revokeOne();
    await merged(1);
    const next = await revokeOne();
    expect([next.length, next[2], next[1] === middle]).toEqual([3, bottom, false]);

    // Orders that come together count as many.
    for (let order = 0; order < 12; order++) await plantRevoked(world.dir, {}, 1, 100);
    await revokeOne();
    await merged(0);
    expect(await revokeOne()).toHaveLength(2);
    const last = await revokeOne();
    expect(last).not.toContain(bottom);
    const parts = await onDatabase(world.dir, {}, ({ sql, run }) =>
      run(sql`SELECT DISTINCT seed FROM layer_parts`),
    );
    expect(parts.map(({ seed }) => seed).sort()).toEqual(last.toSorted());
    expect(log.filter((line) => !line.endsWith("is merged"))).toEqual([]);
  },
);

test("a merged layer is not named until verifiers have had time to fetch it", async () => {
  const { stored, revokeOne } = await started(
    { standby: 1 },
    { ...EAGER, ripeningMilliseconds: () => 3_600_000 },
  );
  const [middle] = await revokeOne();
  for (let order = 0; order < 4; order++) await revokeOne();
  const waiting = async () => (await stored()).filter(({ state }) => state === "stored").length;
  await expect.poll(waiting, EVENTUALLY).toBe(1);
  for (let order = 0; order < 2; order++) expect((await revokeOne())[1]).toBe(middle);
  expect(await waiting()).toBe(1);
});

test("a CA that is only ever run for one command merges as it publishes, once that is overdue", async () => {
  const { world, revokeOne, close } = await started({}, NEVER_MERGES);
  const [middle, bottom] = await revokeOne();
  for (let order = 0; order < 12; order++) await plantRevoked(world.dir, {}, 1, 10);
  const next = await revokeOne();
  await close();
  expect([next.length, next[1], next[0] === middle]).toEqual([2, bottom, false]);
});

test("layers survive a backup, and no epoch or key is served by another's", async () => {
  const { world, judged, revokeOne } = await started();
  const [middle, bottom] = await revokeOne();
  const [backup, dir] = [join(world.home, "backup"), join(world.home, "restored")];
  await withCrypto(backUp(world.dir, backup, { threads: 0 }));
  const [lost] = await revokeOne();
  await withCrypto(restore(backup, dir, { after: 10 }, { threads: 0 }));
  const { ca, run, stored, ...restored } = await openLayered(dir);
  const [top, ...under] = await restored.judged();
  expect([top === lost, under]).toEqual([false, [middle, bottom]]);

  const seen = new Set([top, ...(await judged())]);
  await run(ca.rotate);
  for (const _epoch of [2, 3]) {
    await run(ca.rollover);
    const seeds = await restored.judged();
    expect([seeds.length, seen.has(seeds[0])]).toEqual([1, false]);
    seen.add(seeds[0]);
  }
  await plantRevoked(dir, {}, 1, 100);
  await run(ca.settle);
  const last = await restored.judged();
  expect((await stored()).map(({ seed }) => toHex(seed)).sort()).toEqual(last.toSorted());
});

test("a live CA changes to layered and back, with every wallet intact and no stale standby list", async () => {
  const { ca, client, verifier, distribute, dir } = await deployment({ standby: 1, rate: 1e-12 });
  const { url } = await verifier({ grace: 0 });
  const good = await client("good");
  for (const encoder of ["layered", "compact", "layered", "bloom"] as const) {
    const bad = await client(`bad ${(await ca.status()).list.sequence}`);
    await expect.poll(async () => (await ca.status()).standby, EVENTUALLY).toBeGreaterThan(0);
    const name = `bad ${(await ca.status()).list.sequence}`;
    await ca.configure({ encoder });
    await distribute();
    expect((await bad.fetch(url)).status).toBe(200);
    await ca.revoke(name);
    await distribute();
    await expect(bad.fetch(url)).rejects.toMatchObject({ _tag: "Revoked" });
    expect((await good.fetch(url)).status).toBe(200);
    const [{ parts }] = await onDatabase(dir, {}, ({ sql, run }) =>
      run(sql`SELECT COUNT(*) AS parts FROM layer_parts`),
    );
    expect(parts > 0).toBe(encoder === "layered");
  }
});

test("settings that would make a list vast give a compact one instead", async () => {
  const { dir } = await deployment({ encoder: "bloom", hashes: 1, rate: 1e-4 });
  await onDatabase(dir, {}, ({ sql, transaction }) =>
    transaction(sql`UPDATE authority SET largest = 100000000`),
  );
  await plantRevoked(dir, {}, 1, 10);
  const { ca, run, judged, log } = await openLayered(dir);
  await run(ca.settle);
  await judged();
  expect(log).toEqual(["this list is compact, since bloom would make it too large"]);
});
