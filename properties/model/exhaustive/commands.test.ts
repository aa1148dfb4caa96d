import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { step } from "../../../src/protocol/authority.ts";
import { DEEP } from "../../support/depth.ts";
import { ALICE, type Fact, type Office, officeOf, type Plan, SIZE, type Task } from "./commands.ts";
import { type Claim, conclude, search } from "./search.ts";

const plans = {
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

function invariantsOf({ tasks }: Plan) {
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

const witnesses = {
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

test.for(Object.keys(plans))("commands can be killed and run again: %s", async (name) => {
  const report = await search(officeOf(plans[name], step), invariantsOf(plans[name]), witnesses[name]);
  conclude(name, plans[name], report);
  expect(Object.keys(report.reached).sort()).toEqual(Object.keys(witnesses[name]).sort());
});

/** The machine, but for one command, which `instead` answers. */
const on = (tag: string, instead) => (registry, command) =>
  command._tag === tag ? instead(registry, command) : step(registry, command);

const offering = (change) =>
  on("Invite", (registry, command) => {
    const invitees = command.invitees.map(([name, offer]) => [name, { ...offer, ...change }]);
    return step(registry, { ...command, invitees });
  });

const faults = {
  "every rollover is new": on("Rollover", (registry, command) =>
    step({ ...registry, unconfirmed: false }, command),
  ),
  "a key starts with the next epoch": on("Rotate", (registry, command) =>
    Result.map(step({ ...registry, epoch: registry.epoch - 1 }, command), ([reply, { keys }]) => [
      reply,
      { ...registry, keys },
    ]),
  ),
  "an invitation counts as delivered at once": offering({ delivered: true }),
  "an invitation is not capped": offering({ capped: false }),
  "a withdrawal does nothing": on("Withdraw", (registry) => Result.succeed([[], registry])),
  "an invitation stays open when it is used": on("Apply", (registry, command) =>
    Result.map(step(registry, command), ([reply, after]) => {
      const alice = { ...after.clients.get(ALICE), invitation: registry.clients.get(ALICE).invitation };
      return [reply, { ...after, clients: new Map([[ALICE, alice]]) }];
    }),
  ),
  "a revocation passes over single wallets": on("Revoke", (registry, command) =>
    step(registry, { ...command, wallets: [] }),
  ),
  "a wallet takes its owner with it": on("Revoke", (registry, command) =>
    step(registry, { ...command, names: [ALICE] }),
  ),
};

const controls: Array<
  [keyof ReturnType<typeof invariantsOf>, keyof typeof faults, keyof typeof plans, steps: number]
> = [
  ["repeatsAreHarmless", "every rollover is new", "epochs", 4],
  ["keysComeFirst", "a key starts with the next epoch", "epochs", 9],
  ["noLostInvitation", "an invitation counts as delivered at once", "invitations", 7],
  ["oneCodeOneWallet", "a withdrawal does nothing", "invitations", 9],
  ["oneCodeOneWallet", "an invitation stays open when it is used", "invitations", 5],
  ["sizeIsKept", "an invitation is not capped", "invitations", 5],
  ["onlyTheRevokedAreBarred", "a revocation passes over single wallets", "invitations", 7],
  ["onlyTheRevokedAreBarred", "a wallet takes its owner with it", "invitations", 9],
];

test.for(controls)("%s fails if %s", async ([invariant, fault, name, steps]) => {
  const claim = invariantsOf(plans[name])[invariant];
  const { violation } = await search(officeOf(plans[name], faults[fault]), { claim });
  expect(violation?.trace, violation?.trace.join("\n")).toHaveLength(steps);
});

test("every invariant has a control", () => {
  expect(new Set(controls.map(([name]) => name))).toEqual(new Set(Object.keys(invariantsOf(plans.epochs))));
});
