import { describe, expect, test } from "vitest";
import { concat, uint } from "../../../src/base/bytes.ts";
import { signerOf } from "../../../src/crypto/keys.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import { closingHeader } from "../../../src/list/closing.ts";
import { signHeader } from "../../../src/list/header.ts";
import { beginAudit, type PassedAudit, present } from "../../../src/protocol/audit.ts";
import { decodePresentation, encodePresentation } from "../../../src/protocol/messages.ts";
import {
  type Event,
  honoured,
  inForce,
  mayInstall,
  start,
  step,
  watermarkOf,
} from "../../../src/protocol/verifier.ts";
import { spend, type Wallet } from "../../../src/protocol/wallet.ts";
import { type FixtureOptions, fixture, must, outcomeOf } from "../../support/fixture.ts";
import { extended, flips, outcomes, why } from "../list/refusals.ts";
import { filled, presentationOf, REQUEST } from "./values.ts";

const NONCE = filled(32, 9);

/** A verifier that serves list 5, of epoch 2, which revokes Bob and not Alice. */
function scene(options?: FixtureOptions) {
  const ca = fixture(options);
  const { crypto, trust } = ca;
  const [alice, bob] = [ca.wallet("alice", 1, 2), ca.wallet("bob", 1, 2)];
  const served = ca.list({ sequence: 5, epoch: 2, revoked: [bob] });
  const install = (state, list) => step(crypto, state, { _tag: "Install", trust, list });
  const [, state] = must(install(start(), served));
  const examine = (presentation: Uint8Array, request = REQUEST) =>
    step(crypto, state, { _tag: "Present", presentation, request });

  /** What a client would present if it skipped the audit. */
  function unaudited(wallet: Wallet, epoch = 2, header = served.header): Uint8Array {
    const audit = beginAudit(crypto, header, must(spend(crypto, wallet, epoch))[0]);
    return present(crypto, audit as PassedAudit, NONCE, REQUEST);
  }
  return { ...ca, alice, bob, served, state, install, examine, unaudited };
}

