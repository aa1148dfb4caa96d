// A replay that could not fail would show nothing. Each control must fail it at one move, and in one field.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { expect, test } from "vitest";
import { ATTACKS, SEARCH } from "../searches.ts";
import { conform } from "./conform.ts";
import { differences, Mismatch } from "./mismatch.ts";
import { model, witnessed } from "./traces.ts";

/** The first move that passes `at` is where the two must part, and the first difference must be this one. */
interface Parting {
  at(state, before): boolean;
  readonly field: string;
  /** What the services have there. */
  readonly services: unknown;
}

async function expectParting(trace, deviation, { at, field, services }: Parting, encoder = "redactable") {
  const error = await conform(trace, encoder, deviation).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Mismatch);
  expect({ step: error.step, ...error.differences[0] }, error.message).toMatchObject({
    step: trace.findIndex((state, i) => i > 0 && at(state, trace[i - 1])),
    field,
    services,
  });
}

const makes =
  (tag: string, when = (_value, _state, _before) => true) =>
  (state, before) =>
    state.move.tag === tag && when(state.move.value, state, before);
const gives =
  (wanted: string) =>
  ({ outcome }) =>
    outcome === wanted;
const outcome = (services: unknown, at: Parting["at"]): Parting => ({ at, field: "outcome", services });

const scrambling = {
  minter: ({ mint }) => ({ mint: (order) => Stream.map(mint(order), (shard) => shard.toReversed()) }),
};
const listsTokens = makes("Publish", (_, { w }) =>
  w.ca.revokedWallets.some(({ revision }) => revision <= w.ca.signed[w.ca.latest - 1].revision),
);

const SPOILT: Array<[string, witness: string, deviation: object, Parting, encoder?: string]> = [
  [
    "a verifier that takes a nonce twice",
    "replayRefused",
    { nonces: (nonces) => ({ ...nonces, redeem: () => Effect.succeed(true) }) },
    outcome("admitted", gives("nonce")),
  ],
  [
    "a verifier that forgets its watermark in a crash",
    "rollbackRefusedAfterCrash",
    { watermark: (store) => ({ ...store, load: Effect.succeed(undefined) }) },
    outcome(
      "done",
      makes(
        "Install",
        ({ verifier }, state) =>
          state.outcome === "rollback" && state.w.verifiers[verifier].honoured.length === 0,
      ),
    ),
  ],
  [
    "a verifier that gives no grace",
    "admittedInGrace",
    { policy: (policy) => ({ ...policy, grace: 0 }) },
    { at: makes("Install"), field: "verifiers.north.honoured.0", services: 2 },
  ],
  [
    "a CA that lists the wrong tokens",
    "revokedIntruderRefused",
    scrambling,
    { at: listsTokens, field: "lists.1.holds.2", services: "" },
  ],
  [
    "a CA that puts the wrong tokens in a layer",
    "stoppedByLowerLayer",
    scrambling,
    { at: listsTokens, field: "lists.1.holds.2", services: "" },
    "layered",
  ],
  [
    "a CA that takes a repeated rollover for a new one",
    "rolloverRepeated",
    {
      authority: (ca) => ({
        ...ca,
        beginEpoch: (to) => Effect.flatMap(ca.status, ({ epoch }) => ca.beginEpoch(to ?? epoch + 1)),
      }),
    },
    {
      at: makes("Rollover", (_, __, { w }) => w.ca.unconfirmed),
      field: "ca.epoch",
      services: expect.any(Number),
    },
  ],
  [
    "a CA that revokes a wallet's owner with it",
    "ownerOutlivesWallet",
    {
      authority: (ca) => ({ ...ca, revokeAll: (targets) => ca.revokeAll({ ...targets, names: ["alice"] }) }),
    },
    { at: makes("RevokeWallet"), field: "ca.revokedClients.alice", services: 2 },
  ],
  [
    "a wallet that does not record what it spends",
    "replayRefused",
    {
      wallet: (store) => ({
        update: (change) =>
          store.update((before) => Result.map(change(before), ([reply]) => [reply, before])),
      }),
    },
    { at: gives("auditing"), field: "wallets.alice.holdings.1.unspent", services: 0 },
  ],
];

test.for(SPOILT)("conformance notices %s", ([, witness, deviation, parting, encoder]) =>
  expectParting(witnessed[witness], deviation, parting, encoder),
);

const isReplayed = ({ w: { admissions } }): boolean =>
  admissions.some(
    ({ request, shown }, i) =>
      differences(request, shown.request).length > 0 ||
      admissions.slice(0, i).some((earlier) => earlier.shown.nonce === shown.nonce),
  );

/** Where the real services part from an attack on the model without each repair. */
const REPAIRED: Record<string, Parting> = {
  F1: outcome(
    "proof",
    makes("Intrude", ({ shown }, state) => shown.twisted && state.outcome === "admitted"),
  ),
  F2: outcome(expect.stringMatching(/^(proof|nonce|unavailable)$/), isReplayed),
  F3: outcome(
    "epoch",
    makes("Intrude", ({ shown }) => shown.key.epoch > 1),
  ),
  F4: outcome(
    "misbehaved",
    makes("Offer", ({ challenge }) => challenge.doctored),
  ),
  F5: outcome(
    "misbehaved",
    makes("Say", ({ word }) => word === "lie"),
  ),
  F6: { at: gives("auditing"), field: "wallets.alice.holdings.1.unspent", services: 1 },
  F7: outcome("presenting", gives("revoked")),
  F8: { at: makes("Sign"), field: "ca.standby", services: 0 },
  N4: outcome(
    "unavailable",
    makes(
      "Say",
      ({ attempt }, state, { w }) => w.attempts[attempt].phase === "presenting" && state.outcome === "asking",
    ),
  ),
};

test.for(ATTACKS)(
  "the services do not follow the attack on a model without $repair",
  ({ repair, step, breaks }) => {
    const { trace } = model.simulate({
      ...SEARCH,
      init: `initWithout(${repair})`,
      step,
      invariant: breaks[0],
    });
    return expectParting(trace, {}, REPAIRED[repair]);
  },
);

test("a difference is found on either side, at any depth", () => {
  expect(differences({ a: [1, 2], b: { c: 1 } }, { a: [1], b: { c: 1, d: {} } })).toEqual([
    { field: "a.1", model: 2, services: undefined },
    { field: "b.d", model: undefined, services: {} },
  ]);
});
