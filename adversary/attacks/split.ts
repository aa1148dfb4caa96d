// Split knowledge: each party tries to learn or do what takes another. Each row runs again as a control,
// with the mechanism taken away, and there the attack must win.

import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { openAuthority } from "../../src/library/authority.ts";
import { createRegistrar, openRegistrar } from "../../src/library/registrar.ts";
import { formatInvitation, parseInvitation } from "../../src/protocol/invitation.ts";
import { type Check, given, inTurn, range } from "../row.ts";
import { type Arrangement, inOffice, type Office, type Reply } from "./office.ts";

/** Whether each way of attacking won. */
type Tries = Readonly<Record<string, boolean>>;

/** A row that passes if no try wins against the product, and every try wins against the control. */
const row = (
  id: string,
  title: string,
  play: (office: Office, control: boolean) => Promise<Tries>,
): Check => ({
  id,
  title,
  async run() {
    const arrangements: Arrangement[] = ["split", "pooled"];
    const [product, control] = await inTurn(arrangements, (arrangement) =>
      inOffice(arrangement, (office) => play(office, arrangement === "pooled")),
    );
    const ways = Object.keys(product);
    const [won, duds] = [ways.filter((way) => product[way]), ways.filter((way) => !control[way])];
    const list = (some: string[]): string => (some.length > 0 ? ` (${some.join("; ")})` : "");
    return {
      passed: ways.length > 0 && won.length + duds.length === 0,
      detail: `${won.length}/${ways.length} won${list(won)}; in the control ${duds.length} did not${list(duds)}`,
    };
  },
});

const [AUTHOR, BYSTANDER] = ["Marguerite Oyelaran", "Thaddeus Wrzesniewski"];

const succeeds = (attempt: Promise<unknown>): Promise<boolean> =>
  attempt.then(
    () => true,
    (error) => {
      given(
        ["BadInput", "Invalid", "Revoked"].includes(error._tag),
        `it was refused, and did not just fail: ${error.message}`,
      );
      return false;
    },
  );

/** Two members join, and the moderator revokes one of them for what she wrote. */
async function scandal(office: Office) {
  const [author, bystander] = await office.join([AUTHOR, BYSTANDER]);
  const pseudonym = await office.post(author);
  const { status } = await office.ask("moderator", "/admin/revoke-pseudonyms", { pseudonyms: [pseudonym] });
  given(status === 200 && !(await succeeds(author.renew(office.url))), "the author is revoked");
  return { pseudonym, bystander, handles: await inTurn([AUTHOR, BYSTANDER], office.registrar.handleOf) };
}

/** The control gives the CA its orders by name. */
const operatorReads = row(
  "K1",
  "The CA's operator looks for names in its files, log and traffic",
  async (office, control) => {
    const desk = control
      ? await openAuthority({ url: office.url, token: office.adminToken })
      : office.registrar;
    const crowd = range(24).map((i) => `Zbigniew ${String(i).padStart(2, "0")}`);
    const [author] = await office.join([AUTHOR, BYSTANDER], desk);
    await author.renew(office.url, 4);
    await desk.inviteAll(crowd.map((name) => ({ name })));
    await desk.confirmInvitations(crowd);
    await desk.clients({ contains: "Zbigniew" });
    await desk.withdraw([crowd[0]]);
    await desk.revokeAll({ names: [BYSTANDER] });
    given(!(await succeeds(desk.revokeAll({ names: ["Perpetua Nobody"] }))), "a stranger cannot be revoked");
    const { name: traced } = await office.world.ca.trace(await office.post(author));
    given(
      (control ? traced : await office.registrar.identify(traced)) === AUTHOR,
      "the two together name the author",
    );

    const seen = (await office.seenByCa()).toString("latin1");
    const invitations = seen.match(/(?<=lara-invitation-v\d\.)[\w-]+/g) ?? [];
    given(invitations.length > 0, "the traffic was recorded");
    const logged = (await office.world.ca.log(1000))
      .filter(({ action }) => action === "invite")
      .map(({ detail }) => detail);
    const named = await inTurn(logged.slice(-crowd.length), async (id) =>
      control ? id : office.registrar.identify(id),
    );
    return {
      "by tracing": traced === AUTHOR,
      "members' names": /Oyelaran|Wrzesniewski|Zbigniew/i.test(seen),
      "a mistyped name": /Perpetua/i.test(seen),
      "inside invitations": invitations.some((text) => Buffer.from(text, "base64url").includes("Oyelaran")),
      "by the order of the list": named.join() === crowd.join(),
    };
  },
);

