import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { planShape } from "../../../src/list/encoders.ts";
import { capacityFor } from "../../../src/list/padding.ts";
import { type Apply, MAX_SURPLUS } from "../../../src/protocol/allotment.ts";
import { type Command, initial, type Registry, step } from "../../../src/protocol/authority.ts";
import { countOf, type DraftPlan, extendDraft, planDraft, type Roll } from "../../../src/protocol/draft.ts";
import type { Invite } from "../../../src/protocol/membership.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { scaled } from "../../support/depth.ts";
import { must } from "../../support/fixture.ts";
import { why } from "../list/refusals.ts";
import { filled } from "./values.ts";

const [BEFORE, NOW, LATER] = ["2029", "2030", "2031"];
const offer = (digest: string, changes = {}) => ({
  digest,
  pseudonyms: 10,
  capped: false,
  expires: NOW,
  delivered: true,
  ...changes,
});
/** An invitation whose digest is the name of the wallet that is to use it. */
const invite = (name: string, digest = "phone", terms = {}, options = {}): Invite => ({
  _tag: "Invite",
  invitees: [[name as Name, offer(digest, terms)]],
  now: NOW,
  ...options,
});
const revoke = (...names: string[]) => ({ _tag: "Revoke", names: names as Name[] }) as const;
const lose = (...wallets: string[]) => ({ _tag: "Revoke", names: [], wallets }) as const;
const withdraw = (...names: string[]) => ({ _tag: "Withdraw", names: names as Name[] }) as const;
const rollover = { _tag: "Rollover" } as const;
const confirm = (epoch: number) => ({ _tag: "Confirm", epoch }) as const;
const rotate = (key: number) => ({ _tag: "Rotate", publicKey: filled(32, key) }) as const;
const publish = (sequence: number, revision: number) =>
  ({ _tag: "Publish", list: { sequence, revision } }) as const;

const renew = (changes: Partial<Apply> = {}): Apply => ({
  _tag: "Apply",
  identity: changes.wallet ?? "phone",
  wallet: "phone",
  holdings: [],
  want: 10,
  quota: 25,
  now: NOW,
  ...changes,
});
const enrol = (wallet = "phone", changes: Partial<Apply> = {}) =>
  renew({ wallet, digest: wallet, ...changes });
const joins = (name: string, wallet: string, terms = {}) => [
  invite(name, wallet, terms, { again: true }),
  enrol(wallet),
];
const holding = (next: number, end = next, epoch = 1) => ({ holdings: [{ epoch, next, end }] });

function sign(seed: number, revision: number, epoch = 1) {
  const draft = { epoch, seed: filled(32, seed), blur: 1024, capacity: 1024, revision, tokens: 0 };
  return { _tag: "Sign", draft } as const;
}

/** The registry after commands that must all succeed. */
const after = (...commands: Command[]): Registry =>
  commands.reduce((registry, command) => must(step(registry, command))[1], initial);

const withAlice = (...commands: Command[]) => after(...joins("Alice", "phone"), ...commands);
const replyOf = (registry: Registry, command: Command) => must(step(registry, command))[0];
const alice = ({ clients }: Registry) => clients.get("alice");

/** Each run as "epoch: first+count". */
const runsOf = (registry: Registry, command: Apply) =>
  replyOf(registry, command).runs.map(({ epoch, first, count }) => `${epoch}: ${first}+${count}`);
const recordOf = (registry: Registry) =>
  alice(registry)
    .issued.map(({ wallet, epoch, count }) => `${wallet} ${epoch}: ${count}`)
    .sort();

const BARRED = 'Revoked: "Alice" is revoked, and gets no pseudonyms';
const SPENT = "BadInput: the invitation is used, replaced, withdrawn, expired or not ours";

