import { lstatSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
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
    spendOne: (at = path) =>
      update((held) => spend(crypto, held, 1), at).then(({ key }) => toHex(Redacted.value(key))),
    rewrite: (at = path) =>
      update((held) => Result.map(deposit(held, made.credentials), (next) => [undefined, next]), at),
  };
}

test("spends that race each other and renewals never share a pseudonym, through a symbolic link too", async () => {
  const { path, spendOne, rewrite } = await created(24);
  const alias = `${path}.link`;
  symlinkSync(path, alias);
  const racers = Array.from({ length: 32 }, (_, i) =>
    i % 4 === 3 ? rewrite(alias) : spendOne(i % 2 ? alias : path),
  );
  expect(new Set((await Promise.all(racers)).filter(Boolean)).size).toBe(24);
  expect(await tagOf(spendOne())).toBe("OutOfPseudonyms");
  expect([lstatSync(alias).isSymbolicLink(), lstatSync(path).mode & 0o777]).toEqual([true, 0o600]);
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
