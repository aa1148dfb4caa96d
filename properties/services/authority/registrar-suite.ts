// Tokens and the registrar, on either kind of database.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, onTestFinished, test } from "vitest";
import { backUp, restore } from "../../../src/authority/backup.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { createRegistrar, openAuthority, openRegistrar } from "../../../src/library/index.ts";
import { makeRegistrar } from "../../../src/registrar/registrar.ts";
import { openStore } from "../../../src/registrar/store.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { served } from "../../support/served.ts";

const people = (...names) => names.map((name) => ({ name }));
const states = ({ clients }) => Object.fromEntries(clients.map(({ name, state }) => [name, state]));

/** `database` gives the URL of a new PostgreSQL database, or undefined for SQLite. */
export function registrarSuite(database: () => Promise<string | undefined>) {
  async function office() {
    const databaseUrl = await database();
    const site = await served({ databaseUrl });
    const token = await site.remote.issueToken({ name: "hr", role: "registrar", pseudonyms: 2 });
    const open = async (dir) => {
      const registrar = await openRegistrar({ dir, url: site.url, token });
      onTestFinished(registrar.close);
      return registrar;
    };
    const names = join(site.home, "names");
    await createRegistrar({ dir: names, databaseUrl: await database() });
    return { ...site, databaseUrl, names, open, registrar: await open(names), registrarToken: token };
  }

  test("a token works until it is replaced or withdrawn, and the log names it", async () => {
    const { remote, ca, url, dir, home, databaseUrl, registrarToken } = await office();
    const issue = () => remote.issueToken({ name: "ops", role: "administrator" });
    const [lost, token] = [await issue(), await issue()];
    const publish = async (token) => (await openAuthority({ url, token })).publish();
    expect((await failureOf(publish(lost))).message).toContain("refused the token");
    await publish(token);
    expect(await ca.log(1)).toMatchObject([{ actor: "token:ops@127.0.0.1", action: "publish" }]);
    expect((await failureOf(remote.issueToken({ name: "ops", role: "moderator" }))).message).toContain(
      "another name",
    );
    expect(await tagOf(remote.issueToken({ name: "a\nb", role: "moderator" }))).toBe("BadInput");

    // The role on record counts, and not the one that a token claims.
    const forged = registrarToken.replace("registrar", "administrator");
    expect((await failureOf(publish(forged))).message).toContain("refused the token");
    const moderator = await remote.issueToken({ name: "forum", role: "moderator" });
    expect(await failureOf(publish(moderator))).toMatchObject({
      _tag: "BadInput",
      message: expect.stringContaining("may not"),
    });

    const run = (effect) => Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));
    await run(backUp(dir, join(home, "copy"), { databaseUrl }));
    expect(readFileSync(join(home, "copy", "ca.db")).includes(token.slice(-20))).toBe(false);
    const withdrawn = await remote.withdrawToken("ops");
    expect(await remote.withdrawToken("ops")).toEqual(withdrawn);
    expect((await failureOf(publish(token))).message).toContain("withdrawn");
    expect((await remote.tokens()).filter(({ withdrawn }) => withdrawn)).toEqual([withdrawn]);

    await run(restore(join(home, "copy"), join(home, "restored"), { after: 9 }, { threads: 0 }));
    const restored = await openAuthority({ dir: join(home, "restored"), threads: 0 });
    onTestFinished(restored.close);
    expect((await restored.tokens()).map(({ withdrawn }) => withdrawn !== null)).toEqual([true, true, true]);
  });

  test("a registrar invites, lists, withdraws and revokes by name", async () => {
    const { registrar, ca, url, newcomer } = await office();
    const [ira, tom] = await registrar.inviteAll(people("Ira", "Tom", "Saga", "Pat"), { caUrl: url });
    await newcomer("ira").enrol(ira.invitation);
    await newcomer("tom").enrol(tom.invitation);
    expect(await registrar.withdraw(["PAT"])).toEqual([{ name: "Pat", withdrawn: true }]);
    expect(await registrar.revokeAll({ names: ["tom"] })).toMatchObject({
      revoked: [{ name: "Tom", already: false }],
    });
    expect(await tagOf(newcomer("tom").renew())).toBe("Revoked");
    const all = { Ira: "enrolled", Tom: "revoked", Saga: "invited", Pat: "uninvited" };
    expect(states(await registrar.clients())).toEqual(all);
    expect(states(await registrar.clients({ contains: "A", states: ["invited", "revoked"] }))).toEqual({
      Saga: "invited",
    });
    const first = await registrar.clients({ limit: 3 });
    const second = await registrar.clients({ limit: 3, after: first.next });
    expect([{ ...states(first), ...states(second) }, second.clients.length, second.next]).toEqual([
      all,
      1,
      undefined,
    ]);

    expect((await failureOf(registrar.inviteAll(people("Ira")))).message).toMatch(/^"Ira" has/);
    expect(await tagOf(registrar.inviteAll(people("Tom")))).toBe("Revoked");
    expect((await failureOf(registrar.revokeAll({ names: ["Ira", "Nobody"] }))).message).toContain(
      '"Nobody"',
    );
    const outcomes = await registrar.inviteAll(people("Ira", "Tom", "Saga", "Pat", "Kit"), {
      onlyNew: true,
      dryRun: true,
    });
    expect(outcomes.map(({ was }) => was)).toEqual(["enrolled", "revoked", "invited", "uninvited", "new"]);
    expect(await tagOf(registrar.handleOf("Kit"))).toBe("BadInput");

    // A stolen laptop: the registrar revokes it, and the operator allows another.
    const [{ id, since }] = (await registrar.clients({ names: ["Ira"] })).clients[0].wallets;
    expect(since).toBeNull();
    expect((await failureOf(registrar.revokeAll({ wallets: ["Ira"] }))).message).toContain("16 hexadecimal");
    await registrar.revokeAll({ wallets: [id] });
    expect((await registrar.clients({ names: ["Ira"] })).clients[0].wallets).toMatchObject([
      { id, revoked: true },
    ]);
    await newcomer("ira2").enrol(
      url,
      await ca.invite({ name: await registrar.handleOf("Ira"), pseudonyms: 2 }),
    );
    expect(await tagOf(newcomer("ira").renew())).toBe("Revoked");
  });

  test("a registrar that is cut off at any step can name every handle, and repeat its order", async () => {
    const { registrar, names, ca } = await office();
    const cutOff = (order) =>
      Effect.flatMap(openStore(names), (store) => {
        const dying =
          (give) =>
          (...args) =>
            Effect.andThen(give(...args), Effect.interrupt);
        return order(
          makeRegistrar(store, {
            inviteAll: dying(ca.effect.inviteAll),
            revokeAll: dying(ca.effect.revokeAll),
          }),
        );
      }).pipe(Effect.scoped, Effect.runPromiseExit);

    await cutOff((desk) => desk.inviteAll(people("Ira"), { provisional: true }));
    const [{ name: handle }] = (await ca.clients()).clients;
    expect(await registrar.identify(handle)).toBe("Ira");
    expect(await registrar.inviteAll(people("Ira"), { onlyNew: true })).toMatchObject([
      { outcome: "replaced" },
    ]);
    await cutOff((desk) => desk.revokeAll({ names: ["Ira"] }));
    await registrar.revokeAll({ names: ["Ira"] });
    expect([states(await registrar.clients()), states(await ca.clients())]).toEqual([
      { Ira: "revoked" },
      { [handle]: "revoked" },
    ]);
  });

  test("no slip with a registrar's directory gives a member a second handle", async () => {
    const { home, dir, databaseUrl, open } = await office();
    const [now, old, other] = ["now", "old", "other"].map((name) => join(home, name));
    await createRegistrar({ dir: now });
    await createRegistrar({ dir: other });
    cpSync(now, old, { recursive: true });
    const handles = [];
    for (const registrar of [await open(now), await open(old), await open(other)]) {
      await registrar.inviteAll(people("Ira"));
      handles.push(await registrar.handleOf("Ira"));
    }
    expect([handles[1] === handles[0], handles[2] === handles[0]]).toEqual([true, false]);

    const why = async (attempt) => (await failureOf(attempt)).message;
    expect(await why(open(join(home, "mistyped")))).toContain("holds no registrar");
    expect(await why(createRegistrar({ dir: now }))).toContain("already");
    expect(await why(createRegistrar({ dir }))).toContain("holds a CA");
    if (databaseUrl)
      expect(await why(createRegistrar({ dir: join(home, "shared"), databaseUrl }))).toContain("a CA's");
    rmSync(join(now, "registrar.key"));
    expect(await why(createRegistrar({ dir: now }))).toContain("restore");
  });
}
