import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type Command, type Issue, initial, type Registry, step } from "../../../src/protocol/authority.ts";
import { countOf, type DraftPlan, extendDraft, planDraft, type Roll } from "../../../src/protocol/draft.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { scaled } from "../../support/depth.ts";
import { must } from "../../support/fixture.ts";
import { why } from "../list/refusals.ts";
import { filled } from "./values.ts";

const register = (name: string) => ({ _tag: "Register", name: name as Name }) as const;
const revoke = (...names: string[]) => ({ _tag: "Revoke", names: names as Name[] }) as const;
const rollover = { _tag: "Rollover" } as const;
const publish = (sequence: number, revision: number) =>
  ({ _tag: "Publish", list: { sequence, revision } }) as const;

const issue = (changes: Partial<Issue> = {}): Issue => ({
  _tag: "Issue",
  name: "Alice" as Name,
  wallet: "phone",
  holdings: [],
  want: 10,
  quota: 25,
  ...changes,
});

function sign(seed: number, revision: number, epoch = 1) {
  const draft = { epoch, seed: filled(32, seed), blur: 1024, capacity: 1024, revision, tokens: 0 };
  return { _tag: "Sign", draft } as const;
}

/** The registry after commands that must all succeed. */
const after = (...commands: Command[]): Registry =>
  commands.reduce((registry, command) => must(step(registry, command))[1], initial);

const withAlice = (...commands: Command[]) => after(register("Alice"), ...commands);

const BARRED = 'Revoked: "Alice" is revoked, and gets no pseudonyms';

describe("a new CA", () => {
  test("is in epoch 1 and owes its first list", () => {
    const none = { sequence: 0, revision: 0 };
    expect(initial).toEqual({
      epoch: 1,
      revision: 1,
      signed: none,
      published: none,
      clients: new Map(),
      seeds: new Set(),
    });
  });
});

describe("registering", () => {
  test("adds an active client, and calls for no list", () => {
    const client = { _tag: "Active", name: "Alice", issued: [] };
    const clients = new Map([["alice", client]]);
    expect(must(step(initial, register("Alice")))).toEqual([client, { ...initial, clients }]);
  });

  test("again, in any letter case, finds the same client", () => {
    const registry = withAlice(issue(), register("Bob"));
    expect(must(step(registry, register("ALICE")))).toEqual([registry.clients.get("alice"), registry]);
  });

  test("does not bring a revoked client back", () => {
    expect(why(step(withAlice(revoke("alice")), register("Alice")))).toBe(BARRED);
  });
});

describe("issuing", () => {
  /** Each run as "epoch: first+count". */
  const runsOf = (registry: Registry, command: Issue) =>
    must(step(registry, command))[0].map(({ epoch, first, count }) => `${epoch}: ${first}+${count}`);
  const recordOf = ({ clients }: Registry) =>
    clients
      .get("alice")
      ?.issued.map(({ wallet, epoch, count }) => `${wallet} ${epoch}: ${count}`)
      .sort();

  test("covers this epoch and the next, and records both", () => {
    const [runs, registry] = must(step(withAlice(rollover), issue()));
    expect(runs).toEqual([2, 3].map((epoch) => ({ wallet: "phone", epoch, first: 0, count: 10 })));
    expect(recordOf(registry)).toEqual(["phone 2: 10", "phone 3: 10"]);
  });

  test("again, as after a lost answer, gives the same and records no more", () => {
    expect(step(withAlice(issue()), issue())).toEqual(step(withAlice(), issue()));
  });

  test("tops up what was spent, epoch by epoch", () => {
    const holdings = [
      { epoch: 1, next: 9, end: 10 },
      { epoch: 2, next: 4, end: 10 },
    ];
    expect(runsOf(withAlice(issue(), rollover), issue({ holdings }))).toEqual(["2: 10+4", "3: 0+10"]);
    const record = recordOf(withAlice(issue(), rollover, issue({ holdings })));
    expect(record).toEqual(["phone 1: 10", "phone 2: 14", "phone 3: 10"]);
  });

  test("never forgets what it issued, though a wallet claims less", () => {
    expect(recordOf(withAlice(issue(), issue({ want: 1 })))).toEqual(["phone 1: 10", "phone 2: 10"]);
  });

  test("learns of pseudonyms that a restored backup lacks, so that a revocation covers them", () => {
    const renewal = issue({ want: 1, holdings: [{ epoch: 1, next: 2, end: 20 }] });
    expect(runsOf(withAlice(), renewal)).toEqual(["1: 20+0", "2: 0+1"]);
    expect(recordOf(withAlice(renewal))).toEqual(["phone 1: 20", "phone 2: 1"]);
  });

  test("shares one quota among a client's wallets, in each epoch", () => {
    const registry = withAlice(issue(), issue({ wallet: "laptop" }));
    expect(runsOf(registry, issue({ wallet: "tablet" }))).toEqual(["1: 0+5", "2: 0+5"]);
    expect(runsOf(registry, issue({ holdings: [{ epoch: 1, next: 10, end: 10 }] }))).toEqual([
      "1: 10+5",
      "2: 0+10",
    ]);
  });

  test("under a lowered quota gives nothing new, and takes nothing back", () => {
    const lowered = issue({ quota: 3, holdings: [{ epoch: 1, next: 12, end: 12 }] });
    expect(runsOf(withAlice(issue()), lowered)).toEqual(["1: 12+0", "2: 0+10"]);
  });

  test("is refused to a stranger, and to a revoked client", () => {
    expect(why(step(initial, issue()))).toBe('BadInput: no client is named "Alice"');
    expect(why(step(withAlice(revoke("Alice")), issue()))).toBe(BARRED);
  });
});