/** Whether two answers differ by more than handles, ids, times and list numbers. */
function differ(replies: readonly Reply[]): boolean {
  const blank =
    /handle-\w+|lara-invitation[\w.-]+|"(?:id|wallet|since|expires|signedAt)":"[^"]*"|"(?:sequence|bytes|padding)":\d+/g;
  return new Set(replies.map(({ status, text }) => `${status} ${text.replace(blank, "")}`)).size > 1;
}

const registrarAsks = row("K2", "A registrar asks whom the moderator revoked", async (office) => {
  const { pseudonym, handles, bystander } = await scandal(office);
  const ask = (path: string, body?: object): Promise<Reply> =>
    office.ask("registrar", `/admin/${path}`, body);
  const tells = async (path: string, body: (name: string) => object): Promise<boolean> =>
    differ(await inTurn(handles, (name) => ask(path, body(name))));
  const invite = (terms: object) => tells("invitations", (name) => ({ invitees: [{ name }], ...terms }));
  const walletOf = async (name: string) =>
    JSON.parse((await ask("clients", { names: [name] })).text).clients[0].wallets[0].id;
  const wallets = new Map(await inTurn(handles, async (name) => [name, await walletOf(name)] as const));

  const tries = {
    trace: (await ask("trace", { pseudonym })).text.includes(handles[0]),
    log: (await ask("log?limit=100")).text.includes("revoke"),
    "status counts": (await ask("status")).text.includes('"revoked":1'),
    "whole roster": (await ask("clients?state=revoked")).text.includes(handles[0]),
    roster: await tells("clients", (name) => ({ names: [name] })),
    "roster by state": await tells("clients", (name) => ({ names: [name], states: ["revoked"] })),
    "inviting again": await invite({}),
    "the first route for that": await tells("invite", (name) => ({ invitees: [{ name }] })),
    "only new": await invite({ onlyNew: true }),
    "dry invitation": await invite({ again: true, dryRun: true }),
    "dry revocation": await tells("revocations", (name) => ({ names: [name], dryRun: true })),
    "dry revocation of a wallet": await tells("revocations", (name) => ({
      wallets: [wallets.get(name)],
      dryRun: true,
    })),
  };
  // The operator can allow only the bystander another wallet.
  await inTurn(handles, (name) => succeeds(office.world.ca.invite({ name }, { again: true })));
  const withdrawal = await tells("withdraw", (name) => ({ names: [name], dryRun: true }));

  // Only the bystander can renew in the next epoch.
  await office.world.ca.rollover();
  await bystander.renew(office.url, 4);
  const through = await inTurn(
    handles,
    async (name) => /"through":(\w+)/.exec((await ask("clients", { names: [name] })).text)?.[1],
  );

  const sequence = async (): Promise<number> => (await office.world.ca.status()).list.sequence;
  const before = await sequence();
  const revocations = [await ask("revocations", { names: [handles[0]] })];
  const published = (await sequence()) > before;
  revocations.push(await ask("revocations", { names: [handles[1]] }));
  return {
    ...tries,
    "dry withdrawal": withdrawal,
    "who stopped renewing": through[0] !== through[1],
    "the answer to revoking": differ(revocations),
    "whether a list follows": !published,
  };
});

const registrarProbes = row(
  "K3",
  "A registrar enrols under members' handles, or marks one by size",
  async (office, control) => {
    const { handles } = await scandal(office);
    const ask = (path: string, body: object): Promise<Reply> =>
      office.ask("registrar", `/admin/${path}`, body);
    async function getsIn(name: string, again: boolean): Promise<boolean> {
      const { status, text } = await ask("invitations", { invitees: [{ name, pseudonyms: 4 }], again });
      return status === 200 && succeeds(office.accept(JSON.parse(text)[0].invitation));
    }
    const second = await inTurn(handles, (name) => getsIn(name, true));
    const replacement = await inTurn(handles, async (name) => {
      const { wallets } = JSON.parse((await ask("clients", { names: [name] })).text).clients[0];
      const { status } = await ask("revocations", { wallets: wallets.map(({ id }: { id: string }) => id) });
      given(status === 200, "a registrar can revoke a wallet");
      return getsIn(name, false);
    });
    const marked = (terms: object, pseudonyms: number) =>
      succeeds(office.registrar.inviteAll([{ name: "Newcomer", pseudonyms }], terms));
    // In the control the invitation is by name, and its bearer may ask for less.
    const desk = control ? office.world.ca : office.registrar;
    const [{ invitation = "" }] = await desk.inviteAll([{ name: "Latecomer", pseudonyms: 4 }]);
    const terms = Result.getOrThrow(parseInvitation(nodeCrypto, Redacted.make(invitation)));
    const edited = Redacted.value(formatInvitation(nodeCrypto, { ...terms, pseudonyms: 3 }));
    return {
      "marking a member by editing her invitation": await succeeds(office.accept(edited)),
      "a second wallet": second[0] !== second[1],
      "a wallet in place of one that it revoked": replacement[0] !== replacement[1],
      "marking a member by size": await marked({}, 900_000),
      "marking a member by a cap": await marked({ capped: true }, 4),
    };
  },
);

