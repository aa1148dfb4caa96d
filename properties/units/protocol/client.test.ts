import { describe, expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { closingHeader } from "../../../src/list/closing.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { signHeader } from "../../../src/list/header.ts";
import { queryOf, strikesFor } from "../../../src/protocol/audit.ts";
import { isCertified } from "../../../src/protocol/certificate.ts";
import { type Event, type State, start, step } from "../../../src/protocol/client.ts";
import { bind, decodePresentation, encodeChallenge } from "../../../src/protocol/messages.ts";
import { spend } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { filled, REQUEST } from "./values.ts";

const NONCE = filled(32, 9);
const STALE: Event = { _tag: "Stale" };

const challenged = (header: Uint8Array): Event => ({
  _tag: "Challenged",
  challenge: encodeChallenge({ nonce: NONCE, header }),
});

/** A state's tag, or the error in which it ended. */
const told = (state: State): string =>
  state._tag === "Failed" ? `${state.error._tag}: ${state.error.message}` : state._tag;

const MISBEHAVED = "VerifierMisbehaved: the verifier misbehaved:";
const GAVE_UP = "Unavailable: the verifier's list kept changing; try again";

/** A CA, and one client's attempt. */
function scene({ pseudonyms = 3, restarts = undefined as number | undefined } = {}) {
  const ca = fixture();
  const alice = ca.wallet("alice", pseudonyms);
  let wallet = alice;
  const client = {
    state: start(ca.trust, REQUEST, restarts),
    spent: () => wallet.next[0],
    take(event: Event): string {
      client.state = step(ca.crypto, client.state, event);
      return told(client.state);
    },
    /** The event that an honest wallet, or an honest verifier with `list`, sends next. */
    honest(list): Event {
      const { state } = client;
      if (state._tag === "Asking") return challenged(list.header.bytes);
      if (state._tag === "Auditing")
        return { _tag: "Answered", answer: list.answer(queryOf(state.audit).bytes) };
      if (state._tag !== "Spending") return { _tag: "Admitted" };
      const [pseudonym, rest] = must(spend(ca.crypto, wallet, state.header.epoch));
      wallet = rest;
      return { _tag: "Spent", pseudonym };
    },
    /** The states of `count` honest steps. */
    run: (list, count: number): string[] =>
      Array.from({ length: count }, () => client.take(client.honest(list))),
  };
  return { ...ca, alice, client };
}

describe.each(ENCODERS)("a client of a %s list", (encoder) => {
  const rounds = Array(encoder === "hbfa" ? 4 : 1).fill("Auditing");
  const strike = ["Spending", ...rounds];

  test("presents a certified pseudonym, bound to the list, the nonce and its request", () => {
    const { crypto, trust, list, client } = scene({ pseudonyms: 1 });
    const served = list({ encoder, capacity: 8 });
    const { id, seed } = served.header;
    expect(client.run(served, 3)).toEqual(["Spending", "Auditing", "Presenting"]);

    const { listId, nonce, certificate, proof } = must(decodePresentation(crypto, client.state.presentation));
    expect([listId, nonce]).toEqual([id, NONCE]);
    expect(isCertified(crypto, trust, certificate)).toBe(true);
    const { verify, input } = crypto.suites.vrf;
    expect(verify(certificate.publicKey, input(seed), bind(crypto, id, NONCE, REQUEST), proof)).toHaveLength(
      64,
    );
    expect(client.run(served, 1)).toEqual(["Admitted"]);
  });

  test("believes that it is revoked after three proofs, and never presents", () => {
    const { list, alice, client } = scene();
    const served = list({ encoder, capacity: 8, sequence: 7, revoked: [alice] });
    const expected = [...strike, ...strike, ...strike, "Revoked"];
    expect(client.run(served, expected.length)).toEqual(expected);
    expect(client.state).toEqual({ _tag: "Revoked", sequence: 7 });
  });

  test("gets past two false positives, and shows neither of those pseudonyms", () => {
    const { list, alice, client } = scene();
    const served = list({
      encoder,
      capacity: 64,
      hits: [
        [alice, 0],
        [alice, 1],
      ],
    });
    const expected = [...strike, ...strike, "Spending", "Auditing", "Presenting"];
    expect(client.run(served, expected.length)).toEqual(expected);
    const stamps = toHex(alice.credentials.batches[0].stamps).match(/.{160}/g) as string[];
    expect(stamps.map((stamp) => toHex(client.state.presentation).includes(stamp))).toEqual([
      false,
      false,
      true,
    ]);
  });

  test("takes an unproven answer for misbehaviour, not for a verdict", () => {
    const { list, alice, client } = scene({ pseudonyms: 1 });
    const served = list({ encoder, capacity: 8, revoked: [alice] });
    client.run(served, 2);
    const { answer } = client.honest(served);
    const forged = flipBit(answer, 8 * answer.length - 1);
    expect(client.take({ _tag: "Answered", answer: forged })).toMatch(
      /^VerifierMisbehaved: .*(altered|not the list's)$/,
    );
  });
});

describe("a client", () => {
  test("spends nothing on a challenge that is malformed, altered or another CA's", () => {
    const { crypto, list, client } = scene({ pseudonyms: 0 });
    const after = (event: Event) => told(step(crypto, client.state, event));
    expect(after({ _tag: "Challenged", challenge: filled(5, 1) })).toBe(
      `${MISBEHAVED} the challenge is truncated`,
    );
    expect(after(challenged(flipBit(list().header.bytes, 200)))).toMatch(
      /^VerifierMisbehaved: .*bad signature$/,
    );
    expect(after(challenged(fixture({ label: "other" }).list().header.bytes))).toMatch(
      /^VerifierMisbehaved: .*another CA, or from a newer key of this one$/,
    );
  });

  test("does not believe a refusal after its audit has passed", () => {
    const { list, client } = scene({ pseudonyms: 1 });
    client.run(list(), 3);
    expect(client.take({ _tag: "Refused", why: "revoked" })).toBe(
      `${MISBEHAVED} it refused a pseudonym that its list clears (revoked)`,
    );
  });

  test("takes each event in its turn only, and none once it has finished", () => {
    const { crypto, list, client } = scene({ pseudonyms: 1 });
    const served = list();
    const states: State[] = [];
    const events: Event[] = [STALE, { _tag: "Refused", why: "no" }];
    for (let i = 0; i < 4; i++) {
      states.push(client.state);
      events.push(client.honest(served));
      client.take(events[events.length - 1]);
    }
    const inTurn = (state: State) =>
      events
        .filter((event) => told(step(crypto, state, event)) !== `${MISBEHAVED} it answered out of turn`)
        .map(({ _tag }) => _tag);
    expect(Object.fromEntries(states.map((state) => [state._tag, inTurn(state)]))).toEqual({
      Asking: ["Challenged"],
      Spending: ["Spent"],
      Auditing: ["Stale", "Answered"],
      Presenting: ["Stale", "Refused", "Admitted"],
    });

    const finals: State[] = [client.state, { _tag: "Revoked", sequence: 1 }, step(crypto, states[0], STALE)];
    for (const state of finals) for (const event of events) expect(step(crypto, state, event)).toBe(state);
  });

  test("starts again twice when it is told in an audit that the list changed", () => {
    const { list, client } = scene();
    const served = list();
    for (const next of ["Asking", "Asking", GAVE_UP]) {
      expect(client.run(served, 2).at(-1)).toBe("Auditing");
      expect(client.take(STALE)).toBe(next);
    }
    expect(client.spent()).toBe(3);
  });

  test("never starts again once its request has left", () => {
    const { list, client } = scene({ restarts: 8 });
    expect(client.run(list(), 3).at(-1)).toBe("Presenting");
    expect(client.take(STALE)).toMatch(
      /^Unavailable: .*too late; it was not sent again, since .* prompt retry$/,
    );
    expect(client.spent()).toBe(1);
  });

  test("audits one pseudonym under a newer list, if its request has not left", () => {
    const { list, client } = scene();
    client.run(list({ sequence: 5 }), 2);
    client.take(STALE);
    expect(client.run(list({ sequence: 6 }), 3).at(-1)).toBe("Presenting");
  });

  test("can be told never to start again", () => {
    const { list, client } = scene({ pseudonyms: 1, restarts: 0 });
    client.run(list(), 2);
    expect(client.take(STALE)).toBe(GAVE_UP);
  });

  test("does not start again onto an older list, and spends nothing on one", () => {
    const { list, client } = scene({ pseudonyms: 1 });
    client.run(list({ sequence: 5 }), 2);
    client.take(STALE);
    expect(client.run(list({ sequence: 4 }), 2)).toEqual(["Asking", GAVE_UP]);
    expect(client.spent()).toBe(1);
  });

  test("counts a list of an earlier epoch as older, whatever its number", () => {
    const { list, client } = scene({ pseudonyms: 0 });
    client.take(challenged(list({ epoch: 2, sequence: 4 }).header.bytes));
    client.state = { _tag: "Asking", attempt: client.state.attempt };
    expect(client.run(list({ epoch: 1, sequence: 9 }), 1)).toEqual(["Asking"]);
  });

  test("carries no strike from one challenge to the next", () => {
    const { list, alice, client } = scene({ pseudonyms: 6 });
    const served = list({ revoked: [alice] });
    client.run(served, 6);
    client.take(STALE);
    expect(client.run(served, 7).indexOf("Revoked")).toBe(6);
    expect(client.spent()).toBe(6);
  });

  test("needs more strikes from a list that admits to a higher rate", () => {
    const { list, alice, client } = scene({ pseudonyms: 8 });
    expect(client.run(list({ revoked: [alice], rate: 1e-2 }), 17).indexOf("Revoked")).toBe(16);
  });
});

describe("the number of strikes", () => {
  test.each([1e-2, 1e-3, 1e-6, 2 ** -21, 1e-9, 1e-12])(
    "at a rate of %d is the least to get below 2^-40",
    (rate) => {
      const strikes = strikesFor(rate);
      expect((2 * rate) ** strikes).toBeLessThan(2 ** -40);
      expect((2 * rate) ** (strikes - 1)).toBeGreaterThanOrEqual(2 ** -40);
    },
  );
});

test("a client that is shown a closing list says that the verifier is too old", () => {
  const { crypto, signer, list, client } = scene();
  const closing = signHeader(crypto, signer, closingHeader(crypto, list().header));
  expect(client.take(challenged(closing))).toMatch(/^Unavailable: the verifier is too old/);
});
