// Every administrator's command that changes anything, killed and repeated. With the 200 of kill.test.ts, the
// deep run makes more than 2,000 kills. Those that need PostgreSQL are in properties/outside/postgres.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { createAuthority, createClient, openAuthority } from "../../../src/library/index.ts";
import { decodeList } from "../../../src/list/list.ts";
import { pseudonymOf } from "../../services/authority/members.ts";
import { dump, onDatabase } from "../../services/authority/storage-tools.ts";
import { must } from "../../support/fixture.ts";
import { inline } from "../../support/inline-cli.ts";
import { killAndRepeat, type Order, serving } from "./kill-and-repeat.ts";
import { loadWallet, revokes } from "./scene.ts";

const template = mkdtempSync(join(tmpdir(), "lara-test-"));
const WALLETS = ["alice", "laptop", "bob"];
const facts = { LAPTOP: "", PSEUDONYM: "" };

// Alice has two wallets, Bob has one, and Carol is invited.
beforeAll(async () => {
  const ca = await createAuthority({ dir: join(template, "ca"), threads: 0, rate: 1e-9 });
  const enrol = (name, file) =>
    ca.enrol({ name, pseudonyms: 4, wallet: join(template, `${file}.wallet`) }, { again: true });
  await enrol("alice", "laptop");
  facts.LAPTOP = (await ca.clients()).clients[0].wallets[0].id;
  await enrol("alice", "alice");
  await enrol("bob", "bob");
  facts.PSEUDONYM = await pseudonymOf(join(template, "bob.wallet"));
  await ca.invite({ name: "carol" });
  await ca.close();
  await inline(template, "ca backup --dir ca --out backup");
  writeFileSync(join(template, "staff.txt"), "alice\ncarol\ndave\nerin\n");
  writeFileSync(join(template, "revoked.txt"), "bob\n");
  return () => rmSync(template, { recursive: true });
});

/** What matters of a CA. `ca.pub` is read first, since opening the CA would mend it. */
async function summary(dir: string, name = "ca") {
  const publicKey = readFileSync(join(dir, name, "ca.pub"), "utf8");
  const ca = await openAuthority({ dir: join(dir, name), threads: 0 });
  try {
    const status = await ca.status();
    expect(status).toMatchObject({ publicKey, pending: false, list: { epoch: status.epoch } });
    await ca.exportList(join(dir, "checked.list"));
    const trust = must(parseTrust(nodeCrypto, publicKey));
    const list = must(decodeList(nodeCrypto, trust, readFileSync(join(dir, "checked.list"))));
    const wallets = await Promise.all(WALLETS.map((file) => loadWallet(join(dir, `${file}.wallet`))));
    return {
      ...status,
      keys: trust.keys.length,
      listed: WALLETS.filter((_, i) => revokes(list, wallets[i])),
      roster: (await ca.clients()).clients.map(
        ({ name, state, wallets }) => `${name} ${state} ${wallets.length}`,
      ),
    };
  } finally {
    await ca.close();
  }
}

const is = (expected: object, name?: string) => async (dir: string) => {
  expect(await summary(dir, name)).toMatchObject(expected);
  expect(readdirSync(dir).filter((file) => file.endsWith(".partial"))).toEqual([]);
};

const ROSTER = ["alice enrolled 2", "bob enrolled 1", "carol invited 0"];
const HIRED = { roster: [...ROSTER, "dave enrolled 1", "erin enrolled 1"] };

/** The invitations that were written down are the ones that work. */
const invitationsWork = (expected: object) => async (dir: string) => {
  const { url, close } = await serving(dir);
  for (const name of ["dave", "erin"]) {
    const invitation = readFileSync(join(dir, `out/${name}.invitation`), "utf8");
    await createClient({ wallet: join(dir, `${name}.wallet`) }).enrol(url, invitation);
  }
  await close();
  await is(expected)(dir);
};

const V1 = new URL("../../formats/v1/ca", import.meta.url);
const AT_REPORT = [["report"]];
const rollover = { unrepeatable: true, check: is({ epoch: 2 }) };
const rotate = { check: is({ keys: 2, nextKeyEpoch: 3 }) };
const revoke = (...listed: string[]) => is({ listed });