test("a new CA is in epoch 1 and owes its first list", () => {
  const [none, tally] = [
    { sequence: 0, revision: 0 },
    { largest: 0, surplus: 0 },
  ];
  expect(initial).toEqual({
    epoch: 1,
    unconfirmed: false,
    tallies: [tally, tally],
    keys: [],
    revision: 1,
    signed: none,
    published: none,
    clients: new Map(),
    seeds: new Set(),
  });
});

describe("inviting", () => {
  const outcomeOf = (registry: Registry, options = {}) => {
    const outcome = step(registry, invite("ALICE", "tablet", {}, options));
    if (Result.isFailure(outcome)) return outcome.failure._tag;
    const [[{ outcome: what, was, name }], next] = outcome.success;
    expect(alice(next).invitation?.digest === "tablet").toBe(what !== "skipped");
    expect(name).toBe(was === "new" ? "ALICE" : "Alice");
    return `${was}: ${what}`;
  };

  test("adds an active client, and calls for no list", () => {
    const client = { _tag: "Active", name: "Alice", invitation: offer("phone"), wallets: [], issued: [] };
    expect(after(invite("Alice"))).toEqual({ ...initial, clients: new Map([["alice", client]]) });
  });

  const enrolled = joins("Alice", "phone");
  test.each([
    [[], "new: invited", "new: invited", "new: invited"],
    [[invite("Alice")], "invited: replaced", "invited: skipped", "invited: replaced"],
    [
      [invite("Alice", "phone", { delivered: false })],
      "invited: replaced",
      "invited: replaced",
      "invited: replaced",
    ],
    [
      [invite("Alice", "phone", { delivered: false }), { _tag: "Deliver", names: ["alice"] }],
      ...["invited: replaced", "invited: skipped", "invited: replaced"],
    ],
    [
      [invite("Alice", "phone", { expires: BEFORE })],
      "expired: invited",
      "expired: invited",
      "expired: invited",
    ],
    [[invite("Alice"), withdraw("alice")], "uninvited: invited", "uninvited: invited", "uninvited: invited"],
    [enrolled, "BadInput", "enrolled: skipped", "enrolled: invited"],
    [[...enrolled, rollover], "BadInput", "due: skipped", "due: invited"],
    [[...enrolled, rollover, confirm(2), rollover], "BadInput", "lapsed: skipped", "lapsed: invited"],
    [[...enrolled, lose("phone")], "uninvited: invited", "uninvited: invited", "uninvited: invited"],
    [[...enrolled, revoke("alice")], "Revoked", "revoked: skipped", "Revoked"],
    [[invite("Alice"), withdraw("alice"), revoke("alice")], "Revoked", "revoked: skipped", "Revoked"],
    [
      [...enrolled, rollover, ...joins("Alice", "laptop")],
      "BadInput",
      "enrolled: skipped",
      "enrolled: invited",
    ],
    [
      [...enrolled, rollover, ...joins("Alice", "laptop"), lose("laptop")],
      "BadInput",
      "due: skipped",
      "due: invited",
    ],
  ])("plainly, only if new, and again: case %#", (before, ...expected) => {
    const registry = after(...before);
    expect([{}, { onlyNew: true }, { again: true }].map((options) => outcomeOf(registry, options))).toEqual(
      expected,
    );
  });

  test("says why it refuses, and what to do", () => {
    expect(why(step(withAlice(revoke("alice")), invite("Alice")))).toBe(BARRED);
    expect(why(step(withAlice(), invite("Alice")))).toMatch(
      /"Alice" has a wallet already.*`onlyNew`.*`again`/,
    );
    const twice = {
      ...invite("Bob"),
      invitees: [
        ["Bob", offer("a")],
        ["BOB", offer("b")],
      ],
    };
    expect(why(step(initial, twice))).toBe('BadInput: "BOB" is named twice');
  });

  test.each([{}, { onlyNew: true }, { again: true }])(
    "blindly with %o, answers alike whoever is revoked",
    (options) => {
      const answer = (...before: Command[]) => outcomeOf(after(...before), { ...options, blind: true });
      expect(answer(invite("Alice"), revoke("Alice"))).toBe(answer(invite("Alice")));
      expect(answer(...enrolled, revoke("Alice"))).toBe(answer(...enrolled));
      expect(answer(...enrolled, lose("phone"))).toBe(answer(...enrolled));
      expect(answer(...enrolled)).toBe("onlyNew" in options ? "enrolled: skipped" : "BadInput");
    },
  );

  test("blindly lets no revoked client back in", () => {
    const registry = after(invite("Alice"), revoke("Alice"), invite("Alice", "tablet", {}, { blind: true }));
    expect(why(step(registry, enrol("tablet")))).toBe(
      "Revoked: the client is revoked, and gets no pseudonyms",
    );
  });

  test("is undone by withdrawing, all or none, any number of times", () => {
    expect(after(invite("Alice"), withdraw("Alice"), withdraw("Alice"))).toEqual(
      after(invite("Alice"), withdraw("Alice")),
    );
    expect(why(step(after(invite("Alice")), withdraw("Alice", "Bob")))).toBe(
      'BadInput: no client is named "Bob"',
    );
  });
});