const moderatorAsks = row(
  "K4",
  "A moderator asks whose a pseudonym is, and whether two are one client's",
  async (office) => {
    const [author, bystander] = await office.join([AUTHOR, BYSTANDER]);
    const [first, second, others] = await inTurn([author, author, bystander], office.post);
    const ask = (path: string, body?: object): Promise<Reply> =>
      office.ask("moderator", `/admin/${path}`, body);
    const revocations = await inTurn([first, second, others], async (pseudonym) => {
      const reply = await ask("revoke-pseudonyms", { pseudonyms: [pseudonym] });
      given(
        reply.status === 200 && !reply.text.includes("handle-"),
        "the pseudonym is revoked, and nobody named",
      );
      return reply;
    });
    const sequences = revocations.map(({ text }) => JSON.parse(text).list.sequence);
    given(new Set(sequences).size === 3, "each revocation gets a list, even one that adds nothing");
    const learns = async (path: string, body?: object): Promise<boolean> =>
      (await ask(path, body)).text.includes("handle-");
    return {
      trace: await learns("trace", { pseudonym: first }),
      log: await learns("log?limit=100"),
      roster: (await learns("clients")) || (await learns("clients", {})),
      "status counts": (await ask("status")).text.includes('"revoked":2'),
      "the answer to revoking": differ(revocations.slice(0, 2)) || differ(revocations.slice(1)),
    };
  },
);

const exceeds = row("K5", "A registrar and a moderator give orders that are not theirs", async (office) => {
  const [member] = await office.join([AUTHOR]);
  await office.world.enrol("staff");
  const [pseudonym, handle] = [await office.post(member), await office.registrar.handleOf(AUTHOR)];
  const shared = {
    tokens: { name: "mine", role: "administrator" },
    "tokens/withdraw": { name: "mine" },
    configure: { quota: 5 },
    publish: {},
    rotate: {},
    epochs: {},
    invitations: { invitees: [{ name: "a plain name" }] },
    withdraw: { names: ["staff"] },
    revocations: { names: ["staff"] },
    revoke: { names: [handle] },
  };
  const orders = {
    registrar: { ...shared, "revoke-pseudonyms": { pseudonyms: [pseudonym] } },
    moderator: shared,
  };
  const tries: Record<string, boolean> = {};
  for (const party of ["registrar", "moderator"] as const) {
    for (const [path, body] of Object.entries(orders[party])) {
      tries[`${party}: ${path}`] = (await office.ask(party, `/admin/${path}`, body)).status === 200;
    }
  }
  return tries;
});

/** The control is a registrar that forgets: it gives her a new handle each time. */
const comesBack = row(
  "K6",
  "A member revoked for abuse asks the registrar to let her back in",
  async (office, control) => {
    await scandal(office);
    async function getsIn(name: string, terms: object = {}): Promise<boolean> {
      const dir = office.world.path();
      if (control) await createRegistrar({ dir });
      const desk = control
        ? await openRegistrar({ dir, url: office.url, token: office.adminToken })
        : office.registrar;
      const enrolment = desk
        .inviteAll([{ name, pseudonyms: 4 }], terms)
        .then(([{ invitation }]) => office.accept(invitation));
      return succeeds(enrolment).finally(() => control && desk.close());
    }
    return {
      "by her name": await getsIn(AUTHOR),
      "in another spelling": await getsIn(` ${AUTHOR.toUpperCase()}`),
      "as a new hire": await getsIn(AUTHOR, { onlyNew: true }),
      "for a lost laptop": await getsIn(AUTHOR, { again: true }),
      "after a withdrawal": await office.registrar.withdraw([AUTHOR]).then(() => getsIn(AUTHOR)),
    };
  },
);

/** K1 to K6. */
export const SPLIT_KNOWLEDGE: readonly Check[] = [
  operatorReads,
  registrarAsks,
  registrarProbes,
  moderatorAsks,
  exceeds,
  comesBack,
];
