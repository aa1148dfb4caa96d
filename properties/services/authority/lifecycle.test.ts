import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as TestClock from "effect/testing/TestClock";
import { describe, expect, onTestFinished, test } from "vitest";
import { backUp, restore } from "../../../src/authority/backup.ts";
import { enrol } from "../../../src/client/enrolment.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { openAuthority } from "../../../src/library/authority.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";

const run = (effect) => Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));
const visit = async (client, verifier) => (await (await client.fetch(verifier.url)).json()).pseudonym;
const renew = (ca, name, { wallet }, pseudonyms = 16) => ca.enrol({ name, wallet, pseudonyms });

/** A verifier that keeps the list it starts with. */
function frozen(site, name, options = {}) {
  copyFileSync(site.list, join(site.home, name));
  return site.verifier({ list: join(site.home, name), ...options });
}

test("an epoch rolls over with no outage, and the old ones are collected", async () => {
  const site = await deployment();
  const [alice, bob] = [await site.client("alice"), await site.client("bob")];
  const [verifier, lagging] = [await site.verifier(), await frozen(site, "lagging")];
  const early = await visit(alice, verifier);
  await site.ca.revoke("bob");

  expect(await site.ca.rollover()).toMatchObject({ epoch: 2, tokens: 16 });
  await site.distribute();
  expect(await site.ca.trace(await visit(alice, verifier))).toEqual({
    name: "alice",
    revoked: false,
    epoch: 2,
  });
  expect(await tagOf(bob.fetch(verifier.url))).toBe("Revoked");
  await renew(site.ca, "alice", alice);
  expect((await alice.fetch(lagging.url)).status).toBe(200);

  expect(await site.ca.rollover()).toMatchObject({ epoch: 3, tokens: 0 });
  expect((await renew(site.ca, "alice", alice)).epochs.map(({ epoch }) => epoch)).toEqual([2, 3, 4]);
  expect(await site.ca.trace(early)).toMatchObject({ name: "alice", epoch: 1 });
});

test("a scheduled rollover happens once, when the epoch is old enough", async () => {
  const { ca } = await deployment();
  const later = (days) => TestClock.setTime(Date.now() + days * 86_400_000);
  for (const [days, epoch] of [
    [29, 1],
    [31, 2],
    [31, 2],
  ]) {
    await run(Effect.provide(Effect.andThen(later(days), ca.effect.rolloverAfter(30)), TestClock.layer()));
    expect((await ca.status()).epoch).toBe(epoch);
  }
});

test("a rotated key takes over after an overlap, and the old one is then worthless", async () => {
  const site = await deployment();
  const alice = await site.client("alice");
  const verifier = await site.verifier();
  const oldKey = join(site.home, "old.pub");
  copyFileSync(site.caKey, oldKey);
  const before = await visit(alice, verifier);

  expect(await site.ca.rotate()).toBe(3);
  const { publicKey } = await site.ca.status();
  expect(await site.ca.rotate()).toBe(3);
  expect(await site.ca.status()).toMatchObject({ publicKey, nextKeyEpoch: 3 });
  await site.ca.rollover().then(site.distribute);
  expect((await alice.fetch((await frozen(site, "overlap", { caKey: oldKey })).url)).status).toBe(200);

  await renew(site.ca, "alice", alice);
  await site.ca.rollover().then(site.distribute);
  expect(await site.ca.trace(await visit(alice, verifier))).toMatchObject({ name: "alice", epoch: 3 });
  expect(await site.ca.trace(before)).toMatchObject({ name: "alice", epoch: 1 });
  expect(await failureOf(frozen(site, "after", { caKey: oldKey }))).toMatchObject({ reason: "foreign" });
  await site.ca.revoke("alice").then(site.distribute);
  expect(await tagOf(alice.fetch(verifier.url))).toBe("Revoked");
});

test("a revocation covers every wallet of a client, and an enrolment that races it", async () => {
  const site = await deployment();
  await site.client("alice", 4);
  const other = await openAuthority({ dir: site.dir, threads: 0 });
  onTestFinished(other.close);
  const second = { name: "ALICE", wallet: join(site.home, "second"), pseudonyms: 4 };
  expect((await failureOf(other.enrol(second))).message).toContain("`again`");
  await other.enrol(second, { again: true });

  const racing = other.enrol({ ...second, wallet: join(site.home, "third") }, { again: true });
  const [{ status }] = await Promise.allSettled([racing, site.ca.revoke("alice")]);
  expect((await site.ca.status()).list.tokens).toBe(status === "fulfilled" ? 12 : 8);
});

describe("an old backup", () => {
  /** After the backup, Bob is revoked, and Alice renews to 8 pseudonyms from 4. */
  async function lostCa(resumption) {
    const site = await deployment();
    const [alice, bob] = [await site.client("alice", 4), await site.client("bob", 4)];
    const invitation = await site.ca.invite({ name: "carol" });
    await run(backUp(site.dir, join(site.home, "backup")));
    await renew(site.ca, "alice", alice, 8);
    await site.ca.revoke("bob");
    await site.ca.publish().then(site.distribute);
    const lost = readFileSync(site.list);

    const verifier = await site.verifier();
    await run(restore(join(site.home, "backup"), join(site.home, "restored"), resumption));
    const ca = await openAuthority({ dir: join(site.home, "restored"), threads: 0 });
    onTestFinished(ca.close);
    await ca.exportList(site.list);
    const installed = () => expect.poll(() => verifier.list()?.sequence, EVENTUALLY).toBe(4);
    return { site, ca, alice, bob, verifier, installed, lost, invitation };
  }

  test("repeats list numbers, which verifiers refuse, but never a seed", async () => {
    const { site, ca, lost } = await lostCa({ after: 2 });
    const seedOf = (file) => file.subarray(24, 56).toString("hex");
    expect((await ca.status()).list.sequence).toBe(3);
    expect(seedOf(readFileSync(site.list))).not.toBe(seedOf(lost));
    expect(await failureOf(site.verifier())).toMatchObject({ reason: "rollback" });
  });

  test("honours none of its invitations, which may have been used since", async () => {
    const { site, ca, invitation } = await lostCa({ after: 3 });
    const wallet = fileWallet(nodeCrypto, join(site.home, "carol"));
    const enrolled = Effect.provideService(
      enrol(ca.effect.grant, Redacted.make(invitation)),
      WalletStore,
      wallet,
    );
    expect((await failureOf(run(enrolled))).message).toContain("the invitation is used");
  });

  test("forgets later revocations", async () => {
    const { bob, verifier, installed } = await lostCa({ after: 3 });
    await installed();
    expect((await bob.fetch(verifier.url)).status).toBe(200);
  });

  test("keeps those that it is told of, and learns of later renewals at the next", async () => {
    const { ca, alice, bob, verifier, installed } = await lostCa({ after: 3, revoke: ["bob"] });
    await installed();
    expect(await tagOf(bob.fetch(verifier.url))).toBe("Revoked");
    await renew(ca, "alice", alice, 1);
    expect((await ca.revoke("alice")).tokens).toBe(4 + 8);
  });

  test("resumed two epochs on, voids everything that it does not know of", async () => {
    const { ca, alice, verifier, installed } = await lostCa({ after: 3, epoch: 3 });
    await installed();
    expect(await tagOf(alice.fetch(verifier.url))).toBe("OutOfPseudonyms");
    await renew(ca, "alice", alice);
    expect((await alice.fetch(verifier.url)).status).toBe(200);
  });
});