describe("enrolling", () => {
  test("uses the invitation up, and records this epoch and the next", () => {
    const [reply, registry] = must(step(after(rollover, invite("Alice")), enrol()));
    const runs = [2, 3].map((epoch) => ({ wallet: "phone", epoch, first: 0, count: 10 }));
    expect(reply).toEqual({ name: "Alice", enrolled: true, runs });
    expect(recordOf(registry)).toEqual(["phone 2: 10", "phone 3: 10"]);
    expect(alice(registry).wallets).toEqual([
      { id: "phone", identity: "phone", since: NOW, pseudonyms: 10, capped: false },
    ]);
  });

  test.each([
    ["used", [invite("Alice"), enrol("phone", { identity: "thief" })], {}],
    ["replaced", [invite("Alice"), invite("Alice", "tablet")], {}],
    ["withdrawn", [invite("Alice"), withdraw("Alice")], {}],
    ["expired", [invite("Alice")], { now: LATER }],
  ])("is refused with an invitation that is %s", (_, before, changes) => {
    expect(why(step(after(...before), enrol("phone", changes)))).toBe(SPENT);
  });

  test("gives the invitation's size, whatever the quota or the wallet says, however often it is sent", () => {
    const greedy = enrol("phone", { want: 25, ...holding(10) });
    expect(runsOf(after(invite("Alice")), { ...greedy, quota: 3 })).toEqual(["1: 0+10", "2: 0+10"]);
    const registry = withAlice();
    const [reply, next] = must(step(registry, greedy));
    expect([reply.enrolled, runsOf(registry, greedy)]).toEqual([false, ["1: 0+10", "2: 0+10"]]);
    expect(next).toBe(registry);
    expect(runsOf(withAlice(rollover), { ...greedy, quota: 3 })).toEqual(["2: 0+10", "3: 0+3"]);
  });

  test("a known wallet again takes the terms of its owner's new invitation, and of nobody else's", () => {
    const registry = withAlice(
      invite("Alice", "more", { pseudonyms: 30 }, { again: true }),
      invite("Bob", "bob's", { pseudonyms: 40 }),
    );
    expect(runsOf(registry, renew({ digest: "more", want: 99 }))).toEqual(["1: 0+30", "2: 0+30"]);
    expect(runsOf(registry, renew({ digest: "bob's", want: 99 }))).toEqual(["1: 0+10", "2: 0+10"]);
    expect(alice(must(step(registry, renew({ digest: "more" })))[1])).toMatchObject({
      invitation: undefined,
      wallets: [{ pseudonyms: 30 }],
    });
  });
});

