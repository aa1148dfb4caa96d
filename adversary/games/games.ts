// The games and their controls as rows. Each encoder is scored by itself, so that a leak under one is not
// diluted by the others.
import { ENCODERS, type EncoderName } from "../../src/list/encoder.ts";
import { inWorld } from "../rig/world.ts";
import { type Check, inTurn } from "../row.ts";
import { DISTINGUISHERS, NAMES, type Name } from "./distinguishers.ts";
import * as leaks from "./leaks.ts";
import { auditability, backwardUnlinkability, type Game, unlinkability } from "./rules.ts";
import { advantage, describe, detectable, exceeds, type Score, trialsToCatch } from "./statistics.ts";

/** For each encoder at scale 1: enough to catch a distinguisher that wins every trial. */
const TRIALS = 32;

/** A longer game is spread over several worlds, so that wallets and records stay small. */
const TRIALS_IN_A_WORLD = 512;

/** The least scale at which a game catches an advantage. */
export const scaleToCatch = (least: number): number => Math.ceil(trialsToCatch(least) / TRIALS);

/** How one distinguisher fared under one encoder. */
interface Result {
  readonly encoder: EncoderName;
  readonly name: Name;
  readonly score: Score;
}

async function resultsOf(play: Game, leak: leaks.Leak, trials: number): Promise<Result[]> {
  const results = await inTurn(ENCODERS, async (encoder) => {
    const wins = NAMES.map(() => 0);
    for (let left = trials; left > 0; left -= TRIALS_IN_A_WORLD) {
      const played = await inWorld({ encoder }, (world) =>
        play(world, Math.min(left, TRIALS_IN_A_WORLD), leak),
      );
      NAMES.forEach((name, i) => {
        wins[i] += played.filter((trial) => DISTINGUISHERS[name](trial) === trial.first).length;
      });
    }
    return NAMES.map((name, i) => ({ encoder, name, score: { wins: wins[i], trials } }));
  });
  return results.flat().sort((a, b) => Math.abs(advantage(b.score)) - Math.abs(advantage(a.score)));
}

/** Passes if no distinguisher beats chance under any encoder. The report gives the luckiest under each. */
export const game = (id: string, title: string, play: Game): Check => ({
  id,
  title,
  async run(scale) {
    const trials = scale * TRIALS;
    const results = await resultsOf(play, {}, trials);
    const luckiest = ENCODERS.map((encoder) => results.filter((result) => result.encoder === encoder)[0]);
    return {
      passed: !results.some(({ score }) => exceeds(score)),
      detail: [
        ...luckiest.map(({ encoder, name, score }) => `${encoder}: advantage ${describe(score)} (${name})`),
        `a run of this size catches an advantage of ${detectable(trials).toFixed(2)}`,
      ].join("\n       "),
    };
  },
});

/** A control, and the distinguishers that it shows to work. */
type Control = Check & { readonly winners: readonly Name[] };

/** Fires if each winner beats chance under every encoder, in the shortest game that the product plays. */
const control = (id: string, title: string, play: Game, leak: leaks.Leak, ...winners: Name[]): Control => ({
  id,
  title,
  winners,
  async run() {
    const results = (await resultsOf(play, leak, TRIALS)).filter(({ name }) => winners.includes(name));
    const { encoder, name, score } = results[results.length - 1];
    return {
      passed: results.every((result) => exceeds(result.score)),
      detail: `advantage ${describe(score)} (the least of ${results.length}: ${name}, under ${encoder})`,
    };
  },
});

const leakyClient = (id: string, how: string, leak: leaks.Leak, ...winners: Name[]): Control =>
  control(id, `G1, with a client that ${how}`, unlinkability, leak, ...winners);

/** The games, against the product. */
export const GAMES: readonly Check[] = [
  game("G1", "Unlinkability", unlinkability),
  game("G2", "Backward unlinkability", backwardUnlinkability),
  game("G3", "Auditability under an old list", auditability),
];

/** The same games and distinguishers, against leaky stand-ins. */
export const GAME_CONTROLS: readonly Control[] = [
  leakyClient("C2", "reuses a pseudonym", leaks.pseudonymReuse, "shared bytes", "similar bits"),
  leakyClient("C3", "keeps its connection", leaks.keptConnection, "same connection"),
  leakyClient("C4", "caches the list", leaks.listCache(1), "skipped step"),
  leakyClient("C5", "returns entity tags", leaks.conditionalRequest, "header values"),
  control(
    "C6",
    "G2, with a CA that reuses a seed",
    backwardUnlinkability,
    leaks.seedReuse,
    "token in a list",
  ),
  control("C7", "G3, with a CA that reuses a seed", auditability, leaks.seedReuse, "token in a list"),
  leakyClient("C8", "always asks one decoy query", leaks.decoyQuery, "same query"),
  leakyClient("C9", "pads a header to its name's length", leaks.paddedHeader, "names and sizes"),
];
