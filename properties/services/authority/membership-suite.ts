// Running a membership. The same tests run on SQLite, on PostgreSQL and over HTTP.
import { join as path } from "node:path";
import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import { CLIENT_STATES } from "../../../src/library/authority.ts";
import { createClient } from "../../../src/library/client.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { claim, join, pseudonymOf } from "./members.ts";
import { dump, onDatabase } from "./storage-tools.ts";

/** `setUp` gives a `deployment`, with the `options` that open its database and the `admin` to give orders to. */
export function membershipSuite(setUp: (settings?: object) => Promise<object>): void {
  const named = (...names: string[]) => names.map((name) => ({ name, pseudonyms: 2 }));
  const walletsOf = async (admin, name) => (await admin.clients({ names: [name] })).clients[0].wallets;

  test("the roster shows every state, and each filter finds just what it shows", async () => {
    const { admin, client } = await setUp();
    await client("lapsed", 2);
    await admin.rollover();
    await client("due", 2);
    await admin.rollover();
    for (const name of ["enrolled", "revoked", "Robbed"]) await client(name, 2);
    await admin.inviteAll(named("invited", "uninvited", "Émile_100%"));
    await admin.inviteAll(named("expired"), { days: 1e-9 });
    await admin.withdraw(["uninvited"]);
    await admin.revokeAll({ names: ["revoked"], wallets: [(await walletsOf(admin, "robbed"))[0].id] });

    const { clients, next } = await admin.clients();
    expect([
      next,
      ...clients.map(({ name, state }) => (name === state ? name : `${name}: ${state}`)),
    ]).toEqual([
      undefined,
      ...["due", "enrolled", "expired", "invited", "lapsed", "revoked", "Robbed: uninvited", "uninvited"],
      "Émile_100%: invited",
    ]);
    expect(clients.slice(0, 5).map(({ wallets }) => wallets[0]?.through)).toEqual([
      3,
      4,
      undefined,
      undefined,
      null,
    ]);
    for (const state of CLIENT_STATES)
      expect((await admin.clients({ states: [state] })).clients).toEqual(
        clients.filter((one) => one.state === state),
      );
    expect(await admin.status()).toMatchObject({ clients: 5, revoked: 1, invited: 2 });

    const found = async (query) => (await admin.clients(query)).clients.map(({ name }) => name);
    expect(await found({ contains: "INVITED", states: ["uninvited", "due"] })).toEqual(["uninvited"]);
    for (const contains of ["E\u0301MILE", "%", "_"])
      expect(await found({ contains })).toEqual(["Émile_100%"]);
    expect(await found({ names: ["ROBBED", "nobody", "due"] })).toEqual(["due", "Robbed"]);
    expect([await found({ names: [] }), await found({ states: [] })]).toEqual([[], []]);

    const pages = [await admin.clients({ limit: 3 })];
    while (pages.at(-1).next) pages.push(await admin.clients({ limit: 3, after: pages.at(-1).next }));
    expect([pages.length, pages.flatMap((page) => page.clients)]).toEqual([3, clients]);
    for (const bad of [{ limit: 0 }, { limit: 10_001 }, { contains: "\0" }, { states: ["gone"] }])
      expect(await tagOf(admin.clients(bad))).toBe("BadInput");
  });

  test("inviting the staff list again reaches only the newcomer, and says what it replaces", async () => {
    const { admin, client, home } = await setUp();
    await client("alice", 2);
    const [bob] = await admin.inviteAll(named("bob"));
    await admin.inviteAll(named("carol"), { provisional: true });
    const staff = named("Alice", "bob", "carol", "dave");
    expect((await failureOf(admin.inviteAll(staff))).message).toContain("`onlyNew`");

    const outcomes = async (options) =>
      (await admin.inviteAll(staff, options)).map(
        ({ outcome, invitation }) => `${outcome} ${typeof invitation}`,
      );
    expect(await outcomes({ onlyNew: true, provisional: true })).toEqual([
      ...["skipped undefined", "skipped undefined", "replaced string", "invited string"],
    ]);
    await admin.confirmInvitations(["carol", "dave"]);
    expect(await outcomes({ onlyNew: true })).toEqual(Array(4).fill("skipped undefined"));
    expect(await join(admin, bob.invitation, path(home, "bob"))).toMatchObject({ remaining: 2 });
  });

  test("a withdrawn invitation is dead, and its name is not", async () => {
    const { admin, home } = await setUp();
    const first = await admin.invite({ name: "alice", pseudonyms: 2 });
    expect(await admin.withdraw(["ALICE"])).toEqual([{ name: "alice", withdrawn: true }]);
    expect(await admin.withdraw(["alice"])).toEqual([{ name: "alice", withdrawn: false }]);
    expect((await failureOf(join(admin, first, path(home, "a")))).message).toContain("withdrawn");
    await join(admin, await admin.invite({ name: "alice", pseudonyms: 2 }), path(home, "b"));
  });

  test("a dry run answers as the order would, and changes nothing", async () => {
    const { admin, client, dir, options } = await setUp();
    const pseudonym = await pseudonymOf((await client("alice", 2)).wallet);
    await admin.inviteAll(named("bob"));
    const [{ id }] = await walletsOf(admin, "alice");
    const before = await dump(dir, options);
    const dry = { dryRun: true };

    expect(await admin.inviteAll(named("bob", "carol"), dry)).toEqual([
      { name: "bob", outcome: "replaced", was: "invited" },
      { name: "carol", outcome: "invited", was: "new" },
    ]);
    expect(await admin.withdraw(["bob"], dry)).toEqual([{ name: "bob", withdrawn: true }]);
    expect(await admin.revokeAll({ names: ["Bob"], wallets: [id] }, dry)).toEqual({
      revoked: [
        { name: "bob", already: false },
        { name: "alice", wallet: id, already: false },
      ],
    });
    expect(await admin.revokePseudonyms([pseudonym], dry)).toEqual({});
    expect(await tagOf(admin.revokeAll({ names: ["nobody"] }, dry))).toBe("BadInput");
    expect(await dump(dir, options)).toEqual(before);
  });

  test("a stolen wallet is refused, its owner is not, and a later revocation of the owner lists each once", async () => {
    const { admin, client, verifier, distribute, home } = await setUp();
    const laptop = await client("alice", 8);
    const [{ id }] = await walletsOf(admin, "alice");
    const phone = { name: "alice", wallet: path(home, "phone"), pseudonyms: 4 };
    await admin.enrol(phone, { again: true });
    const { url } = await verifier();

    expect((await admin.revokeAll({ wallets: [id] })).list.tokens).toBe(8);
    await distribute();
    expect(await tagOf(claim(admin, laptop.wallet, {}))).toBe("Revoked");
    expect(await tagOf(laptop.fetch(url))).toBe("Revoked");
    expect((await createClient(phone).fetch(url)).status).toBe(200);
    expect((await admin.enrol(phone)).remaining).toBe(4);
    expect(await admin.revokeAll({ wallets: [id] })).toMatchObject({
      revoked: [{ already: true }],
      list: { sequence: 2 },
    });
    expect((await admin.rollover()).tokens).toBe(8);
    expect((await admin.revoke("alice")).tokens).toBe(8 + 4);
  });

  test("a revocation by pseudonym names nobody, nor tells whether two pseudonyms are one client's", async () => {
    const { admin, client } = await setUp();
    const [alice, bob] = [
      await pseudonymOf((await client("alice", 2)).wallet),
      await pseudonymOf((await client("bob", 3)).wallet),
    ];
    const answers = [
      await admin.revokePseudonyms([alice]),
      await admin.revokePseudonyms([alice]),
      await admin.revokePseudonyms([` ${bob}\n`], { walletOnly: true }),
    ];
    expect(answers.map(({ list }) => [list.sequence, list.tokens])).toEqual([
      [2, 2],
      [3, 2],
      [4, 5],
    ]);
    expect((await admin.log(3)).map(({ detail }) => detail)).toEqual([alice, alice, bob]);
    expect((await admin.clients()).clients.map(({ state }) => state)).toEqual(["revoked", "uninvited"]);
    expect((await failureOf(admin.revokePseudonyms([alice, "AAAA"]))).message).toContain("pseudonym");
  });

  test("an invitation gives what it says when resent, and if capped, at every renewal", async () => {
    const { admin, home } = await setUp();
    for (const capped of [false, true]) {
      const wallet = path(home, `${capped}`);
      const invitation = await admin.invite({ name: `${capped}`, pseudonyms: 20 }, { capped });
      await join(admin, invitation, wallet);
      expect(await claim(admin, wallet, { invitation, want: 25, held: [[1, 20]] })).toEqual([
        "0..20",
        "0..20",
      ]);
      const renewed = await claim(admin, wallet, { want: 25, held: [[1, 20]] });
      expect(renewed).toEqual(capped ? ["20..20", "0..20"] : ["20..45", "0..25"]);
      expect((await walletsOf(admin, `${capped}`))[0].cap).toBe(capped ? 20 : null);
    }
  });

  test("a refused or replayed application needs no write lock, and a new one does", async () => {
    const { admin, client, dir, options, home } = await setUp();
    const [alice, bob] = [await client("alice", 2), await client("bob", 2)];
    const replaced = await admin.invite({ name: "carol" });
    await admin.invite({ name: "carol" });
    await admin.revoke("bob");
    const ended: string[] = [];
    let waiting: Promise<unknown>;
    const meanwhile = Effect.promise(async () => {
      expect(await tagOf(join(admin, replaced, path(home, "carol")))).toBe("BadInput");
      expect(await tagOf(claim(admin, bob.wallet, {}))).toBe("Revoked");
      expect(await claim(admin, alice.wallet, { want: 2 })).toEqual(["0..2", "0..2"]);
      waiting = claim(admin, alice.wallet, { want: 3 }).then(() => ended.push("application"));
      await new Promise((resolve) => setTimeout(resolve, 100));
      ended.push("lock");
    });
    await onDatabase(dir, options, ({ transaction }) => transaction(meanwhile));
    await waiting;
    expect(ended).toEqual(["lock", "application"]);
  });

  test("settings change with a new list, once, and bad ones change nothing", async () => {
    const { admin, client } = await setUp({ encoder: "hbfa", levels: 3, rate: 1e-4 });
    const { wallet } = await client("alice", 2);
    for (const _twice of [1, 2])
      expect((await admin.configure({ encoder: "bloom", quota: 3 })).sequence).toBe(2);
    expect((await failureOf(admin.configure({ levels: 3, quota: 9 }))).message).toContain("levels");
    expect(await admin.status()).toMatchObject({ encoder: "bloom", rate: 1e-4, quota: 3 });
    expect(await claim(admin, wallet, { want: 9 })).toEqual(["0..3", "0..3"]);
  });
}