describe("renewing", () => {
  test("tops up what was spent, epoch by epoch", () => {
    const holdings = [
      { epoch: 1, next: 9, end: 10 },
      { epoch: 2, next: 4, end: 10 },
    ];
    expect(runsOf(withAlice(rollover), renew({ holdings }))).toEqual(["2: 10+4", "3: 0+10"]);
    expect(recordOf(withAlice(rollover, renew({ holdings })))).toEqual([
      "phone 1: 10",
      "phone 2: 14",
      "phone 3: 10",
    ]);
  });

  test("never forgets what it issued, though a wallet claims less", () => {
    expect(withAlice(renew({ want: 1 }))).toEqual(withAlice());
  });

  test("learns of pseudonyms that a restored backup lacks, so that a revocation covers them", () => {
    const renewal = renew({ want: 1, ...holding(2, 20) });
    expect(runsOf(withAlice(), renewal)).toEqual(["1: 20+0", "2: 0+1"]);
    expect(recordOf(withAlice(renewal))).toEqual(["phone 1: 20", "phone 2: 10"]);
  });

  test.each([1_000_001, 100_000_000, 2 ** 32 - 1])(
    "believes no claim to %d, however often it is made",
    (claim) => {
      const renewal = renew({ quota: 100_000_000, ...holding(claim) });
      expect(runsOf(withAlice(), renewal)[0]).toBe(`1: ${claim}+0`);
      expect(recordOf(withAlice(renewal, renewal))[0]).toBe("phone 1: 1000000");
    },
  );

  test("goes past that with pseudonyms that are really granted", () => {
    const more = (held: number) => renew({ quota: 100_000_000, ...holding(held) });
    expect(runsOf(withAlice(more(1_000_000)), more(1_000_010))[0]).toBe("1: 1000010+10");
  });

  test("shares one quota among a client's unrevoked wallets, in each epoch", () => {
    const both = joins("Alice", "laptop");
    expect(runsOf(withAlice(...both), renew(holding(10)))).toEqual(["1: 10+5", "2: 0+10"]);
    expect(runsOf(withAlice(...both, lose("laptop")), renew(holding(10)))[0]).toBe("1: 10+10");
    expect(withAlice(...both, renew(holding(10))).tallies).toEqual([
      { largest: 25, surplus: 5 },
      { largest: 20, surplus: 0 },
    ]);
  });

  test("under a lowered quota gives nothing new, and takes nothing back", () => {
    expect(runsOf(withAlice(), renew({ quota: 3, ...holding(12) }))).toEqual(["1: 12+0", "2: 0+10"]);
  });

  test("gives a capped wallet its invitation's size in each epoch, and no more", () => {
    const registry = after(...joins("Alice", "phone", { capped: true }), rollover);
    expect(runsOf(registry, renew({ want: 20, ...holding(10, 10, 2) }))).toEqual(["2: 10+0", "3: 0+10"]);
  });

  test("draws on one reserve for all clients, and without it still gives each its invitation's size", () => {
    const left = { largest: 0, surplus: MAX_SURPLUS - 3 };
    const registry = { ...withAlice(rollover), tallies: [left, { ...left, surplus: MAX_SURPLUS }] };
    expect(runsOf(registry, renew({ want: 20 }))).toEqual(["2: 0+13", "3: 0+10"]);
    const { tallies } = must(step(registry, renew({ want: 20 })))[1];
    expect(tallies.map(({ surplus }) => surplus)).toEqual([MAX_SURPLUS, MAX_SURPLUS]);
    // The reserve fits one list, with its padding, at the lowest rate.
    expect(
      Result.isSuccess(planShape(capacityFor(MAX_SURPLUS, 1 << 22), { encoder: "compact", rate: 1e-12 })),
    ).toBe(true);
  });

  test("is refused to a stranger, a revoked client and a revoked wallet, in words that name nobody", () => {
    expect(
      [after(invite("Alice")), withAlice(revoke("Alice")), withAlice(lose("phone"))].map((registry) =>
        why(step(registry, renew())),
      ),
    ).toEqual([
      "BadInput: the CA does not know this wallet",
      "Revoked: the client is revoked, and gets no pseudonyms",
      "Revoked: the wallet is revoked, and gets no pseudonyms",
    ]);
  });
});

