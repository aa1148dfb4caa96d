// What must hold of commands that are killed and repeated, the bounds of the search, and what it must reach.
import { DEEP } from "../../support/depth.ts";
import { ALICE, type Fact, type Office, type Plan, SIZE, type Task } from "./commands.ts";
import type { Claim } from "./search.ts";

export const plans = {
  /** Epochs and keys, with a client that renews. */
  epochs: {
    tasks: ["invite", "rollover", "rollover", "rotate", ...(DEEP ? (["rotate", "rollover"] as const) : [])],
    kills: 2,
    applicants: ["laptop"],
  },
  /** One name, whose invitations two wallets compete for. */
  invitations: {
    tasks: ["invite", "invite again", "withdraw", "revoke", "revoke wallet"],
    kills: DEEP ? 3 : 1,
    applicants: ["laptop", "phone"],
  },
} satisfies Record<string, Plan>;

const aliceIn = ({ registry }: Office) => registry.clients.get(ALICE);
const count = (tasks: readonly Task[], task: Task): number => tasks.filter((one) => one === task).length;

export function invariantsOf({ tasks }: Plan) {
  const begun = ({ left }: Office, task: Task): number => count(tasks, task) - count(left, task);
  return {
    /** However often it is killed, one command begins at most one epoch, or adds at most one key. */
    repeatsAreHarmless: {
      state: (office) =>
        office.registry.epoch <= 1 + begun(office, "rollover") &&
        office.registry.keys.length <= 1 + begun(office, "rotate"),
    },

    /** The key that a rotation reports is on record, and its first epoch has no pseudonyms under an older key. */
    keysComeFirst: {
      step: (fact, office) =>
        fact._tag !== "Reported" ||
        fact.task !== "rotate" ||
        (office.registry.keys.at(-1).fromEpoch === fact.reply.fromEpoch &&
          !aliceIn(office)?.issued.some(({ epoch }) => epoch >= fact.reply.fromEpoch)),
    },

    /** When an invitation is reported, even as skipped, any that the CA holds open was written down. */
    noLostInvitation: {
      step(fact, office) {
        const open = fact._tag === "Reported" && fact.task.startsWith("invite") && aliceIn(office).invitation;
        return !open || office.written.includes(open.digest);
      },
    },

    /** A code enrols one wallet, and none once it is withdrawn. */
    oneCodeOneWallet: {
      step: (fact, { used, withdrawn }) =>
        fact._tag !== "Granted" || !fact.enrolled || ![...used, ...withdrawn].includes(fact.code),
    },

    /** No resending and no renewal takes a wallet past its invitation's size. */
    sizeIsKept: { state: (office) => !aliceIn(office)?.issued.some(({ count }) => count > SIZE) },

    /** A revoked wallet gets nothing, and no other wallet is told that it is revoked. */
    onlyTheRevokedAreBarred: {
      step(fact, office) {
        if (fact._tag === "Granted") return !office.barred.includes(fact.wallet);
        const told = fact._tag === "Refused" && fact.why.startsWith("the client is revoked");
        return !told || begun(office, "revoke") > 0;
      },
    },
  } satisfies Record<string, Claim<Office, Fact>>;
}

const reports = (task: Task, when): Claim<Office, Fact> => ({
  step: (fact) => fact._tag === "Reported" && fact.task === task && when(fact),
});

export const witnesses = {
  epochs: {
    bothEpochsBegin: { state: ({ registry, kills }) => registry.epoch === 3 && kills === 0 },
    rotationRepeated: reports("rotate", ({ reply }) => !reply.added),
    /** A limit: if a rollover dies between its report and its confirmation, the next is taken for a repeat. */
    rolloverSwallowed: {
      state: ({ registry, left, running }) => !running && left.length === 0 && registry.epoch === 2,
    },
  },
  invitations: {
    skippedOnRepeat: reports(
      "invite",
      ({ reply, after }) => reply[0].outcome === "skipped" && after.kills === 0,
    ),
    resent: { step: (fact) => fact._tag === "Granted" && fact.code !== undefined && !fact.enrolled },
    ownerOutlivesWallet: {
      step: (fact, { barred }) =>
        fact._tag === "Granted" && fact.wallet === "phone" && barred.includes("laptop"),
    },
  },
};