describe("a verifier", () => {
  test("with no list serves nothing and admits nobody", () => {
    const { crypto, served, alice, examine } = scene();
    const presentation = presentationOf(alice, served, NONCE);
    const events: Event[] = [
      { _tag: "Challenge", nonce: NONCE },
      { _tag: "Audit", listId: served.header.id, query: uint(4, 0) },
      { _tag: "Present", presentation, request: REQUEST },
      { _tag: "Redeemed", candidate: must(examine(presentation))[0], fresh: true },
    ];
    expect(start(served.header)).toEqual({ _tag: "Waiting", watermark: served.header });
    for (const event of events) {
      expect(why(step(crypto, start(served.header), event))).toBe(
        "unavailable: the verifier has no list yet",
      );
    }
  });

  test("challenges with its list's header, and answers audits of that list alone", () => {
    const { crypto, served, state } = scene();
    const challenge = step(crypto, state, { _tag: "Challenge", nonce: NONCE });
    expect(must(challenge)).toEqual([concat(uint(1, 1), NONCE, served.header.bytes), state]);

    const audit = (listId: Uint8Array, query: Uint8Array) =>
      step(crypto, state, { _tag: "Audit", listId, query });
    expect(must(audit(served.header.id, uint(4, 3)))).toEqual([served.answer(uint(4, 3)), state]);
    expect(why(audit(filled(32, 0), uint(4, 3)))).toBe("stale: the list has changed");
    expect(outcomeOf(audit(served.header.id, uint(3, 3)))).toBe("malformed");
  });

  test("admits a candidate only with a fresh nonce, and while its list is honoured", () => {
    const { crypto, list, served, state, alice, install, examine } = scene();
    const presentation = presentationOf(alice, served, NONCE);
    const [candidate, after] = must(examine(presentation));
    expect(after).toBe(state);
    expect(encodePresentation(candidate)).toEqual(presentation);

    const redeem = (at, fresh: boolean) => step(crypto, at, { _tag: "Redeemed", candidate, fresh });
    expect(must(redeem(state, true))).toEqual([candidate, state]);
    expect(why(redeem(state, false))).toBe("nonce: the nonce is spent, expired or not ours");
    const [, newer] = must(install(state, list({ sequence: 6, epoch: 2, revoked: [alice] })));
    expect(outcomeOf(redeem(newer, true))).toBe("accepted");
    expect(outcomeOf(redeem(must(step(crypto, newer, { _tag: "Retire" }))[1], true))).toBe("stale");
  });

  test("names its newest list, and honours each older one by its own contents until it is retired", () => {
    const { crypto, list, served, state, alice, bob, install, unaudited } = scene();
    const lists = [served, ...[6, 7].map((sequence) => list({ sequence, epoch: 2, revoked: [alice, bob] }))];
    let at = [...lists.slice(1), lists[2]].reduce((before, next) => must(install(before, next))[1], state);
    const verdicts = (wallet: Wallet) =>
      lists.map(({ header }) =>
        outcomeOf(
          step(crypto, at, { _tag: "Present", presentation: unaudited(wallet, 2, header), request: REQUEST }),
        ),
      );
    expect(must(step(crypto, at, { _tag: "Challenge", nonce: NONCE }))[0].subarray(33)).toEqual(
      lists[2].header.bytes,
    );
    expect(must(step(crypto, at, { _tag: "Audit", listId: served.header.id, query: uint(4, 3) }))[0]).toEqual(
      served.answer(uint(4, 3)),
    );
    expect(verdicts(bob)).toEqual(["revoked", "revoked", "revoked"]);

    for (const [sequence, ...expected] of [
      [5, "accepted", "revoked", "revoked"],
      [6, "stale", "revoked", "revoked"],
      [7, "stale", "stale", "revoked"],
      [7, "stale", "stale", "revoked"],
    ]) {
      expect([inForce(at)?.header.sequence, ...verdicts(alice)]).toEqual([sequence, ...expected]);
      [, at] = must(step(crypto, at, { _tag: "Retire" }));
    }
    expect([inForce(start()), honoured(start(), served.header.id)]).toEqual([undefined, undefined]);
  });

  test("lets a header that a replaced key signed bar only the epochs of that key", () => {
    const { crypto, trust, list } = scene();
    const [second, third] = ["second", "third"].map((label) => fixture({ label }));
    const keys = [
      ...trust.keys,
      { ...second.trust.keys[0], fromEpoch: 4 },
      { ...third.trust.keys[0], fromEpoch: 9 },
    ];
    const markOf = ({ header }) => watermarkOf(crypto, { ...trust, keys }, header.bytes);
    const last = 2 ** 32 - 1;
    expect(must(markOf(list({ sequence: last, epoch: 3 })))).toMatchObject({ epoch: 3, sequence: last });
    expect(must(markOf(list({ sequence: last, epoch: last })))).toMatchObject({ epoch: 4, sequence: 0 });
    expect(must(markOf(second.list({ epoch: last })))).toMatchObject({ epoch: 9, sequence: 0 });
    expect(outcomeOf(markOf(second.list({ epoch: 3 })))).toBe("foreign");
    expect(outcomeOf(markOf(fixture({ label: "stranger" }).list()))).toBe("foreign");
  });

  test.each([
    [5, 2, "rollback: list 5 (epoch 2) is not newer than list 5 (epoch 2)"],
    [4, 2, "rollback: list 4 (epoch 2) is not newer than list 5 (epoch 2)"],
    [4, 3, "accepted"],
    [6, 1, "rollback: list 6 (epoch 1) is not newer than list 5 (epoch 2)"],
    [6, 2, "accepted"],
    [9, 3, "accepted"],
  ])("answers another list %i of epoch %i alike before and after a restart", (sequence, epoch, outcome) => {
    const { list, served, state, install } = scene();
    const next = list({ sequence, epoch });
    for (const at of [state, start(served.header)]) {
      expect([why(mayInstall(at, next.header)), why(install(at, next))]).toEqual([outcome, outcome]);
    }
  });

  test("takes the same list again", () => {
    const { served, state, install } = scene();
    for (const at of [state, start(served.header)])
      expect(must(install(at, served))).toEqual([undefined, state]);
  });
});