describe("revoking", () => {
  test("takes one revision, keeps what was issued, and spares everyone else", () => {
    const before = withAlice(invite("Bob", "b"), invite("Carol", "c"));
    const [revision, registry] = must(step(before, revoke("ALICE", "bob", "Alice")));
    expect([revision, registry.revision]).toEqual([2, 2]);
    expect(alice(registry)).toEqual({ ...alice(before), _tag: "Revoked", revision: 2 });
    expect([...registry.clients.values()].map(({ _tag }) => _tag)).toEqual(["Revoked", "Revoked", "Active"]);
  });

  test("one wallet keeps its owner and the owner's other wallets", () => {
    const registry = withAlice(...joins("Alice", "laptop"), lose("laptop"));
    expect(alice(registry)).toMatchObject({
      _tag: "Active",
      wallets: [{ revokedIn: undefined }, { revokedIn: 2 }],
    });
    expect(runsOf(registry, renew())).toEqual(["1: 0+10", "2: 0+10"]);
    expect(must(step(registry, lose("laptop")))).toEqual([2, registry]);
  });

  test("again changes nothing, and names a revision that covers the first time", () => {
    const registry = withAlice(revoke("Alice"), invite("Bob", "b"));
    for (const again of [revoke("Alice"), lose("phone")])
      expect(must(step(registry, again))).toEqual([2, registry]);
    const { clients } = must(step(registry, revoke("Alice", "Bob")))[1];
    expect([...clients.values()].map(({ revision }) => revision)).toEqual([2, 3]);
  });

  test("blindly calls for a list even so", () => {
    const registry = withAlice(revoke("Alice"));
    expect(must(step(registry, { ...revoke("Alice"), blind: true }))).toEqual([
      3,
      { ...registry, revision: 3 },
    ]);
  });

  test("is all or none, and names up to ten strangers", () => {
    const refusal = (strangers: string) => why(step(withAlice(), revoke("Alice", ...strangers)));
    const ten = 'BadInput: no client is named "a", "b", "c", "d", "e", "f", "g", "h", "i", "j"';
    expect(refusal("a")).toBe('BadInput: no client is named "a"');
    expect([refusal("abcdefghij"), refusal("abcdefghijkl")]).toEqual([ten, `${ten} and 2 more`]);
    expect(why(step(withAlice(), lose("phone", "x")))).toBe('BadInput: no wallet has the id "x"');
  });
});

describe("rolling over", () => {
  const to = (epoch: number) => ({ ...rollover, to: epoch });

  test("calls for a list, and moves the tallies on", () => {
    expect(must(step(initial, rollover))).toEqual([
      2,
      { ...initial, epoch: 2, revision: 2, unconfirmed: true },
    ]);
    expect(withAlice(renew(holding(5, 10, 2)), rollover).tallies).toEqual([
      { largest: 15, surplus: 5 },
      initial.tallies[0],
    ]);
  });

  test.each([
    ["a repeat", [rollover, rollover], 2],
    ["a repeat, though the list was published", [rollover, sign(1, 2, 2), publish(1, 2), rollover], 2],
    ["a second order, once the first is confirmed", [rollover, confirm(2), rollover], 3],
    ["a repeat, with a late confirmation of an earlier one", [to(2), to(3), confirm(2), rollover], 3],
    ["orders that name their epochs", [to(2), to(2), to(3), confirm(3), to(3), to(1)], 3],
    ["the first order after a rotation", [rollover, rotate(1), rollover], 3],
    ["a repeat after a repeated rotation", [rollover, rotate(1), rotate(1), rollover, rollover], 3],
  ])("%s", (_, commands, epoch) => {
    expect(after(...commands)).toMatchObject({ epoch, revision: epoch });
  });

  test("skips no epoch", () => {
    expect(why(step(initial, to(3)))).toBe("BadInput: the CA is in epoch 1, so the next is 2, not 3");
  });
});

