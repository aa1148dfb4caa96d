// SIGKILL leaves the operating system's cache intact, so these tests show nothing about a loss of power.
import { copyFileSync, existsSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { statusOf } from "../../../src/client/enrolment.ts";
import { createClient } from "../../../src/library/client.ts";
import { scaled } from "../../support/depth.ts";
import { fixture } from "../../support/fixture.ts";
import { seededBytes } from "../../support/random.ts";
import { killRepeatedly } from "./kills.ts";
import { revokes, type Scene, scene, signatureWatch } from "./scene.ts";
import { witnessVerifier } from "./witness.ts";

const clientsFor = (kills: number) => Array.from({ length: kills + 1 }, (_, run) => `client${run}`);

const ORDER_STAGES = {
  unrecorded: ["COMMIT"],
  recorded: ["INSERT INTO lists", "COMMIT"],
  signed: ["UPDATE authority", "COMMIT"],
  published: ["report"],
  acknowledged: [],
};

/** How far an order has got, given the number of the list that was current before it. */
function stageOfOrder(ca: Awaited<ReturnType<Scene["inspect"]>>, before: number, stdout: string): string {
  if (stdout.includes("published")) {
    expect(ca.list.sequence).toBeGreaterThan(before);
    return "acknowledged";
  }
  if (ca.list.sequence > before) return "published";
  if (ca.lastSigned.sequence > before) return "signed";
  return ca.pending ? "recorded" : "unrecorded";
}

describe("after kill -9", () => {
  test("enrolment leaves no wallet or a whole one, and every pseudonym can be revoked", async () => {
    const kills = scaled(3, 50);
    const names = clientsFor(kills);
    const at = await scene([]);
    await killRepeatedly(at, kills, {
      stages: {
        "no wallet": ["link"],
        "empty wallet": ["COMMIT"],
        issued: ["write", "write", "write"],
        filled: [],
      },
      command: (run) => `ca enroll --dir ca ${names[run]} --wallet ${names[run]}.wallet --pseudonyms 4`,
      async afterKill(run) {
        const issued = (await at.inspect()).issuedTo.includes(names[run]);
        if (!existsSync(at.path(`${names[run]}.wallet`))) return "no wallet";
        if (statusOf(await at.walletOf(names[run])).remaining === 0)
          return issued ? "issued" : "empty wallet";
        expect(issued, "the wallet has pseudonyms that the CA has no record of").toBe(true);
        return "filled";
      },
      async afterSuccess(run) {
        expect(statusOf(await at.walletOf(names[run]))).toMatchObject({ name: names[run], remaining: 4 });
      },
    });

    await at.ok("ca revoke --dir ca", ...names);
    for (const name of names) await at.acknowledge(name);
    await at.inspect();
  });

  test("no acknowledged revocation is lost, and no seed is signed twice", async () => {
    const kills = scaled(4, 50);
    const names = clientsFor(kills);
    const at = await scene([...names, "bystander"]);
    // From the third list on, each takes the same steps.
    await at.ok("ca publish --dir ca");
    let before = 0;
    await killRepeatedly(at, kills, {
      stages: ORDER_STAGES,
      command: (run) => `ca revoke --dir ca ${names[run]}`,
      async afterKill(run, stdout) {
        if (stdout.includes("revoked")) await at.acknowledge(names[run]);
        return stageOfOrder(await at.inspect(), before, stdout);
      },
      async afterSuccess(run) {
        await at.acknowledge(names[run]);
        const ca = await at.inspect();
        expect(ca).toMatchObject({ pending: false, revoked: run + 1 });
        expect(revokes(ca.published, await at.walletOf("bystander"))).toBe(false);
        before = ca.list.sequence;
      },
    });
  });

  test("publishing keeps a whole list current, with every revocation in it", async () => {
    const at = await scene(["mallory"], { revoked: ["mallory"] });
    await at.acknowledge("mallory");
    let before = 0;
    await killRepeatedly(at, scaled(2, 30), {
      stages: ORDER_STAGES,
      command: () => "ca publish --dir ca",
      afterKill: async (_, stdout) => stageOfOrder(await at.inspect(), before, stdout),
      async afterSuccess() {
        const ca = await at.inspect();
        expect(ca.pending).toBe(false);
        expect(ca.list.sequence).toBeGreaterThan(before);
        before = ca.list.sequence;
      },
    });
  });

  test("an exported file holds the old list or the new one", async () => {
    const at = await scene(["mallory"], { revoked: ["mallory"] });
    const old = readFileSync(at.path("current.list"));
    await killRepeatedly(at, scaled(2, 20), {
      stages: { "list 1": ["rename"], "list 2": [] },
      command: () => "ca export --dir ca --out current.list",
      afterKill: async () => `list ${at.listIn("current.list").header.sequence}`,
      async afterSuccess() {
        expect(at.listIn("current.list").header.sequence).toBe(2);
        writeFileSync(at.path("current.list"), old);
      },
    });
  });

  test("a pseudonym that the verifier has heard of is never used again", async () => {
    const kills = scaled(2, 50);
    const at = await scene(["alice"], { pseudonyms: 2 * kills + 1 });
    const { url, heard, expectNoReuse } = await witnessVerifier(at);
    const counts = async () => ({
      spent: (await at.walletOf("alice")).next[0],
      audits: heard.audits,
      admitted: heard.pseudonyms.length,
    });
    let before = await counts();
    await killRepeatedly(at, kills, {
      stages: { unspent: ["write"], spent: ["request"], audited: ["request"], admitted: [] },
      command: () => `client get --wallet alice.wallet ${url}`,
      async afterKill() {
        const { spent, audits, admitted } = await counts();
        if (audits === before.audits) return spent > before.spent ? "spent" : "unspent";
        expect(spent, "an audit left before its pseudonym was spent").toBe(before.spent + 1);
        return admitted > before.admitted ? "admitted" : "audited";
      },
      async afterSuccess() {
        expect(heard.pseudonyms.length).toBeGreaterThan(before.admitted);
        expectNoReuse();
        before = await counts();
      },
    });
  });
});

describe("negative control: the checks notice", () => {
  test("a revocation that was acknowledged but never reached the disk", async () => {
    const at = await scene(["mallory"]);
    await at.acknowledge("mallory");
    await expect(at.inspect()).rejects.toThrow("the acknowledged revocation of mallory was lost");
  });

  test("a disk that forgets that a pseudonym was spent", async () => {
    const at = await scene(["alice"]);
    const { url, expectNoReuse } = await witnessVerifier(at);
    copyFileSync(at.path("alice.wallet"), at.path("earlier.wallet"));
    for (const file of ["alice.wallet", "earlier.wallet"]) {
      await (await createClient({ wallet: at.path(file) }).fetch(url)).text();
    }
    expect(expectNoReuse).toThrow("a pseudonym was reused");
  });

  test("a CA that signs one seed twice", () => {
    const [first, second] = [1, 2].map((sequence) =>
      fixture({ random: seededBytes("stuck") }).list({ sequence }),
    );
    const witness = signatureWatch();
    witness(first.header);
    witness(first.header);
    expect(() => witness(second.header)).toThrow(/seed \w+ was signed twice/);
  });

  test("a half-written wallet or list", async () => {
    const at = await scene(["alice"]);
    for (const file of ["alice.wallet", "current.list"]) {
      truncateSync(at.path(file), readFileSync(at.path(file)).length - 1);
    }
    await expect(at.walletOf("alice")).rejects.toThrow("the wallet is truncated");
    expect(() => at.listIn("current.list")).toThrow("the list is truncated");
  });
});
