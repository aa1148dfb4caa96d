import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Stream from "effect/Stream";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { localMinter, Minter, shardsOf } from "../../../src/authority/building/minter.ts";
import { threadPool } from "../../../src/authority/building/threads.ts";
import { Observer, silent } from "../../../src/authority/observer.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { slices } from "../../../src/base/work.ts";
import { Entropy } from "../../../src/crypto/crypto.ts";
import { openAuthority, scopedAuthority } from "../../../src/library/authority.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { seededBytes } from "../../support/random.ts";

const standbyReady = (ca, count) =>
  expect.poll(async () => (await ca.status()).standby, EVENTUALLY).toBe(count);

/** How many tokens a revocation makes before it is acknowledged. */
async function tokensMade(ca, name) {
  let made = 0;
  const observer = { ...silent, progress: (_task, _done, total) => (made = total) };
  await Effect.runPromise(Effect.provideService(ca.effect.revoke([name]), Observer, observer));
  return made;
}

test.each(ENCODERS)(
  "%s: with a standby list, a revocation makes only the new client's tokens",
  async (encoder) => {
    const site = await deployment({ encoder });
    const clients = await Promise.all(["a", "b", "c", "good"].map((name) => site.client(name, 5)));
    await site.ca.revoke("a");
    expect(await tokensMade(site.ca, "b")).toBe(encoder === "layered" ? 5 : 10);

    const running = await openAuthority({ dir: site.dir, threads: 0, standby: 1 });
    onTestFinished(running.close);
    await standbyReady(running, 1);
    expect(await tokensMade(running, "c")).toBe(5);
    await standbyReady(running, 1);

    await site.distribute();
    const { url } = await site.verifier();
    const outcomes = await Promise.all(
      clients.map((client) =>
        client.fetch(url).then(
          ({ status }) => status,
          ({ _tag }) => _tag,
        ),
      ),
    );
    expect(outcomes).toEqual(["Revoked", "Revoked", "Revoked", 200]);
  },
);

test("revocations that arrive together share a list", async () => {
  const site = await deployment({ standby: 2 });
  const names = ["a", "b", "c", "d", "e", "f"];
  for (const name of names) await site.client(name, 3);
  await standbyReady(site.ca, 2);
  const lists = await Promise.all(names.map((name) => site.ca.revoke(name)));
  expect(new Set(lists.map(({ sequence }) => sequence)).size).toBeLessThanOrEqual(2);
  expect((await site.ca.status()).list.tokens).toBe(18);
});

test("a standby list is dropped when its epoch ends or a larger client needs more blur", async () => {
  const site = await deployment({ standby: 1 });
  await standbyReady(site.ca, 1);
  const large = await site.client("large", 600);
  await site.ca.rollover();
  await site.ca.revoke("large").then(site.distribute);
  expect(await tagOf(large.fetch((await site.verifier()).url))).toBe("Revoked");
});

test("a standby list's seed is in no file until it is signed (F8)", async () => {
  const site = await deployment();
  const [random, drawn] = [seededBytes("standby"), []];
  const entropy = (length) => drawn[drawn.push(random(length)) - 1];
  const opened = Effect.provideService(
    scopedAuthority({ dir: site.dir, threads: 0, standby: 1 }),
    Entropy,
    entropy,
  );
  const { value: ca, close } = await acquire(opened);
  onTestFinished(close);
  await expect.poll(async () => (await Effect.runPromise(ca.status)).standby, EVENTUALLY).toBe(1);

  const [seed] = drawn;
  const stored = () =>
    readdirSync(site.dir).some((name) =>
      [Buffer.from(seed), toHex(seed)].some((form) => readFileSync(join(site.dir, name)).includes(form)),
    );
  expect(stored()).toBe(false);
  await Effect.runPromise(ca.publish());
  expect(stored()).toBe(true);
});

test("a list with a shard missing is never signed, and the order stays pending", async () => {
  const site = await deployment();
  await site.client("bob");
  const lossy = { mint: () => Stream.succeed(new Uint8Array(16 * 15)) };
  const revoked = Effect.runPromise(Effect.provideService(site.ca.effect.revoke(["bob"]), Minter, lossy));
  expect((await failureOf(revoked)).message).toBe("15 of 16 tokens were made");
  expect(await site.ca.status()).toMatchObject({ pending: true, list: { sequence: 1 } });
  await site.ca.exportList(site.list);
  expect(await site.ca.status()).toMatchObject({ pending: false, list: { tokens: 16 } });
});

test("threads, the caller's thread and --constant-time mint the same entries", async () => {
  const random = seededBytes("mint");
  const runs = [1, 2100, 7].map((count, first) => ({ wallet: toHex(random(8)), first, count }));
  const order = { suite: "vrf", root: Redacted.make(random(32)), epoch: 1, seed: random(32), runs } as const;
  const minted = async (threads, constantTime) => {
    const pieces = await Minter.use((minter) => Stream.runCollect(minter.mint(order))).pipe(
      Effect.provide(localMinter(constantTime)),
      Effect.provide(threadPool(threads)),
      Effect.runPromise,
    );
    return pieces.flatMap((piece) => [...slices(piece, 16)].map(toHex)).sort();
  };
  const reference = await minted(0, true);
  expect(new Set(reference).size).toBe(2108);
  expect(await minted(0, false)).toEqual(reference);
  expect(await minted(2, false)).toEqual(reference);
});

test("shards cover their runs exactly once, in order", () => {
  const run = fc.record({ wallet: fc.constantFrom("a", "b"), first: fc.nat(9), count: fc.nat(20) });
  const listed = (runs) =>
    runs.flatMap(({ wallet, first, count }) => Array.from({ length: count }, (_, i) => wallet + (first + i)));
  fc.assert(
    fc.property(fc.array(run), fc.integer({ min: 1, max: 30 }), (runs, size) => {
      const shards = [...shardsOf(runs, size)].map(listed);
      expect(shards.flat()).toEqual(listed(runs));
      expect(shards).toHaveLength(Math.ceil(listed(runs).length / size));
    }),
  );
});
