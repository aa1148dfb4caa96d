import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { expect, onTestFinished, test } from "vitest";
import { Unavailable } from "../../../src/base/errors.ts";
import { slices } from "../../../src/base/work.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { writeWhole } from "../../../src/platform/files.ts";
import { followFile } from "../../../src/verifier/follow-file.ts";
import { memoryNonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, memoryWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { fixture } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { tempDir } from "../../support/temp.ts";

const ca = fixture();
const [first, second] = [1, 2].map((sequence) => ca.list({ sequence, padding: 2000, capacity: 2000 }).file);

async function start(watermark = memoryWatermark(), trust = ca.trust) {
  const verifier = await makeVerifier(Effect.succeed(trust)).pipe(
    Effect.provide(memoryNonces(8)),
    Effect.provideService(WatermarkStore, watermark),
    Effect.provideService(Crypto, ca.crypto),
    Effect.runPromise,
  );
  return {
    verifier,
    install: (list) =>
      Effect.runPromise(verifier.install(list instanceof Uint8Array ? Stream.succeed(list) : list)),
    sequence: () => Effect.runSync(verifier.current)?.sequence,
  };
}

test.each([1, 7, 1034, 1 << 20])("a list may come in pieces of %i bytes", async (size) => {
  const verifier = await start();
  await verifier.install(Stream.fromIterable([...slices(first, size)]));
  expect(verifier.sequence()).toBe(1);
});

test("a bad list leaves the old one in force, and does not raise the watermark", async () => {
  const verifier = await start();
  await verifier.install(first);
  const third = ca.list({ sequence: 3, padding: 99 }).file;
  expect(await failureOf(verifier.install(flipBit(third, 8 * third.length - 30)))).toMatchObject({
    reason: "commitment",
  });
  const endless = Stream.concat(Stream.succeed(third), Stream.forever(Stream.succeed(new Uint8Array(4096))));
  expect((await failureOf(verifier.install(endless))).message).toContain("trailing bytes");
  expect(verifier.sequence()).toBe(1);
  await verifier.install(second);
  expect(verifier.sequence()).toBe(2);
});

test("the old list serves until the new one is whole", async () => {
  const verifier = await start();
  await verifier.install(first);
  const during = [];
  const watched = Stream.tap(Stream.fromIterable([...slices(second, 2000)]), () =>
    Effect.sync(() => during.push(verifier.sequence())),
  );
  await verifier.install(watched);
  expect([new Set(during), verifier.sequence()]).toEqual([new Set([1]), 2]);
});

test("the watermark stops a rollback across a restart", async () => {
  const watermark = memoryWatermark();
  await (await start(watermark)).install(second);
  expect(await failureOf((await start(watermark)).install(first))).toMatchObject({ reason: "rollback" });
  await (await start(watermark)).install(second);
  // Control: with no memory of it, the old list goes in.
  await (await start()).install(first);
});

test("a state file keeps each CA's watermark, and an outdated ca.pub cannot erase one", async () => {
  const path = join(tempDir(), "state");
  const other = fixture({ label: "other" });
  const rotated = { ...ca.trust, keys: [...ca.trust.keys, { ...other.trust.keys[0], fromEpoch: 3 }] };
  const startWith = (trust) => start(fileWatermark(path, trust), trust);

  await (await startWith(rotated)).install(other.list({ sequence: 7, epoch: 3 }).file);
  await (await startWith(other.trust)).install(other.list().file);
  expect(await failureOf((await startWith(rotated)).install(first))).toMatchObject({ reason: "rollback" });
  expect((await failureOf(startWith(ca.trust))).message).toContain("latest ca.pub");
  writeFileSync(path, flipBit(readFileSync(path), 8 * 30));
  expect((await failureOf(startWith(rotated))).message).toContain("damaged");
});

test("a follower outlives a list that it cannot read or hold, and tries it again", async () => {
  const path = join(tempDir(), "list");
  writeFileSync(path, first);
  const { verifier, sequence } = await start();
  const mishaps = [];
  const unlucky = {
    ...verifier,
    install: (list) => verifier.install(Stream.suspend(() => mishaps.pop() ?? list)),
  };
  onTestFinished((await acquire(followFile(unlucky, path, path))).close);

  mishaps.push(
    Stream.fail(new Unavailable({ message: "too many open files" })),
    Stream.die(new RangeError("no memory")),
  );
  await Effect.runPromise(writeWhole(path, [second]));
  await expect.poll(sequence, EVENTUALLY).toBe(2);
  expect(mishaps).toEqual([]);
});

test("a full disk is reported, and does not delay a revocation", async () => {
  const verifier = await start({
    ...memoryWatermark(),
    save: () => Effect.fail(new Unavailable({ message: "full" })),
  });
  expect((await failureOf(verifier.install(second))).message).toBe("full");
  expect(verifier.sequence()).toBe(2);
});