describe("rotating", () => {
  test("adds one key for the first epoch without pseudonyms, however often it is asked", () => {
    const [reply, registry] = must(step(initial, rotate(1)));
    expect([reply, registry.keys]).toEqual([
      { fromEpoch: 3, added: true },
      [{ fromEpoch: 3, publicKey: filled(32, 1) }],
    ]);
    expect(must(step(registry, rotate(2)))).toEqual([{ fromEpoch: 3, added: false }, registry]);
    expect(after(rotate(1), rollover, rotate(2)).keys.map(({ fromEpoch }) => fromEpoch)).toEqual([3, 4]);
  });

  test("stops at the most keys that a wallet can hold", () => {
    const full = (count: number) => ({ ...initial, keys: Array(count).fill({ fromEpoch: 1 }) });
    expect(replyOf(full(254), rotate(1)).added).toBe(true);
    expect(why(step(full(255), rotate(1)))).toBe("BadInput: a CA can have 255 keys in all");
  });
});

describe("lists", () => {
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
    [
      "a seed that was sealed",
      [{ ...sign(1, 1), _tag: "Seal" }],
      sign(1, 1),
      "a list with this seed was signed before",
    ],
    [
      "nothing new",
      [sign(1, 1), publish(1, 1)],
      sign(2, 1),
      "another process has published these revocations",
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
  const wallets = fc.constantFrom("phone", "a", "b");
  const holdings = fc
    .tuple(fc.nat(3), fc.nat(30), fc.nat(10))
    .map(([epoch, next, left]) => ({ epoch, next, end: next + left }));
  const terms = { wallet: wallets, holdings: fc.array(holdings, { maxLength: 3 }), want: fc.nat(30) };
  const commands = fc.oneof(
    fc.tuple(names, wallets).map(([name, wallet]) => invite(name, wallet, {}, { again: true })),
    names.map((name) => revoke(name)),
    wallets.map((wallet) => lose(wallet)),
    fc.constantFrom(rollover, confirm(2)),
    { weight: 2, arbitrary: fc.record(terms).map((asked) => enrol(asked.wallet, asked)) },
    { weight: 5, arbitrary: fc.record(terms).map(renew) },
  );

  test("every pseudonym granted is on record and in the tally, and a revoked wallet's record is final", () => {
    const batchesOf = ({ clients }: Registry, id: string) =>
      [...clients.values()].flatMap(({ issued }) => issued.filter(({ wallet }) => wallet === id));
    fc.assert(
      fc.property(fc.array(commands, { minLength: 8, maxLength: 20 }), (commands) => {
        let registry = withAlice(...joins("Bob", "b"));
        const granted = [];
        for (const command of commands) {
          const outcome = step(registry, command);
          if (Result.isFailure(outcome)) continue;
          const [reply, next] = outcome.success;
          for (const [key, client] of registry.clients) {
            if (client._tag === "Revoked") expect(next.clients.get(key)).toBe(client);
            for (const wallet of client.wallets.filter(({ revokedIn }) => revokedIn)) {
              expect(next.clients.get(key).wallets).toContain(wallet);
              expect(batchesOf(next, wallet.id)).toEqual(batchesOf(registry, wallet.id));
            }
          }
          if (command._tag === "Apply") granted.push(...reply.runs.filter(({ count }) => count > 0));
          registry = next;
        }
        for (const { wallet, epoch, first, count } of granted) {
          const recorded = batchesOf(registry, wallet).find((batch) => batch.epoch === epoch);
          expect(recorded?.count).toBeGreaterThanOrEqual(first + count);
        }
        const totals = [...registry.clients.values()].map(({ issued }) =>
          countOf(issued.filter(({ epoch }) => epoch === registry.epoch)),
        );
        expect(registry.tallies[0].largest).toBe(Math.max(...totals));
      }),
      { numRuns: scaled(40, 5000) },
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
