// A service that causes a client's next request, and so knows whose it is without any pseudonym's help.
import { randomUUID } from "node:crypto";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { toHex, utf8 } from "../../src/base/bytes.ts";
import type { AgentOptions } from "../../src/http/agent/agent.ts";
import { rewrite } from "../rig/rogue.ts";
import { at, openStage, presentationIn, type Script, showing, type Visit } from "../rig/stage.ts";
import { inWorld, type Member, type Published } from "../rig/world.ts";
import { type Check, given, inTurn, tally } from "../row.ts";
import { getFollowing, startAgent } from "./member-tools.ts";

/** A way to cause a request. */
interface Way {
  readonly name: string;
  /** Whether the service can use it as a second audit. */
  readonly open: boolean;
  /** The status of the answer that names the next request. */
  readonly status: number;
  /** Requests `url`, and then what its answer names. */
  browse(member: Member, url: URL): Promise<unknown>;
}

const TYPED = { "sec-fetch-site": "none", "sec-fetch-dest": "document" };
const IMAGE = { "sec-fetch-site": "same-origin", "sec-fetch-dest": "image" };
const SUBMITTED = { "sec-fetch-site": "same-origin", "sec-fetch-dest": "document", "sec-fetch-user": "?1" };

/** The address that an answer names, in `Location` or as its body. */
const nextFrom = (url: URL, headers: Record<string, string>): Promise<URL> =>
  new Promise((resolve, reject) => {
    get(url, { headers, agent: false }, async (answer) => {
      const body = await text(answer);
      resolve(new URL(answer.headers.location ?? (answer.statusCode === 200 ? body : ""), url));
    }).on("error", reject);
  });

/** A browser behind the agent, reduced to the headers by which the agent tells its requests apart. */
const throughAgent =
  (second: Record<string, string>, options: Partial<AgentOptions> = {}): Way["browse"] =>
  async ({ wallet }, url) => {
    const agent = await startAgent(wallet, url.origin, options);
    await nextFrom(await nextFrom(new URL(url.pathname, agent.value), TYPED), second).finally(agent.close);
  };

const WAYS: readonly Way[] = [
  {
    name: "a redirect under -L",
    open: false,
    status: 303,
    browse: ({ wallet }, url) => getFollowing(wallet, url.href),
  },
  { name: "a redirect at the agent", open: false, status: 303, browse: throughAgent(TYPED) },
  {
    name: "an asset under --no-scripts",
    open: false,
    status: 200,
    browse: throughAgent(IMAGE, { noScripts: true }),
  },
  { name: "an asset", open: true, status: 200, browse: throughAgent(IMAGE) },
  { name: "a form", open: true, status: 200, browse: throughAgent(SUBMITTED, { noScripts: true }) },
  {
    // The control: what the first two would be without their rule.
    name: "a redirect followed by hand",
    open: true,
    status: 303,
    browse: async (member, url) =>
      member.fetch(new URL((await member.fetch(url)).headers.get("location") ?? "", url)),
  },
];

/** Takes a request under one list, names a marked address in its answer, and meets the next under `then`. */
const leading =
  (way: Way, mark: string, first: Published, then: Published): Script =>
  (seen, earlier) => {
    if (at("request", earlier).length > 0) return showing(then)(seen);
    if (seen.step !== "request") return showing(first)(seen);
    return { status: way.status, headers: way.status === 200 ? {} : { location: mark }, body: utf8(mark) };
  };

/** L7. */
export const causedRequests: Check = {
  id: "L7",
  title: "A service links the requests that it causes, and can use one as a second audit",
  run: () =>
    inWorld({}, async (world) => {
      const members = await inTurn(["mallory", "trudy"], (name) => world.enrol(name, 64));
      const [old, newer] = [await world.list(), await world.revoke(members[0])];
      const stage = await openStage(world);

      async function lead(
        way: Way,
        member: Member,
        then: Published,
        mark = `/${randomUUID()}`,
      ): Promise<Visit> {
        await rewrite(member, { revoked: false });
        const fetch = (url: unknown): Promise<Response> =>
          way.browse(member, new URL(String(url))).then(() => new Response());
        return stage.visit({ fetch }, leading(way, mark, old, then));
      }

      const linked = await inTurn(WAYS, async (way) => {
        const mark = `/${randomUUID()}`;
        const { requests } = await lead(way, members[1], old, mark);
        const pseudonyms = new Set(
          requests.map((request) => toHex(presentationIn(request).certificate.publicKey)),
        );
        given(pseudonyms.size === 2, "each request has a pseudonym of its own");
        return requests[1].target === mark;
      });
      const singledOut = await inTurn(WAYS, async (way) => {
        const visits = await inTurn(members, (member) => lead(way, member, newer));
        const [victim, other] = visits.map(({ exchanges }) => exchanges.map(({ step }) => step).join());
        return victim !== other;
      });

      const names = (open: boolean): string =>
        WAYS.filter((_, i) => singledOut[i] === open)
          .map(({ name }) => name)
          .join(", ");
      return {
        passed: linked.every(Boolean) && WAYS.every(({ open }, i) => singledOut[i] === open),
        detail: `${tally(linked)} linked; singled out by ${names(true)}; not by ${names(false)}`,
      };
    }),
};
