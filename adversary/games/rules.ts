// The privacy games. In each trial a hidden coin picks which of two clients visits a hostile verifier.
import { randomInt, randomUUID } from "node:crypto";
import type { Client } from "../../src/library/client.ts";
import { HANG_UP, openStage, type Script, type Stage, showing } from "../rig/stage.ts";
import { inWorld, type Member, type Published, underEachEncoder, type World } from "../rig/world.ts";
import { type Check, given, inTurn, range } from "../row.ts";
import { DISTINGUISHERS, type Name, type Trial, type View } from "./distinguishers.ts";
import * as leaks from "./leaks.ts";
import { advantage, describe, exceeds, type Score, scoreOf } from "./statistics.ts";

/** A trial, and its answer: true if the visitor was client 0. */
type Played = Trial & { readonly first: boolean };

/** Plays some trials in a world. */
type Game = (world: World, trials: number, leak?: leaks.Leak) => Promise<Played[]>;

/** Follows the protocol, and offers the client everything by which HTTP could remember it. */
const baiting =
  (list: Published): Script =>
  (seen) => {
    const move = showing(list)(seen);
    const bait = {
      etag: `"${randomUUID()}"`,
      "set-cookie": `id=${randomUUID()}`,
      "cache-control": "max-age=86400",
    };
    return { ...move, headers: { ...move.headers, ...bait } };
  };

interface Table {
  readonly stage: Stage;
  readonly members: readonly Member[];
  readonly clients: readonly Client[];
  /** A completed visit. */
  watch(client: number, list: Published): Promise<View>;
}

async function seat(world: World, pseudonyms: number, leak: leaks.Leak): Promise<Table> {
  const members = await inTurn(["alice", "bob"], (name) => world.enrol(name, pseudonyms));
  const clients = members.map((member) => leak.client?.(member) ?? member);
  const stage = await openStage(world);
  return {
    stage,
    members,
    clients,
    async watch(client, list) {
      const { ending, exchanges } = await stage.visit(clients[client], baiting(list));
      given(ending === "admitted", "a client that the list clears goes through");
      return exchanges;
    },
  };
}

/** Before each trial the verifier sees both clients, under different lists, and now and then breaks off an audit. */
const unlinkability: Game = async (world, trials, leak = {}) => {
  const { stage, clients, watch } = await seat(world, Math.ceil(2.25 * trials), leak);
  const lists = [await world.list(), await world.republish()];
  return inTurn(range(trials), async (trial) => {
    const [zero, one] = await inTurn([0, 1], async (client) => {
      const view = await watch(client, lists[client]);
      if (leak.client || trial % 4 > 0) return view;
      const cut = await stage.visit(clients[client], (seen, earlier) =>
        seen.step === "audit" ? HANG_UP : baiting(lists[0])(seen, earlier),
      );
      return [...view, ...cut.exchanges];
    });
    const coin = randomInt(2);
    return { known: [zero, one], unknown: await watch(coin, lists[0]), lists, first: coin === 0 };
  });
};

/** Client 0 is revoked, and all visits are under the list from before that. */
const aroundRevocation =
  (visits: "before" | "after"): Game =>
  async (world, trials, leak = {}) => {
    const { members, watch } = await seat(world, trials + 1, leak);
    const old = await world.list();
    const lists = [old];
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

const scoreFor = (name: Name, played: readonly Played[]): Score =>
  scoreOf(played.map((trial) => DISTINGUISHERS[name](trial) === trial.first));

/** The product passes if no distinguisher does better than chance. The report gives the luckiest. */
const game = (id: string, title: string, play: Game, trials: number): Check => ({
  id,
  title,
  async run(scale) {
    const played = (await underEachEncoder((world) => play(world, scale * trials))).flat();
    const scores = (Object.keys(DISTINGUISHERS) as Name[])
      .map((name) => ({ name, score: scoreFor(name, played) }))
      .sort((a, b) => Math.abs(advantage(b.score)) - Math.abs(advantage(a.score)));
    return {
      passed: !scores.some(({ score }) => exceeds(score)),
      detail: `advantage ${describe(scores[0].score)} (largest of ${scores.length}: ${scores[0].name})`,
    };
  },
});

/** Enough for a distinguisher that wins every trial to be significant. */
const CONTROL_TRIALS = 32;

/** The control fires if each named distinguisher beats chance, by the same test that the product must pass. */
const control = (id: string, title: string, play: Game, leak: leaks.Leak, ...names: Name[]): Check => ({
  id,
  title,
  async run() {
    const played = await inWorld({ encoder: "bloom" }, (world) => play(world, CONTROL_TRIALS, leak));
    const scores = names.map((name) => scoreFor(name, played));
    return {
      passed: scores.every((score) => exceeds(score)),
      detail: `advantage ${describe(scores[0])} (${names.join(", ")})`,
    };
  },
});

/** The games, against the product. */
export const GAMES: readonly Check[] = [
  game("G1", "Unlinkability", unlinkability, 16),
  game("G2", "Backward unlinkability", aroundRevocation("before"), 20),
  game("G3", "Auditability under an old list", aroundRevocation("after"), 20),
];

/** The same games and distinguishers, against leaky stand-ins. */
export const GAME_CONTROLS: readonly Check[] = [
  control(
    "C2",
    "G1, with a client that reuses a pseudonym",
    unlinkability,
    leaks.pseudonymReuse,
    "shared bytes",
    "similar bits",
  ),
  control(
    "C3",
    "G1, with a client that keeps its connection",
    unlinkability,
    leaks.keptConnection,
    "same connection",
  ),
  control("C4", "G1, with a client that caches the list", unlinkability, leaks.listCache, "skipped step"),
  control(
    "C5",
    "G1, with a client that returns entity tags",
    unlinkability,
    leaks.conditionalRequest,
    "header values",
  ),
  control(
    "C6",
    "G2, with a CA that reuses a seed",
    aroundRevocation("before"),
    leaks.seedReuse,
    "token in a list",
  ),
  control(
    "C7",
    "G3, with a CA that reuses a seed",
    aroundRevocation("after"),
    leaks.seedReuse,
    "token in a list",
  ),
];