const ORDERS: Order[] = [
  {
    command: "ca init --dir new --quota 7",
    aims: [["INSERT INTO lists"], ["report"]],
    unrepeatable: true,
    check: is({ quota: 7, keys: 1, roster: [] }, "new"),
  },
  {
    command: "registrar init --dir names",
    aims: AT_REPORT,
    unrepeatable: true,
    async check(dir) {
      await inline(dir, "ca invite --dir ca --registrar names dave --out dave.invitation");
      expect(await inline(dir, "registrar handle --dir names dave")).toMatch(/^handle-/);
    },
  },
  {
    command: "ca configure --dir ca --encoder bloom",
    aims: [],
    check: is({ encoder: "bloom", list: { tokens: 0 } }),
  },
  {
    command: "ca invite --dir ca --from staff.txt --only-new --pseudonyms 2 --out out",
    aims: [["COMMIT", "rename"]],
    check: invitationsWork(HIRED),
  },
  {
    command: "ca invite REMOTE --from staff.txt --only-new --pseudonyms 2 --out out",
    aims: [],
    check: invitationsWork(HIRED),
  },
  {
    command: "ca invite REMOTE --registrar names --from staff.txt --only-new --out out",
    token: "desk.token",
    aims: [],
    async prepare(dir) {
      await inline(dir, "registrar init --dir names");
      await inline(dir, "ca token issue --dir ca desk --role registrar --pseudonyms 2 --out desk.token");
    },
    // The registrar knows none of the four, and gives each one handle.
    check: invitationsWork({ clients: 2 + 2, invited: 1 + 2 }),
  },
  {
    command: "ca enroll --dir ca --from staff.txt --only-new --pseudonyms 2 --wallet out",
    aims: [],
    async check(dir) {
      for (const name of ["dave", "erin"])
        expect(await createClient({ wallet: join(dir, `out/${name}.wallet`) }).status()).toMatchObject({
          remaining: 2,
        });
      await is(HIRED)(dir);
    },
  },
  {
    command: "ca withdraw --dir ca carol",
    aims: [],
    check: is({ roster: ROSTER.with(2, "carol uninvited 0") }),
  },
  { command: "ca revoke --dir ca --wallet LAPTOP", aims: [["INSERT INTO lists"]], check: revoke("laptop") },
  { command: "ca revoke --dir ca --pseudonym PSEUDONYM", aims: [], check: revoke("bob") },
  { command: "ca revoke REMOTE alice", killServer: true, aims: [], check: revoke("alice", "laptop") },
  { command: "ca rollover --dir ca", aims: [["INSERT INTO lists"], ["report"]], ...rollover },
  { command: "ca rollover --dir ca --to 2", aims: [], ...rollover, unrepeatable: false },
  { command: "ca rollover REMOTE", aims: AT_REPORT, ...rollover },
  { command: "ca rollover REMOTE", killServer: true, aims: [], ...rollover },
  { command: "ca rotate --dir ca", aims: [["COMMIT", "rename"]], ...rotate },
  { command: "ca rotate REMOTE", killServer: true, aims: [], ...rotate },
  {
    command: "ca token issue --dir ca desk --role moderator --out desk.token",
    aims: [],
    async check(dir) {
      const { url, close } = await serving(dir);
      await inline(
        dir,
        `ca revoke --url ${url} --token-file desk.token --pseudonym ${facts.PSEUDONYM}`,
      ).finally(close);
      await revoke("bob")(dir);
    },
  },
  {
    command: "ca token withdraw --dir ca desk",
    aims: [],
    prepare: (dir) => inline(dir, "ca token issue --dir ca desk --role moderator --out desk.token"),
    async check(dir) {
      const tokens = JSON.parse(await inline(dir, "ca token list --dir ca --json"));
      expect(tokens).toMatchObject([{ name: "desk", withdrawn: expect.any(String) }]);
    },
  },
  {
    command: "ca backup --dir ca --out copy",
    aims: [["VACUUM"]],
    unrepeatable: true,
    check: is({ roster: ROSTER }, "copy"),
  },
  {
    command:
      "ca restore --from backup --dir restored --after 9 --epoch 2 --revoke-from revoked.txt --revoke-wallet LAPTOP",
    aims: AT_REPORT,
    unrepeatable: true,
    check: is(
      { epoch: 2, listed: ["laptop", "bob"], list: { sequence: 10 }, unconfirmed: false },
      "restored",
    ),
  },
  {
    // The first command on a CA of version 1 migrates it.
    command: "ca status --dir v1",
    aims: [["CREATE INDEX roster"]],
    prepare: async (dir) => cpSync(V1, join(dir, "v1"), { recursive: true }),
    async check(dir) {
      const unharmed = join(dir, "unharmed");
      cpSync(V1, unharmed, { recursive: true });
      await inline(dir, "ca status --dir unharmed");
      expect(await dump(join(dir, "v1"), {})).toEqual(await dump(unharmed, {}));
      const integrity = await onDatabase(join(dir, "v1"), {}, ({ sql, run }) =>
        run(sql`PRAGMA integrity_check`),
      );
      expect(integrity).toMatchObject([{ integrity_check: "ok" }]);
    },
  },
];

const filledIn = (order: Order): Order => ({
  ...order,
  command: order.command.replace(/LAPTOP|PSEUDONYM/g, (word) => facts[word]),
});

test.for(ORDERS.map((order) => [`${order.command}${order.killServer ? ", whose server dies" : ""}`, order]))(
  "%s",
  ([, order]) => killAndRepeat(template, filledIn(order), Math.ceil(1800 / ORDERS.length)),
);

test("negative control: a kill that leaves a rollover confirmed but not reported is noticed", async () => {
  const command = "ca rollover --dir ca";
  const order = { command, aims: [], ...rollover, prepare: (dir: string) => inline(dir, command) };
  await expect(killAndRepeat(template, order, 0)).rejects.toThrow("to match object { epoch: 2 }");
});
