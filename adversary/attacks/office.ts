// A CA behind its HTTP server, with a registrar and a moderator, and a record of all that crosses the wire.
import { readdir, readFile } from "node:fs/promises";
import { request } from "node:http";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type { Authority } from "../../src/authority/authority.ts";
import { serveCa } from "../../src/http/ca/server.ts";
import { listen } from "../../src/http/listen.ts";
import { type Client, createClient } from "../../src/library/client.ts";
import { createRegistrar, openRegistrar } from "../../src/library/registrar.ts";
import { acquire } from "../../src/library/scoped.ts";
import { inWorld, type World } from "../rig/world.ts";

/** `split`: each party has the token of its role. `pooled`, the control: each has `admin.token`. */
export type Arrangement = "split" | "pooled";

/** An answer of the CA's. */
export interface Reply {
  readonly status: number;
  readonly text: string;
}

const PSEUDONYMS = 4;

async function open(world: World, arrangement: Arrangement, origin: string, adminToken: string) {
  const traffic: Buffer[] = [];
  const url = await world.serve((incoming, outgoing) => {
    traffic.push(Buffer.from(`${incoming.url} ${incoming.rawHeaders}`));
    const { method, headers } = incoming.on("data", (data) => traffic.push(data));
    const forwarded = request(origin + incoming.url, { method, headers }, (answer) =>
      answer
        .on("data", (data) => traffic.push(data))
        .pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
  });
  const split = arrangement === "split";
  const tokens = {
    registrar: split
      ? await world.ca.issueToken({ name: "hr", role: "registrar", pseudonyms: PSEUDONYMS })
      : adminToken,
    moderator: split ? await world.ca.issueToken({ name: "forum", role: "moderator" }) : adminToken,
  };
  const dir = world.path();
  await createRegistrar({ dir });
  const registrar = await openRegistrar({ dir, url, token: tokens.registrar });
  const verifier = await world.verifier(await world.list());

  /** Makes a wallet from an invitation. */
  async function accept(invitation = ""): Promise<Client> {
    const client = createClient({ wallet: world.path(), stepTimeout: 120 });
    await client.enrol(url, invitation);
    return client;
  }

  return {
    world,
    url,
    registrar,
    accept,
    adminToken,
    /** What a party hears if it speaks to the CA with tools of its own. With no `body` it gets. */
    async ask(party: keyof typeof tokens, path: string, body?: object): Promise<Reply> {
      const headers = { authorization: `Bearer ${tokens[party]}`, "content-type": "application/json" };
      const response = await fetch(url + path, {
        headers,
        method: body ? "POST" : "GET",
        body: JSON.stringify(body),
      });
      return { status: response.status, text: await response.text() };
    },
    /** Invites people through the registrar, or another who takes names, and has each enrol. */
    async join(
      names: readonly string[],
      through: Pick<typeof registrar, "inviteAll"> = registrar,
    ): Promise<Client[]> {
      const invited = await through.inviteAll(names.map((name) => ({ name, pseudonyms: PSEUDONYMS })));
      const members: Client[] = [];
      for (const { invitation } of invited) members.push(await accept(invitation));
      return members;
    },
    /** Has a member write something, and returns the pseudonym that the moderator sees on it. */
    post: async (member: Client): Promise<string> =>
      (await (await member.fetch(verifier.url)).json()).pseudonym,
    /** The CA's files, its log among them, and its traffic. */
    async seenByCa(): Promise<Buffer> {
      const home = join(world.home, "ca");
      const files = await Promise.all((await readdir(home)).map((file) => readFile(join(home, file))));
      return Buffer.concat([...files, ...traffic]);
    },
  };
}

/** What `inOffice` sets up. */
export type Office = Awaited<ReturnType<typeof open>>;

/** Runs `play` in an office of its own. */
export const inOffice = <A>(arrangement: Arrangement, play: (office: Office) => Promise<A>): Promise<A> =>
  inWorld({}, async (world) => {
    const token = (await readFile(join(world.home, "ca", "admin.token"), "utf8")).trim();
    const server = await acquire(
      Effect.tap(listen({ port: 0 }), (listener) =>
        serveCa(world.ca.effect as Authority, Redacted.make(token), listener),
      ),
    );
    const office = await open(world, arrangement, server.value.url, token);
    return play(office).finally(() => Promise.all([office.registrar.close(), server.close()]));
  });
