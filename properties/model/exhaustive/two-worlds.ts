// Two worlds in lockstep. They differ only in who makes some attempts, and every other choice is the same.

import type { Claim, System } from "./search.ts";
import { systemOf } from "./system.ts";
import { viewOf } from "./view.ts";
import type { Bounds, Fact, Machines, Move, State } from "./world.ts";

export interface Game extends Bounds {
  readonly attempts: readonly string[];
  /** The client behind each attempt in the second world. */
  readonly exchanged: readonly string[];
}

export interface Pair {
  readonly left: State;
  readonly right: State;
}

/** How a step went in each world. It is missing from one in which it cannot be taken. */
export interface Outcome {
  readonly left?: Move;
  readonly right?: Move;
}

function labelled(system: System<State, Fact>, state: State): Map<string, Move> {
  const moves = [...system.moves(state)];
  const byLabel = new Map(moves.map((move) => [move.label, move]));
  if (byLabel.size < moves.length) throw new Error("two steps share a label, so one would go unexplored");
  return byLabel;
}

/** `waived` drops one half of the premise, to show that it is needed. */
export function twoWorlds(game: Game, machines: Machines, waived?: "list" | "wallet"): System<Pair, Outcome> {
  const first = systemOf(game, machines);
  const second = systemOf({ ...game, attempts: game.exchanged }, machines);

  /**
   * The premise: an exchanged attempt is served only lists that revoke neither of its two clients, and
   * neither starts nor spends once either wallet has learnt, in another attempt, that it is revoked.
   */
  function allowed({ left, right }: Pair, { attempt, fact }: Move): boolean {
    if (attempt === undefined || game.attempts[attempt] === game.exchanged[attempt]) return true;
    const clients = [game.attempts[attempt], game.exchanged[attempt]];
    const { stage, machine } = left.attempts[attempt];
    const listed = fact?._tag === "Challenged" && clients.some((name) => fact.under.revokes.includes(name));
    const knows =
      (stage === "unborn" || machine?._tag === "Spending") &&
      (left.wallets[clients[0]].revoked || right.wallets[clients[1]].revoked);
    return (!listed || waived === "list") && (!knows || waived === "wallet");
  }

  return {
    initial: { left: first.initial, right: second.initial },
    key: ({ left, right }) => `${first.key(left)} ${second.key(right)}`,
    *moves(pair) {
      const lefts = labelled(first, pair.left);
      const rights = labelled(second, pair.right);
      for (const [label, either] of new Map([...lefts, ...rights])) {
        if (!allowed(pair, either)) continue;
        const [left, right] = [lefts.get(label), rights.get(label)];
        const state = left && right ? { left: left.state, right: right.state } : pair;
        yield { label, state, fact: { left, right } };
      }
    },
  };
}

const publicPart = (fact?: Fact): string | undefined => {
  if (fact?._tag === "Ended") return fact.outcome;
  return fact?._tag === "Refused" ? fact.why : fact?._tag;
};

/** Every step can be taken in both worlds, ends alike in both, and leaves the same view. */
export const indistinguishable: Claim<Pair, Outcome> = {
  step: ({ left, right }) => !!left && !!right && publicPart(left.fact) === publicPart(right.fact),
  state: ({ left, right }) => viewOf(left) === viewOf(right),
};
