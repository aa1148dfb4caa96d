// A bounded world as a system to search.
import * as Administrator from "../../../src/protocol/administrator.ts";
import * as Authority from "../../../src/protocol/authority.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { authorityMoves } from "./authority-moves.ts";
import { clientMoves } from "./client-moves.ts";
import { shapeOf } from "./intern.ts";
import type { System } from "./search.ts";
import { verifierMoves } from "./verifier-moves.ts";
import { type Bounds, type Fact, HOSTILE, type Machines, type State, trust } from "./world.ts";

export function systemOf(bounds: Bounds, machines: Machines): System<State, Fact> {
  const { attempts = [], drafts = 0, renewals = [], crashes = 0, falsePositives = 0 } = bounds;
  const ca = authorityMoves(bounds, machines);
  const parties = [ca.moves, verifierMoves(bounds, machines), clientMoves(bounds, machines)];
  const post = { machine: Verifier.start(), open: [], pending: [], honoured: [], newest: 0, barred: [] };
  const unborn = { stage: "unborn", verifier: undefined, machine: undefined, verdict: undefined } as const;

  return {
    initial: ca.found({
      registry: { ...Authority.initial, keys: trust.keys },
      orders: bounds.orders.map(() => Administrator.start),
      doomed: [],
      drafts: [],
      layers: [],
      lists: [],
      storing: [],
      grants: [],
      wallets: {},
      posts: Object.fromEntries(
        bounds.verifiers.filter((name) => name !== HOSTILE).map((name) => [name, post]),
      ),
      attempts: attempts.map((client) => ({ client, ...unborn, exposed: [] })),
      admitted: [],
      left: { drafts, renewals, crashes, falsePositives, intrusions: 1 },
    }),
    moves: (state) => parties.flatMap((moves) => moves(state)),
    key: shapeOf,
  };
}
