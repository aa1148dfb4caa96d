import {
  appendFileSync,
  linkSync,
  lstatSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { expect, test, vi } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import { deposit, spend } from "../../../src/protocol/wallet.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { fixture } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { tempDir } from "../../support/temp.ts";

const { crypto, wallet } = fixture();

async function created(count) {
  const [path, made] = [join(tempDir(), "wallet"), wallet("alice", count)];
  await Effect.runPromise(fileWallet(crypto, path).create(made));
  /** Each call opens the file as another process would. */
  const update = (change, at = path) => Effect.runPromise(fileWallet(crypto, at).update(change));
  return {
    path,
    made,
    read: (at = path) => update((held) => Result.succeed([held, held]), at),
    spendOne: (at = path) =>
      update((held) => spend(crypto, held, 1), at).then(({ key }) => toHex(Redacted.value(key))),
    rewrite: (at = path, grant = made.credentials) =>
      update((held) => Result.map(deposit(held, grant), (next) => [undefined, next]), at),
  };
}

test.each([
  ["symbolic", symlinkSync],
  ["hard", linkSync],
])(
  "spends that race each other and renewals never share a pseudonym, through a %s link too",
  async (kind, link) => {
    const { path, spendOne, rewrite } = await created(24);
    const alias = `${path}.link`;
    link(path, alias);
    const racers = Array.from({ length: 32 }, (_, i) =>
      i % 4 === 3 ? rewrite(alias) : spendOne(i % 2 ? alias : path),
    );
    expect(new Set((await Promise.all(racers)).filter(Boolean)).size).toBe(24);
    expect(await tagOf(spendOne())).toBe("OutOfPseudonyms");
    expect([lstatSync(alias).isSymbolicLink(), lstatSync(path).mode & 0o777]).toEqual([
      kind === "symbolic",
      0o600,
    ]);
  },
);

test("control: a hard link does reuse pseudonyms once the file is replaced", async () => {
  const { path, spendOne } = await created(1);
  linkSync(path, `${path}.link`);
  writeFileSync(`${path}.new`, readFileSync(path));
  renameSync(`${path}.new`, path);
  expect(await spendOne(`${path}.link`)).toBe(await spendOne());
});

/** Runs `work`, and calls `before` ahead of each change that it makes to a file. */
async function watching(path, work, before) {
  const handle = await open(path);
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const spies = ["write", "truncate"].map((method) => {
    const real = prototype[method];
    return vi.spyOn(prototype, method).mockImplementation(async function (...args) {
      await before(method, ...args);
      return real.apply(this, args);
    });
  });
  await work().finally(() => spies.map((spy) => spy.mockRestore()));
}

/** All that a crash in `work` could leave: the file before each change, and with each body half written. */
async function crashesOf(path, work) {
  const images = [];
  await watching(path, work, (method, bytes, offset, length, position) => {
    const image = readFileSync(path);
    images.push(image);
    if (method !== "write" || position === 0) return;
    const half = bytes.subarray(offset, offset + (length >> 1));
    images.push(Buffer.concat([image.subarray(0, position), half, image.subarray(position + half.length)]));
  });
  return images;
}

test("links made at every step of a renewal all name the one wallet", async () => {
  const { path, spendOne, rewrite } = await created(8);
  const names = [path];
  await watching(path, rewrite, () => {
    names.push(`${path}.${names.length}`);
    linkSync(path, names.at(-1));
  });
  expect(names.length).toBeGreaterThan(5);
  expect(new Set(await Promise.all(names.map((name) => spendOne(name)))).size).toBe(names.length);
});

test.each([
  ["grows", 9],
  ["shrinks", 3],
])(
  "a crash in a renewal that %s the file, or in the recovery, leaves the old wallet or the new",
  async (_, count) => {
    const { path, made, read, spendOne, rewrite } = await created(3);
    const batches = made.credentials.batches.map((batch) => ({
      ...batch,
      stamps: new Uint8Array(STAMP_LENGTH * count).fill(7),
    }));
    const spent = await spendOne();
    const before = readFileSync(path);
    const images = await crashesOf(path, () => rewrite(path, { ...made.credentials, batches }));
    const after = readFileSync(path);

    const outcomes = [];
    for (const image of images) {
      writeFileSync(path, image);
      for (const again of [image, ...(await crashesOf(path, read))]) {
        writeFileSync(path, again);
        await read();
        outcomes.push([before, after].findIndex((whole) => whole.equals(readFileSync(path))));
      }
      expect(await spendOne()).not.toBe(spent);
    }
    expect(outcomes.join("")).toMatch(/^0+1+$/);
  },
);

test("a renewal that cannot be written leaves the file as it was", async () => {
  const { path, rewrite } = await created(3);
  const before = readFileSync(path);
  const full = (method, bytes, _offset, _length, position) => {
    if (method !== "write" || position < before.length) return;
    appendFileSync(path, bytes.subarray(0, 10));
    throw new Error("no space left");
  };
  await expect(watching(path, rewrite, full)).rejects.toThrow("no space left");
  expect(readFileSync(path)).toEqual(before);
});

test("a wallet is of version 1 unless it has a second name", async () => {
  const { path, spendOne, rewrite } = await created(4);
  const versionAfter = (change) => change().then(() => readFileSync(path)[8]);
  expect([await versionAfter(spendOne), await versionAfter(rewrite)]).toEqual([1, 1]);
  linkSync(path, `${path}.link`);
  expect([await versionAfter(spendOne), await versionAfter(rewrite)]).toEqual([2, 2]);
  rmSync(`${path}.link`);
  expect(await versionAfter(spendOne)).toBe(1);
});

test("control: a copy of a wallet does reuse pseudonyms", async () => {
  const { path, spendOne } = await created(1);
  writeFileSync(`${path}.copy`, readFileSync(path));
  expect(await spendOne(`${path}.copy`)).toBe(await spendOne());
});

test("a change to any byte is noticed, and the file is left as it is", async () => {
  const { path, spendOne } = await created(1);
  const sound = readFileSync(path);
  for (let byte = 0; byte < sound.length; byte++) {
    const damaged = Buffer.from(flipBit(sound, 8 * byte + (byte % 8)));
    writeFileSync(path, damaged);
    expect(await tagOf(spendOne())).toBe("Invalid");
    expect(readFileSync(path).equals(damaged)).toBe(true);
  }
});

test("a wallet is never overwritten, and prints none of its keys", async () => {
  const { path, made } = await created(1);
  expect((await failureOf(Effect.runPromise(fileWallet(crypto, path).create(made)))).message).toContain(
    "exists",
  );
  for (const secret of [made.credentials.identity, made.credentials.batches[0].key]) {
    expect([inspect(secret), JSON.stringify(secret)].join()).toMatch(/^\W*redacted\W*redacted\W*$/);
  }
});
