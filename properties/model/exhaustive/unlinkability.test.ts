// Theorem 1 as a game. The adversary runs or watches every verifier, times every order, and pools it all.
import * as Result from "effect/Result";
import { describe, expect, test } from "vitest";
import { faults } from "./faults.ts";
import { games } from "./games.ts";
import { conclude, search } from "./search.ts";
import { type Game, indistinguishable, type Pair, twoWorlds } from "./two-worlds.ts";
import { witnesses } from "./witnesses.ts";
import { HOSTILE, machinesOf, type Parts, product } from "./world.ts";

/** A client presents in an exchanged attempt, and the adversary then gets a list that revokes it. */
const revokedLater = {
  state: ({ left, right }: Pair) =>
    [left, right].some((side) =>
      witnesses.revokedAfterPresenting.state({ ...side, attempts: side.attempts.slice(-1) }),
    ),
};

test.for<[string, Game]>(Object.entries(games))(
  "exchanging two unrevoked clients leaves the adversary's view equal: %s",
  async ([name, game]) => {
    const report = await search(
      twoWorlds(game, machinesOf(product)),
      { indistinguishable },
      { revokedLater },
    );
    conclude(`two worlds, ${name}`, game, report);
    expect(report.reached).toHaveProperty("revokedLater");
  },
);

async function distinguisher(game: Game, fault = {}, waived?: "list" | "wallet") {
  const machines = machinesOf({ ...product, ...fault } as Parts);
  return (await search(twoWorlds(game, machines, waived), { indistinguishable })).violation?.trace;
}

describe("the views differ", () => {
  test("if a wallet reuses a pseudonym", async () => {
    expect(await distinguisher(games["same or another"], faults["a wallet reuses a pseudonym"])).toHaveLength(
      4,
    );
  });

  test("if every list has the same seed", async () => {
    const trace = await distinguisher(games["which is which"], faults["every list has the same seed"]);
    expect(trace).toHaveLength(3);
    expect(trace?.join()).toContain("revoke alice");
  });

  test("if a presentation carries the client's initial", async () => {
    const spend = (crypto, wallet, epoch) =>
      Result.map(product.spend(crypto, wallet, epoch), ([pseudonym, spent]) => [
        {
          ...pseudonym,
          stamp: new Uint8Array(pseudonym.stamp).fill(wallet.credentials.name.charCodeAt(0), 0, 16),
        },
        spent,
      ]);
    expect(await distinguisher(games["with restarts"], { spend })).toHaveLength(3);
  });
});

describe("the limits of unlinkability are real", () => {
  test("a list that revokes one of the two tells them apart", async () => {
    expect(await distinguisher(games["with restarts"], {}, "list")).toHaveLength(3);
  });

  test("a wallet that knows it is revoked stays away, even from an old list", async () => {
    const game = { ...games["same or another"], verifiers: [HOSTILE], orders: ["revoke alice"] } as const;
    expect((await distinguisher(game, {}, "wallet"))?.join()).toContain("records that it is revoked");
  });

  test("a wallet that runs out is told from one that does not", async () => {
    expect(await distinguisher({ ...games["same or another"], pseudonyms: 1 })).toHaveLength(4);
  });
});
