// The bounds of the two-world games.
import { DEEP } from "../../support/depth.ts";
import type { Game } from "./two-worlds.ts";
import { HOSTILE } from "./world.ts";

const base = {
  clients: ["alice", "bob"],
  pseudonyms: 8,
  verifiers: [HOSTILE],
  orders: ["revoke alice", "refresh"],
  lists: 3,
} as const;

export const games = {
  /** Is the second attempt by the client that made the first? */
  "same or another": {
    ...base,
    attempts: ["alice", "alice"],
    exchanged: ["alice", "bob"],
    ...(DEEP && { verifiers: ["north", HOSTILE], orders: ["revoke alice", "rollover"] }),
  },
  /** Which attempt is by the client that is later revoked? */
  "which is which": {
    ...base,
    verifiers: ["north", HOSTILE],
    attempts: ["alice", "bob"],
    exchanged: ["bob", "alice"],
    ...(DEEP && { orders: ["revoke alice", "revoke bob", "refresh"], replays: true }),
  },
  /** Do layers that later lists name again give away more? */
  "with layers": {
    ...base,
    attempts: DEEP ? ["alice", "alice"] : ["alice"],
    exchanged: DEEP ? ["alice", "bob"] : ["bob"],
    restarts: 1,
    encoding: { encoder: "layered" },
  },
  /** Does starting again give away more? */
  "with restarts": {
    ...base,
    attempts: ["alice"],
    exchanged: ["bob"],
    restarts: DEEP ? 3 : 2,
  },
} satisfies Record<string, Game>;
