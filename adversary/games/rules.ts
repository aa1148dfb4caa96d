// The privacy games. In each trial a hidden coin picks which of two clients visits a hostile verifier.
import { randomInt, randomUUID } from "node:crypto";
import * as Result from "effect/Result";
import { checked } from "../../src/base/invalid.ts";
import { type Move, openStage, type Script, showing } from "../rig/stage.ts";
import type { Member, Published, World } from "../rig/world.ts";
import { given, inTurn, range } from "../row.ts";
import type { Trial, View } from "./distinguishers.ts";
import type { Leak } from "./leaks.ts";

/** A trial, and its answer: true if the visitor was client 0. */
export type Played = Trial & { readonly first: boolean };

/** Plays some trials in a world, with the product or with a leaky stand-in. */
export type Game = (world: World, trials: number, leak: Leak) => Promise<Played[]>;

/** Follows the protocol, and offers the client everything by which HTTP could remember it. */
const baiting =
  (list: Published): Script =>
  (seen) => {
    const move = Result.getOrElse(
      checked(() => showing(list)(seen)),
      (): Move => ({ status: 400 }),
    );
    const bait = {
      etag: `"${randomUUID()}"`,
      "set-cookie": `id=${randomUUID()}`,
      "cache-control": "max-age=86400",
    };
    return { ...move, headers: { ...move.headers, ...bait } };
  };

interface Table {
  readonly members: readonly Member[];
  /** The list that the game starts from, and every later one. */
  readonly lists: Published[];
  /** A completed visit. */
  watch(client: number, list: Published): Promise<View>;
  /** A visit that the verifier ends at its first query. */
  cut(client: number, list: Published): Promise<View>;
}

async function seat(world: World, pseudonyms: number, leak: Leak): Promise<Table> {
  const members = await inTurn(["alice", "bob"], (name) => world.enrol(name, pseudonyms));
  const lists = [await world.list()];
  // A first list has one layer. The game starts from one with three, whose lower two the later lists name again.
  if (lists[0].layers) {
    await world.republish();
    lists[0] = await world.republish();
    given(lists[0].layers?.length === 3, "the list has three layers");
  }
  const clients = members.map((member) => leak.client?.(member, lists) ?? member);
  const stage = await openStage(world);
  return {
    members,
    lists,
    async watch(client, list) {
      const { ending, exchanges } = await stage.visit(clients[client], baiting(list));
      given(ending === "admitted", "a client that the list clears goes through");
      return exchanges;
    },
    async cut(client, list) {
      const script: Script = (seen, earlier) =>
        seen.step === "audit" ? { status: 503 } : baiting(list)(seen, earlier);
      return (await stage.visit(clients[client], script)).exchanges;
    },
  };
}

/**
 * G1. Before each trial the verifier knows each client's last visit: client 0's was under the trial's list,
 * and client 1's under another. Now and then it has also broken off an audit by each.
 */
export const unlinkability: Game = async (world, trials, leak) => {
  const { lists, watch, cut } = await seat(world, 3 * trials, leak);
  lists.push(await world.republish());
  const last = await inTurn([0, 1], (client) => watch(client, lists[client]));
  return inTurn(range(trials), async (trial) => {
    if (trial % 16 === 0) {
      for (const client of [0, 1]) last[client] = [...last[client], ...(await cut(client, lists[0]))];
    }
    const [zero, one] = last;
    const coin = randomInt(2);
    const unknown = await watch(coin, lists[0]);
    // The coin is shown after each trial, so a visit by client 0 is a known one in the next.
    last[coin] = coin === 0 ? unknown : await watch(1, lists[1]);
    return { known: [zero, one], unknown, lists, first: coin === 0 };
  });
};

/** Client 0 is revoked, and all visits are under the list from before that. */
const aroundRevocation =
  (visits: "before" | "after"): Game =>
  async (world, trials, leak) => {
    const { members, lists, watch } = await seat(world, trials + 1, leak);
    const [old] = lists;
    const revoke = async (): Promise<unknown> =>
      lists.push(await (leak.revoke?.(world, members[0]) ?? world.revoke(members[0])));

    const known = [await watch(0, old), await watch(1, old)] as const;
    if (visits === "after") await revoke();
    const played = await inTurn(range(trials), async () => {
      const coin = randomInt(2);
      return { known, unknown: await watch(coin, old), lists, first: coin === 0 };
    });
    if (visits === "before") await revoke();
    lists.push(await world.republish());
    return played;
  };

/** G2. */
export const backwardUnlinkability: Game = aroundRevocation("before");

/** G3. */
export const auditability: Game = aroundRevocation("after");
