// Races among the real services, each with what must hold in whatever order it runs.
import * as Effect from "effect/Effect";
import { expect } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { statusOf } from "../../../src/client/enrolment.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { entryOf } from "../../../src/list/entry.ts";
import type { VerifiedList } from "../../../src/list/list.ts";
import { inputOf, suiteOf } from "../../../src/list/tokens.ts";
import { endOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { intercepted } from "./link.ts";
import { pause } from "./race.ts";
import { type Ca, outcome, type Stage } from "./stage.ts";

export interface Scene {
  readonly stage: Stage;
  /** Two processes on one directory. */
  readonly cas: readonly [Ca, Ca];
  /** Names that no earlier run used. */
  readonly alice: string;
  readonly bob: string;
  race<A>(parties: Record<string, Effect.Effect<A, unknown>>): Effect.Effect<Record<string, A>>;
}

/** A race. It asserts what every order must give, and returns how this one ended. */
export type Scenario = (scene: Scene) => Effect.Effect<string, unknown>;

/** The pseudonyms of a wallet, spent or not, that a list of their epoch lacks. */
function missing({ header, has }: VerifiedList, { credentials }: Wallet): number[] {
  const suite = suiteOf(nodeCrypto, header);
  const input = inputOf(nodeCrypto, header);
  return credentials.batches
    .filter(({ epoch }) => epoch === header.epoch)
    .flatMap((batch) =>
      Array.from({ length: endOf(batch) }, (_, i) => i).filter(
        (i) => !has(entryOf(suite.evaluate(pseudonymKey(nodeCrypto, batch.key, i), input).token)),
      ),
    );
}

const serving = Effect.fnUntraced(function* ({ stage, cas: [ca] }: Scene, grace = 0) {
  const north = yield* stage.startVerifier("north", grace);
  yield* north.install((yield* ca.list).file);
  return north;
});

/** Whatever the client is granted, the list that acknowledges its revocation holds, as does the next epoch's. */
export const issuance = (renewing: boolean): Scenario =>
  Effect.fnUntraced(function* ({ stage, cas: [ca, other], alice, race }) {
    const client = stage.client(alice);
    yield* renewing ? client.enrol(ca, 1) : ca.does(({ invite }) => invite([{ name: alice }]));
    const { applicant } = yield* race({
      applicant: outcome(renewing ? client.renew(ca, 3) : client.enrol(ca, 3)),
      administrator: Effect.as(
        other.does(({ revoke }) => revoke([alice])),
        "ok",
      ),
    });
    if (applicant === "ok" || renewing) {
      const wallet = yield* client.wallet;
      expect(statusOf(wallet).remaining).toBe(applicant === "ok" ? 3 : 1);
      expect(missing(yield* ca.list, wallet), "pseudonyms left unrevoked").toEqual([]);
      yield* ca.does(({ rollover }) => rollover);
      expect(missing(yield* ca.list, wallet), "pseudonyms left unrevoked").toEqual([]);
    }
    return applicant;
  });

export const oneWallet: Scenario = Effect.fnUntraced(function* (scene) {
  const { stage, cas, alice, race } = scene;
  const north = yield* serving(scene);
  yield* stage.client(alice).enrol(cas[0], 2);
  const { first, second } = yield* race<unknown>({
    first: stage.client(alice).authenticate(north),
    second: stage.client(alice).authenticate(north),
    renewal: stage.client(alice).renew(cas[0], 4),
  });
  expect(first, "a pseudonym shown twice").not.toBe(second);
  const [{ spent, remaining }] = statusOf(yield* stage.client(alice).wallet).epochs;
  expect(spent, "a spend undone").toBe(2);
  return remaining === 2 ? "renewed before a spend" : "renewed after a spend";
});

export const oneNonce: Scenario = Effect.fnUntraced(function* (scene) {
  const client = scene.stage.client(scene.alice);
  const north = yield* serving(scene);
  yield* client.enrol(scene.cas[0], 1);
  const kept: Uint8Array[] = [];
  yield* Effect.flip(
    client.authenticate(
      north,
      intercepted((presentation) => kept.push(presentation)),
    ),
  );
  const verdicts = yield* scene.race({
    client: outcome(north.admit(kept[0])),
    thief: outcome(north.admit(kept[0])),
  });
  expect(Object.values(verdicts).sort(), "a nonce honoured twice").toEqual(["nonce", "ok"]);
  return verdicts.client;
});

export const listSwap: Scenario = Effect.fnUntraced(function* (scene) {
  const { stage, cas, alice, bob, race } = scene;
  // Longer than any race, so the old list ends only with its last handshake.
  const north = yield* serving(scene, 60);
  for (const name of [alice, bob]) yield* stage.client(name).enrol(cas[0], 3);
  yield* cas[0].does(({ revoke }) => revoke([alice]));
  const { file, header } = yield* cas[0].list;
  const enforce = Effect.gen(function* () {
    yield* north.install(file);
    while ((yield* north.current)?.sequence !== header.sequence) yield* pause("drain");
  });

  const events: string[] = [];
  const noted = (party: string, effect: Effect.Effect<unknown, unknown>) =>
    Effect.tap(outcome(effect), (result) => Effect.sync(() => events.push(`${party} ${result}`)));
  // The operator dawdles, or it would nearly always come first.
  const dawdle = Effect.replicateEffect(pause("dawdle"), 6);
  const { revoked, good, operator } = yield* race({
    revoked: noted("revoked", stage.client(alice).authenticate(north)),
    good: noted("good", stage.client(bob).authenticate(north)),
    operator: noted("install", Effect.andThen(dawdle, enforce)),
  });
  expect({ good, operator }).toEqual({ good: "ok", operator: "ok" });
  expect(events.slice(events.indexOf("install ok")), "admitted after the install").not.toContain(
    "revoked ok",
  );
  return revoked;
});

export const twoCas: Scenario = Effect.fnUntraced(function* ({ stage, cas, alice, bob, race }) {
  for (const name of [alice, bob]) yield* stage.client(name).enrol(cas[0], 2);
  const wallets = yield* Effect.forEach([alice, bob], (name) => stage.client(name).wallet);
  const before = yield* cas[0].list;
  const revokes = (ca: Ca, name: string) =>
    Effect.andThen(
      ca.does(({ revoke }) => revoke([name])),
      ca.list,
    );
  const { first, second } = yield* race({ first: revokes(cas[0], alice), second: revokes(cas[1], bob) });
  const last = yield* cas[0].list;

  expect([...missing(first, wallets[0]), ...missing(second, wallets[1])], "acknowledged too soon").toEqual(
    [],
  );
  expect(
    wallets.flatMap((wallet) => missing(last, wallet)),
    "a revocation undone",
  ).toEqual([]);
  const headers = [before, first, second, last].map(({ header }) => header);
  const distinct = (part: "id" | "seed") => new Set(headers.map((header) => toHex(header[part]))).size;
  expect(distinct("seed")).toBe(distinct("id"));
  expect(new Set(headers.map(({ sequence }) => sequence)).size).toBe(distinct("id"));
  return last.header.sequence === before.header.sequence + 1 ? "one list" : "two lists";
});