describe.each(SUITES)("in the %s suite, a verifier refuses", (suite) => {
  test("a revoked pseudonym that skips its audit", () => {
    const { alice, bob, examine, unaudited } = scene({ suite });
    expect(why(examine(unaudited(alice)))).toBe("accepted");
    expect(why(examine(unaudited(bob)))).toBe("revoked: the pseudonym is revoked");
  });

  test("a pseudonym of another epoch, which its list cannot hold", () => {
    const { bob, examine, unaudited } = scene({ suite });
    expect(why(examine(unaudited(bob, 3)))).toBe("epoch: the pseudonym is for another epoch");
  });

  test("a pseudonym that the same key certified for the other suite", () => {
    const { crypto, signer, served, examine, unaudited } = scene({ suite });
    const twin = fixture({ suite: suite === "vrf" ? "ed25519" : "vrf" });
    expect(signerOf(crypto, twin.root).publicKey).toEqual(signer.publicKey);
    const presentation = unaudited(twin.wallet("carol", 1, 2), 2, {
      ...served.header,
      suite: twin.trust.suite,
    });
    expect(why(examine(presentation))).toBe("suite: the pseudonym is for another suite");
  });

  test("another CA's pseudonym", () => {
    const { examine, unaudited } = scene({ suite });
    const stranger = fixture({ suite, label: "other" }).wallet("carol", 1, 2);
    expect(why(examine(unaudited(stranger)))).toBe("signature: the CA did not sign the pseudonym");
  });

  test("a presentation for an earlier list, even renamed for this one", () => {
    const { crypto, list, served, bob, examine } = scene({ suite });
    const old = presentationOf(bob, list({ sequence: 4, epoch: 2 }), NONCE);
    expect(outcomeOf(examine(old))).toBe("stale");
    const renamed = encodePresentation({
      ...must(decodePresentation(crypto, old)),
      listId: served.header.id,
    });
    expect(outcomeOf(examine(renamed))).toBe("proof");
  });

  test("a presentation for another origin, method or target", () => {
    const { alice, examine, unaudited } = scene({ suite });
    for (const change of [{ origin: "https://example.org" }, { method: "PUT" }, { target: "/a?c" }]) {
      expect(why(examine(unaudited(alice), { ...REQUEST, ...change }))).toMatch(
        /^proof: .*this origin and request$/,
      );
    }
  });

  test("a presentation with any bit changed, in the class that fits the field", () => {
    const { alice, examine, unaudited } = scene({ suite });
    const bytes = unaudited(alice);
    const fields = [
      [1, "version"],
      [32, "stale"],
      [32, "proof"],
      [1, "version"],
      [1, "malformed"],
      [4, "epoch"],
      [112, "signature"],
      [bytes.length - 183, "proof"],
    ] as const;
    let at = 0;
    for (const [length, failure] of fields) {
      expect(outcomes(flips(bytes, at, at + length), examine)).toEqual([failure]);
      at += length;
    }
    expect(outcomes([bytes.subarray(0, -1), extended(bytes)], examine)).toEqual(["malformed"]);
  });
});

test("a closing list that an earlier version installed bars only the lists before the one that it stood for", () => {
  const { crypto, signer, trust, served } = scene();
  const closing = signHeader(crypto, signer, closingHeader(crypto, served.header));
  expect(must(watermarkOf(crypto, trust, closing))).toMatchObject({ epoch: 2, sequence: 4 });
});