describe("revoking", () => {
  test("takes one revision, keeps what was issued, and spares everyone else", () => {
    const before = withAlice(issue(), register("Bob"), register("Carol"));
    const [revision, registry] = must(step(before, revoke("ALICE", "bob", "Alice")));
    expect([revision, registry.revision]).toEqual([2, 2]);
    expect(registry.clients.get("alice")).toEqual({
      ...before.clients.get("alice"),
      _tag: "Revoked",
      revision: 2,
    });
    expect([...registry.clients.values()].map(({ _tag }) => _tag)).toEqual(["Revoked", "Revoked", "Active"]);
  });

  test("again changes nothing, and names a revision that covers the first time", () => {
    const registry = withAlice(revoke("Alice"), register("Bob"));
    expect(must(step(registry, revoke("Alice")))).toEqual([2, registry]);
    const { clients } = must(step(registry, revoke("Alice", "Bob")))[1];
    expect([...clients.values()].map(({ revision }) => revision)).toEqual([2, 3]);
  });

  test("is all or none, and names up to ten strangers", () => {
    const refusal = (strangers: string) => why(step(withAlice(), revoke("Alice", ...strangers)));
    const ten = 'BadInput: no client is named "a", "b", "c", "d", "e", "f", "g", "h", "i", "j"';
    expect(refusal("a")).toBe('BadInput: no client is named "a"');
    expect([refusal("abcdefghij"), refusal("abcdefghijkl")]).toEqual([ten, `${ten} and 2 more`]);
  });
});

describe("lists", () => {
  test("are called for by a new epoch", () => {
    expect(must(step(initial, rollover))).toEqual([2, { ...initial, epoch: 2, revision: 2 }]);
  });

  test("are called for by a refresh, which can skip numbers but never reuses one", () => {
    const registry = after(sign(1, 1), sign(2, 1));
    const refresh = (past: number) => must(step(registry, { _tag: "Refresh", after: past }));
    expect(refresh(0)).toEqual([2, { ...registry, revision: 2 }]);
    expect(refresh(40)[1].signed).toEqual({ sequence: 40, revision: 1 });
  });

  test("are numbered as they are signed", () => {
    const [mark, registry] = must(step(after(sign(1, 1), rollover), sign(2, 2, 2)));
    expect([mark, registry.signed]).toEqual(Array(2).fill({ sequence: 2, revision: 2 }));
    expect(registry.published).toEqual(initial.published);
  });

  test.each([
    [
      "a seed that was signed",
      [sign(1, 1), sign(2, 1)],
      sign(1, 1),
      "a list with this seed was signed before",
    ],
    ["a past epoch", [rollover], sign(1, 2), "the draft's epoch is over"],
    [
      "fewer revocations",
      [revoke("Alice"), sign(1, 2)],
      sign(2, 1),
      "a list with later revocations was signed",
    ],
  ])("are not signed with %s", (_, before, command, message) => {
    expect(why(step(withAlice(...before), command))).toBe(`Superseded: ${message}`);
  });

  test("are published in order, whatever the order in which they are stored", () => {
    const registry = after(publish(2, 5));
    expect(registry).toEqual({ ...initial, published: { sequence: 2, revision: 5 } });
    for (const late of [publish(1, 4), publish(2, 9)])
      expect(must(step(registry, late))).toEqual([undefined, registry]);
  });
});

