import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { step } from "../../../src/protocol/authority.ts";
import { invariantsOf, plans, witnesses } from "./command-invariants.ts";
import { ALICE, officeOf } from "./commands.ts";
import { conclude, search } from "./search.ts";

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
