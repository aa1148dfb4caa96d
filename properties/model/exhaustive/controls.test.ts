// Each invariant is checked alone against a broken mechanism, and must fail by a trace of known length.
import { expect, test } from "vitest";
import { faults } from "./faults.ts";
import { type InvariantName, invariantsOf } from "./invariants.ts";
import { search } from "./search.ts";
import { systemOf } from "./system.ts";
import { machinesOf, type Parts, product } from "./world.ts";
import { worlds } from "./worlds.ts";

const controls: Array<[InvariantName, keyof typeof faults, keyof typeof worlds, steps: number]> = [
  ["theorem1", "a wallet reuses a pseudonym", "wallet", 4],
  ["theorem1", "every list has the same seed", "handshakes", 4],
  ["theorem2", "a draft misses each client's first pseudonym", "handshakes", 4],
  ["theorem2", "a client presents whatever its audit finds", "handshakes", 4],
  ["noDowngrade", "a client restarts onto an older list", "retries", 7],
  ["noAuditAfterRequest", "a client starts again after its request", "retries", 6],
  ["lemma1", "the administrator accepts any list", "drafts", 2],
  ["lemma1", "the CA signs a draft that a later list overtook", "drafts", 7],
  ["lemma1", "the CA renews a revoked client", "intruder", 2],
  ["lemma1", "the CA passes over single wallets", "theft", 1],
  ["lemma1", "the CA stacks layers that leave a gap", "merges", 7],
  ["lemma2", "a client presents whatever its audit finds", "handshakes", 4],
  ["revocationSound", "a key has two tokens for one seed", "intruder", 4],
  ["revocationSound", "any signature passes", "intruder", 4],
  ["revocationSound", "a verifier ignores the epoch", "intruder", 4],
  ["revocationSound", "a verifier misses a list that came during redemption", "intruder", 5],
  ["revocationSound", "a verifier forgets its watermark", "intruder", 6],
  ["revocationSound", "a verifier never retires a list", "grace", 6],
  ["revocationSound", "a verifier looks in the top layer alone", "stacks", 5],
  ["oneSeedOneSet", "the CA forgets which seeds it sealed", "merges", 5],
  ["listsInOrder", "a verifier forgets its watermark", "intruder", 4],
  ["listsInOrder", "a verifier orders lists by number alone", "numbers", 3],
  ["graceIsKept", "a verifier drops a replaced list at once", "grace", 5],
  ["noReplay", "a nonce stays open", "replays", 8],
  ["noReplay", "a proof does not bind its nonce", "replays", 6],
  ["noReplay", "a proof does not bind its origin", "replays", 6],
  ["noReplay", "a proof does not bind its method", "replays", 6],
  ["noReplay", "a proof does not bind its target", "replays", 6],
  ["noFalseRevoked", "a client takes a verifier's word", "handshakes", 3],
  ["noFalseRevoked", "a client believes its first strike", "retries", 5],
  ["noFalseRevoked", "a wallet takes its owner with it", "theft", 7],
  ["boundedSpending", "a client never runs out of restarts", "spending", 13],
  ["oneSeedOneSet", "the CA forgets which seeds it signed", "drafts", 4],
  ["goodClientGetsIn", "a client gives up at its first strike", "retries", 2],
  ["goodClientGetsIn", "a client blames a verifier whose list changed", "handshakes", 6],
];

test.for(controls)("%s fails if %s", async ([invariant, fault, world, steps]) => {
  const { bounds } = worlds[world];
  const machines = machinesOf({ ...product, ...faults[fault] } as Parts);
  const claim = invariantsOf(bounds, machines)[invariant];
  const { violation } = await search(systemOf(bounds, machines), { [invariant]: claim });
  expect(violation?.trace, violation?.trace.join("\n")).toHaveLength(steps);
});

test("every invariant has a control", () => {
  const names = Object.keys(invariantsOf(worlds.handshakes.bounds, machinesOf(product)));
  expect(new Set(controls.map(([invariant]) => invariant))).toEqual(new Set(names));
});