describe("whatever the commands", () => {
  const names = fc.constantFrom("Alice", "alice", "Bob");
  const holding = fc
    .tuple(fc.nat(3), fc.nat(30), fc.nat(10))
    .map(([epoch, next, left]) => ({ epoch, next, end: next + left }));
  const commands = fc.oneof(
    names.map(register),
    names.map((name) => revoke(name)),
    fc.constant(rollover),
    {
      weight: 5,
      arbitrary: fc
        .record({
          name: names,
          wallet: fc.constantFrom("a", "b"),
          holdings: fc.array(holding, { maxLength: 3 }),
          want: fc.nat(30),
        })
        .map(issue),
    },
  );

  test("every pseudonym granted is on record, within the quota, and a revoked client's record is final", () => {
    fc.assert(
      fc.property(fc.array(commands, { minLength: 8, maxLength: 20 }), (commands) => {
        let registry = withAlice(register("Bob"));
        const granted: Array<{ key: string; wallet: string; epoch: number; end: number }> = [];
        for (const command of commands) {
          const outcome = step(registry, command);
          if (Result.isFailure(outcome)) continue;
          const [reply, next] = outcome.success;
          for (const [key, client] of registry.clients) {
            if (client._tag === "Revoked") expect(next.clients.get(key)).toBe(client);
          }
          for (const { wallet, epoch, first, count } of command._tag === "Issue" ? reply : []) {
            if (count > 0)
              granted.push({ key: command.name.toLowerCase(), wallet, epoch, end: first + count });
          }
          registry = next;
        }
        for (const { key, wallet, epoch, end } of granted) {
          const batches = registry.clients.get(key)?.issued.filter((batch) => batch.epoch === epoch) ?? [];
          expect(batches.find((batch) => batch.wallet === wallet)?.count).toBeGreaterThanOrEqual(end);
          expect(batches.reduce((sum, { count }) => sum + count, 0)).toBeLessThanOrEqual(25);
        }
      }),
      { numRuns: scaled(20, 5000) },
    );
  });
});

describe("a draft", () => {
  const seed = filled(32, 1);
  const run = (revision: number, count: number) => ({ wallet: `w${revision}`, first: 0, count, revision });
  const roll: Roll = { epoch: 3, revision: 4, revoked: [run(2, 200), run(4, 100)], largestClient: 200 };
  const upToDate = (): DraftPlan => ({ ...planDraft(roll, seed, "now"), revision: 4, tokens: 300 });

  test("starts empty, with room for its roll and its padding, and as a standby for more", () => {
    const empty = { epoch: 3, seed, blur: 1024, capacity: 2048, revision: 0, tokens: 0 };
    expect(countOf(roll.revoked)).toBe(300);
    expect(planDraft(roll, seed, "now")).toEqual(empty);
    expect(planDraft(roll, seed, "standby")).toEqual({ ...empty, capacity: 3072 });
  });

  test("takes each run once", () => {
    expect(extendDraft(planDraft(roll, seed, "now"), roll)).toEqual([roll.revoked, upToDate()]);
    expect(extendDraft(upToDate(), roll)).toEqual([[], upToDate()]);
    const later = { ...roll, revision: 6, revoked: [...roll.revoked, run(5, 724)] };
    expect(extendDraft(upToDate(), later)).toEqual([
      [run(5, 724)],
      { ...upToDate(), revision: 6, tokens: 1024 },
    ]);
  });

  test.each([
    ["another epoch", { epoch: 4 }],
    ["an earlier revision", { revision: 3 }],
    ["a client too large for its blur to hide", { largestClient: 257 }],
    ["one token too many", { revision: 5, revoked: [run(5, 725)] }],
  ])("cannot reach a roll with %s", (_, changes) => {
    expect(extendDraft(upToDate(), { ...roll, ...changes })).toBeUndefined();
  });

  test("on standby always has room for four more of the largest client", () => {
    fc.assert(
      fc.property(fc.nat(1e7), fc.nat(1e5), (tokens, largestClient) => {
        const now = { ...roll, largestClient, revoked: [run(4, tokens)] };
        const later = { ...now, revision: 5, revoked: [run(4, tokens), run(5, 4 * largestClient)] };
        expect(extendDraft(planDraft(now, seed, "standby"), later)?.[1].tokens).toBe(
          tokens + 4 * largestClient,
        );
      }),
      { numRuns: scaled(30, 5000) },
    );
  });
});
