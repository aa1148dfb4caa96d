import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { pseudonymReuse } from "../../../adversary/games/leaks.ts";
import { inWorld } from "../../../adversary/rig/world.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { Revoked } from "../../../src/protocol/errors.ts";
import { scaled } from "../../support/depth.ts";
import { arena, strategy } from "./hostile-verifiers.ts";

const RUNS = scaled(20, 300);

/** A strategy of the given moves, each a deed or a list to show. */
const script = (victim, ...moves) => ({
  victim,
  origin: 0,
  moves: moves.map((move) =>
    typeof move === "number" ? { deed: "follow", list: move, n: 0 } : { deed: move, list: 0, n: 0 },
  ),
});

const HONEST = [0, "follow", "follow"];

test.each(ENCODERS)("a client keeps every rule against any strategy: %s", (encoder) =>
  inWorld({ encoder }, async (world) => {
    const play = await arena(world, 6 * RUNS);
    const endings = new Set<string>();
    const examples = [
      [script("alice", ...HONEST)],
      [script("alice", 0, "flip")],
      [script("mallory", 1, "stale", ...HONEST)],
      [script("mallory", 1, ...Array(15).fill("follow"))],
    ];
    await fc.assert(
      fc.asyncProperty(strategy, async (chosen) => {
        const { ending, broken } = await play(chosen);
        endings.add(ending);
        expect(broken).toEqual([]);
      }),
      { numRuns: RUNS, examples, endOnFailure: true },
    );
    expect([...endings].sort()).toEqual(["Revoked", "Unavailable", "VerifierMisbehaved", "admitted"]);
  }),
);

describe("the rules catch a client that", () => {
  /** Makes up to `times` attempts. */
  const persistent = (times) => (member) => ({
    fetch: (url) =>
      member
        .fetch(url)
        .catch((error) => (times > 1 ? persistent(times - 1)(member).fetch(url) : Promise.reject(error))),
  });
  const follower = (member) => ({
    async fetch(url) {
      const response = await member.fetch(url);
      return fetch(response.headers.get("location"));
    },
  });
  const credulous = (member) => ({
    fetch: (url) => member.fetch(url).catch(() => Promise.reject(new Revoked({ message: "it said so" }))),
  });

  test.each([
    [
      "reuses a pseudonym",
      (member) => persistent(2)(pseudonymReuse.client(member)),
      script("alice", 0, "follow", "stale", ...HONEST),
      "no pseudonym twice",
    ],
    [
      "forgets a newer list",
      persistent(2),
      script("mallory", 1, "hang up", ...HONEST),
      "no request once shown a list that revokes",
    ],
    [
      "never gives up",
      persistent(8),
      script("alice", ...Array(8).fill([0, "hang up"]).flat()),
      "bounded spending",
    ],
    ["follows a redirect", follower, script("alice", 0, "follow", "redirect"), "no redirect followed"],
    ["takes a verifier's word", credulous, script("alice", 0, "follow", "refuse"), "no false verdict"],
  ])("%s", (_, standIn, chosen, rule) =>
    inWorld({}, async (world) => {
      const play = await arena(world, 8, standIn);
      expect((await play(chosen)).broken).toEqual([rule]);
    }),
  );
});
