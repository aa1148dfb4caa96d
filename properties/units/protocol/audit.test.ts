import { describe, expect, test } from "vitest";
import { beginAudit, hear, queryOf } from "../../../src/protocol/audit.ts";
import { spend } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";

describe("an answer leaves an audit", () => {
  function firstRound(levels: number, revoked: boolean) {
    const { crypto, wallet, list } = fixture();
    const alice = wallet("alice", 1);
    const { header, answer } = list({ encoder: "hbfa", levels, revoked: revoked ? [alice] : [] });
    const audit = beginAudit(crypto, header, must(spend(crypto, alice, 1))[0]);
    return { audit, finding: must(hear(crypto, audit, answer(queryOf(audit).bytes))) };
  }

  test("passed, if it proves absence", () => {
    const { audit, finding } = firstRound(2, false);
    expect(finding).toEqual({ verdict: "absent", passed: audit });
  });

  test("at its next round, if it proves nothing yet", () => {
    const { audit, finding } = firstRound(2, true);
    expect(finding).toEqual({ verdict: "undecided", audit: { ...audit, round: 1 } });
  });

  test("with nothing to present or to go on with, if it proves presence", () => {
    expect(firstRound(1, true).finding).toEqual({ verdict: "present" });
  });
});
