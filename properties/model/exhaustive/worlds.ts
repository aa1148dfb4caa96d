// The bounded worlds. One with everything at once is out of reach, so each spends its states on one theme.
import type { WitnessName } from "./witnesses.ts";
import { type Bounds, HOSTILE } from "./world.ts";

export interface World {
  readonly bounds: Bounds;
  /** What the long run changes. */
  readonly deep: Partial<Bounds>;
  readonly reaches: readonly WitnessName[];
}

const clients = ["alice", "bob"];

export const worlds = {
  /** Two clients at once, at an honest and a hostile verifier, across three lists. */
  handshakes: {
    bounds: {
      clients,
      pseudonyms: 2,
      verifiers: ["north", HOSTILE],
      orders: ["revoke alice", "refresh"],
      lists: 3,
      attempts: clients,
    },
    deep: { replays: true },
    reaches: [
      "admitted",
      "threeLists",
      "learnsRevoked",
      "catchesLie",
      "revokedPassesStaleVerifier",
      "revokedAfterPresenting",
      "swapDuringRedemption",
    ],
  },

  /** Presentations relayed and replayed among verifiers that crash. */
  replays: {
    bounds: {
      clients,
      pseudonyms: 2,
      verifiers: ["north", "south", HOSTILE],
      orders: ["revoke alice"],
      lists: 2,
      attempts: ["alice"],
      crashes: 1,
      replays: true,
    },
    deep: { orders: ["revoke alice", "rollover"], lists: 3 },
    reaches: [
      "spentNonceRefused",
      "relayRefused",
      "otherMethodRefused",
      "otherTargetRefused",
      "otherNonceRefused",
      "rollbackRefused",
      "clientCrashes",
    ],
  },

  /** One attempt that meets false positives and starts again, over a list that is audited in rounds. */
  retries: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 3,
      verifiers: ["north", HOSTILE],
      orders: ["revoke alice", "refresh"],
      lists: 3,
      attempts: ["alice"],
      restarts: 1,
      falsePositives: 1,
      encoding: { encoder: "hbfa", levels: 2 },
    },
    deep: { pseudonyms: 5, restarts: 2, falsePositives: 2 },
    reaches: ["survivesFalsePositive", "presentsAfterRestart", "endsAfterRequest", "runsOut"],
  },

  /** A verifier that draws as many pseudonyms as it can from one attempt. */
  spending: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 6,
      verifiers: [HOSTILE],
      orders: ["revoke alice"],
      lists: 2,
      attempts: ["alice"],
      restarts: 1,
    },
    deep: { pseudonyms: 8, restarts: 2 },
    reaches: ["spendsAllItMay"],
  },

  /** A client with two wallets, one of which is stolen and revoked alone. */
  theft: {
    bounds: {
      clients: ["alice", "alice's laptop"],
      pseudonyms: 2,
      verifiers: ["north"],
      orders: ["cancel alice's laptop", "revoke alice"],
      lists: 3,
      attempts: ["alice"],
      renewals: ["alice's laptop"],
      intruder: "alice's laptop",
    },
    deep: { orders: ["cancel alice's laptop", "revoke alice", "rollover"], lists: 4 },
    reaches: ["ownerOutlivesWallet", "intruderFoundInList", "renewalRefused"],
  },

  /** A verifier that drains its lists, under a handshake and a hostile client. */
  grace: {
    bounds: {
      clients: ["alice", "mallory"],
      pseudonyms: 1,
      verifiers: ["north"],
      orders: ["revoke mallory", "rollover"],
      lists: 3,
      attempts: ["alice"],
      intruder: "mallory",
      grace: true,
    },
    deep: { pseudonyms: 2, restarts: 1, crashes: 1, replays: true },
    reaches: ["revokedPassesInGrace", "threeListsHonoured", "swapDuringRedemption"],
  },

  /** A later epoch whose lists have lower numbers. */
  numbers: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 2,
      verifiers: ["north", HOSTILE],
      orders: ["refresh", "renumber", "revoke alice"],
      lists: 4,
      attempts: ["alice"],
      restarts: 1,
    },
    deep: { crashes: 1 },
    reaches: ["lowerNumberTaken", "rollbackRefused"],
  },

  /** Two attempts and a renewal on one wallet, across a change of epoch. */
  wallet: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 1,
      verifiers: [HOSTILE],
      orders: ["revoke alice", "rollover"],
      lists: 3,
      attempts: ["alice", "alice"],
      renewals: ["alice"],
      encoding: { encoder: "redactable" },
    },
    deep: { pseudonyms: 2, renewals: ["alice", "alice"] },
    reaches: ["overlapOnOneWallet", "disclosesInSecondEpoch", "runsOut"],
  },

  /** A hostile client against two verifiers, across a revocation, a renewal, an epoch and a crash. */
  intruder: {
    bounds: {
      clients: ["alice", "mallory"],
      pseudonyms: 1,
      verifiers: ["north", "south"],
      orders: ["revoke mallory", "rollover"],
      lists: 3,
      renewals: ["mallory"],
      crashes: 1,
      intruder: "mallory",
      encoding: { encoder: "bloom" },
    },
    deep: { orders: ["revoke mallory", "rollover", "rollover"], lists: 4 },
    reaches: [
      "intruderFoundInList",
      "otherEpochRefused",
      "forgedCertificateRefused",
      "deviantProofRefused",
      "renewalRefused",
    ],
  },

  /** The CA in its smallest steps: drafts that race each other, orders, a renewal and a crash. */
  drafts: {
    bounds: {
      clients,
      pseudonyms: 1,
      verifiers: [],
      orders: ["revoke alice", "rollover"],
      lists: 3,
      drafts: 2,
      renewals: ["alice"],
      crashes: 1,
    },
    deep: { orders: ["revoke alice", "revoke bob", "rollover"] },
    reaches: [
      "secondSignatureRefused",
      "overtakenDraftRefused",
      "outdatedDraftRefused",
      "listLostInCrash",
      "revokedWithGrantInFlight",
    ],
  },

  /** An attempt under lists of one to three layers. */
  layers: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 2,
      verifiers: ["north", HOSTILE],
      orders: ["revoke alice", "refresh", "refresh"],
      lists: 3,
      attempts: ["alice"],
      encoding: { encoder: "layered" },
    },
    deep: { pseudonyms: 3, restarts: 1, falsePositives: 1 },
    reaches: ["disclosesUnderThreeLayers", "stoppedByLowerLayer"],
  },

  /** A hostile client under such lists, which cheats in one layer or leaves one out. */
  stacks: {
    bounds: {
      clients: ["mallory"],
      pseudonyms: 1,
      verifiers: ["north"],
      orders: ["revoke mallory", "refresh"],
      lists: 3,
      intruder: "mallory",
      encoding: { encoder: "layered" },
    },
    deep: { orders: ["revoke mallory", "refresh", "rollover"], lists: 4, grace: true, crashes: 1 },
    reaches: ["intruderFoundInList", "deviantProofRefused"],
  },

  /** Layers in their smallest steps: merges and tops that race each other, orders and a crash. */
  merges: {
    bounds: {
      clients: ["alice"],
      pseudonyms: 1,
      verifiers: [],
      orders: ["revoke alice", "refresh"],
      lists: 3,
      drafts: 2,
      crashes: 1,
      encoding: { encoder: "layered" },
    },
    deep: { orders: ["revoke alice", "refresh", "rollover"] },
    reaches: ["gapRefused", "secondSealRefused", "listOnMergedLayer", "listLostInCrash"],
  },
} satisfies Record<string, World>;
