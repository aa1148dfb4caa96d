// Chooses the traces that the services must follow. Quint generates them when the tests run.
import { ENCODERS } from "../../../src/list/encoder.ts";
import { DEEP, SEED } from "../../support/depth.ts";
import { loadModel } from "../quint.ts";
import { SEARCH, WITNESSES } from "../searches.ts";

/** Merges that meet a crash, a revocation or a new epoch, and a hostile client under the lists that follow. */
const MERGING = `if (w.ca.latest == 1) any { revokeOnce("alice"), releaseLayered } else any {
  merge, merge, releaseLayered, releaseLayered, follow("north"), revokeOnce("mallory"),
  all { draftsOf("merge") != Set(), isIdle, any { take(CrashAuthority), take(RolloverTo(2)) } },
  all { w.verifierAt("north").watermark > 1, intrusion },
}`;

const REVOKED_AT_NORTH = `if (northMovedOn) visit("north") else any { revokeOnce("alice"), release, follow("north") }`;

const INTRUDING_TWICE = `if (northMovedOn) any { intrusion, replay, replay } else any { revokeOnce("mallory"), release, follow("north") }`;

/** One attempt learns that its wallet is revoked while another is still asking. */
const TWO_AT_THE_TRAP = `if (w.ca.latest == 1) any { revokeOnce("alice"), release }
  else if (busy.size() < 2 and not(w.walletOf("alice").revoked)) begin("alice", TRAP)
  else any { offer(false), say(Set("truth", "silence")), all { busy == Set(), begin("alice", TRAP) } }`;

const merging = 'draftsOf("merge") != Set()';

/** Moments in the life of layers that no witness of the model names, as goals for `MERGING`. */
const LAYER_GOALS = {
  "a revocation during a merge, and then a list on the merged layer":
    'w.ca.current().layers.exists(l => l.since == 0 and l.seed > 1 and l.epoch == 1) and w.ca.revokes(w.ca.latest, "mallory") and w.ca.epoch == 1 and w.ca.sealed.size() > w.ca.latest',
  "a merge begun again after a crash": `${merging} and w.ca.seedsDrawn > w.ca.sealed.size() + w.ca.drafts.size()`,
  "a false token for one layer of several":
    'outcome == "proof" and w.ca.numbered(w.presentations[w.presentations.length() - 1].list).layers.size() > 1',
  "an intruder found in one layer of three":
    'outcome == "revoked" and w.ca.numbered(w.presentations[w.presentations.length() - 1].list).layers.size() == 3',
};

/** Every outcome of every move, and the step that finds it soonest. */
const OUTCOMES = {
  Init: { done: "step" },
  Invite: { done: "stepMembers", enrolled: "stepMembers", revoked: "stepMembers" },
  Withdraw: { done: "stepMembers" },
  RevokeClient: { done: "stepMembers" },
  RevokeWallet: { done: "stepMembers" },
  RevokeFrom: { done: "stepModerator" },
  Rollover: { done: "stepEpochs" },
  RolloverTo: { done: "stepEpochs", invalid: "stepEpochs" },
  Confirm: { done: "stepEpochs" },
  Rotate: { done: "stepEpochs" },
  Refresh: { done: "stepChurn" },
  Enrol: { done: "stepMembers", uninvited: "stepMembers", revoked: "stepMembers" },
  Renew: { done: "stepMembers", revoked: "stepMembers" },
  Start: { done: "stepChurn" },
  Extend: { done: "stepChurn" },
  Seal: { done: "stepLayers", superseded: MERGING },
  Sign: { done: "stepChurn", superseded: "stepChurn" },
  Publish: { done: "stepChurn" },
  CrashAuthority: { done: "stepChurn" },
  Install: { done: "stepChurn", rollback: "stepChurn" },
  Retire: { done: "stepGrace" },
  ExpireNonces: { done: "step" },
  CrashVerifier: { done: "step" },
  Begin: { asking: "step", revoked: "stepTwoLists" },
  Serve: {
    auditing: "step",
    presenting: "step",
    admitted: "step",
    asking: "stepMovingOn",
    revoked: REVOKED_AT_NORTH,
    exhausted: "stepUnlucky",
    unavailable: "stepGrace",
  },
  CrashClient: { idle: "step" },
  Offer: {
    auditing: "stepLiar",
    misbehaved: "stepDoctored",
    revoked: TWO_AT_THE_TRAP,
    exhausted: "stepStalling",
    asking: "stepTwoLists",
    unavailable: "stepTwoLists",
  },
  Say: {
    presenting: "stepLiar",
    admitted: "stepLiar",
    misbehaved: "stepLiar",
    asking: "stepLiar",
    unavailable: "stepLiar",
    auditing: "stepTwoLists",
    revoked: "stepTwoLists",
    exhausted: "stepTwoLists",
  },
  Replay: {
    admitted: "stepReplay",
    nonce: "stepReplay",
    proof: "stepReplay",
    stale: "stepMovingOn",
    unavailable: "stepOutage",
    epoch: INTRUDING_TWICE,
    signature: INTRUDING_TWICE,
    revoked: INTRUDING_TWICE,
  },
  Intrude: {
    admitted: "stepIntruder",
    epoch: "stepIntruder",
    signature: "stepIntruder",
    proof: "stepIntruder",
    revoked: "stepIntruder",
  },
};

/** What the hostile verifier can say. */
const WORDS = ["truth", "half", "lie", "stale", "silence", "admitted", "refused"];

/** A label is an action, an action with an outcome, or a word. */
export const labelsOf = (trace): string[] =>
  trace.flatMap(({ move: { tag, value }, outcome }) => [
    tag,
    `${tag}: ${outcome}`,
    ...(tag === "Say" ? [value.word] : []),
  ]);

/** How to search for each outcome and word. */
const GOALS = [
  ...Object.entries(OUTCOMES).flatMap(([tag, outcomes]) =>
    Object.entries(outcomes).map(([outcome, step]) => ({
      label: `${tag}: ${outcome}`,
      until: `match move { | ${tag}(_) => outcome == "${outcome}" | _ => false }`,
      step,
    })),
  ),
  ...WORDS.map((word) => ({
    label: word,
    until: `match move { | Say(m) => m.word == "${word}" | _ => false }`,
    step: word === "half" ? "stepTwoLists" : "stepLiar",
  })),
];

export const model = await loadModel();

export const EVERY_LABEL = [...model.moves, ...GOALS.map(({ label }) => label)];

/** The moves that make and read a list, and the outcomes that it decides. */
const DECIDED = [
  ...["Start", "Sign", "Publish", "Install"],
  ...["Serve: admitted", "Serve: revoked", "Offer: misbehaved", "Intrude: revoked", "lie"],
];

/** What an encoder must cover by itself. */
export const dueFrom = (encoder: string): string[] => [...DECIDED, encoder === "layered" ? "Seal" : "Extend"];

/**
 * Only `layered` has merges and stacks, and here it has no standby. Only `redactable` is sure to ask the
 * verifier about each pseudonym, as "half" needs: with the others, one answer may settle the next one too.
 */
function canFollow(encoder: string, { move: { value } }): boolean {
  if (value.job === "standby") return encoder !== "layered";
  if (value.job === "merge" || value.since > 0) return encoder === "layered";
  return value.word !== "half" || encoder === "redactable";
}

/** The part of a trace that an encoder can follow. */
export function possibleWith(encoder: string, trace) {
  const end = trace.findIndex((state) => !canFollow(encoder, state));
  return end < 0 ? trace : trace.slice(0, end);
}

const followersOf = (trace): string[] => ENCODERS.filter((encoder) => possibleWith(encoder, trace) === trace);

/** A trace that some encoder can follow to a goal, or with `by`, that every one of those can. */
export function traceTo(until: string, step: string, by: readonly string[] = []) {
  for (let seed = SEED; seed < SEED + 100; seed++) {
    const { status, trace } = model.simulate({ ...SEARCH, step, until, seed });
    if (status !== "observed") throw new Error(`${step} does not reach ${until}`);
    const followers = followersOf(trace);
    if (followers.length > 0 && by.every((encoder) => followers.includes(encoder))) return trace;
  }
  throw new Error(`the services can follow no trace by ${step} to ${until}`);
}

/** A trace to each witness, and to each goal for layers. */
export const witnessed = Object.fromEntries([
  ...model.witnesses.map((until) => [until, traceTo(until, WITNESSES[until])]),
  ...Object.entries(LAYER_GOALS).map(([name, until]) => [name, traceTo(until, MERGING)]),
]);

/** Those, and one to each outcome and word that they miss. */
const directed = Object.values(witnessed);
for (const { label, until, step } of GOALS.toReversed()) {
  if (!directed.some((trace) => labelsOf(trace).includes(label))) directed.push(traceTo(until, step));
}

/** A few traces that meet a false positive and cover what is due from an encoder, chosen greedily. */
function essentials(encoder: string) {
  const chosen = [witnessed.admittedDespiteFalsePositive];
  const candidates = directed.map((trace) => possibleWith(encoder, trace));
  for (;;) {
    const missing = dueFrom(encoder).filter((label) => !chosen.flatMap(labelsOf).includes(label));
    if (missing.length === 0) return chosen;
    const worth = (trace) =>
      missing.filter((label) => labelsOf(trace).includes(label)).length / (SET_UP + trace.length);
    const best = candidates.reduce((a, b) => (worth(b) > worth(a) ? b : a));
    const { until, step } = GOALS.find(({ label }) => label.startsWith(missing[0]));
    chosen.push(worth(best) > 0 ? best : traceTo(until, step, [encoder]));
  }
}

/** What starting the services costs, in moves. */
const SET_UP = 10;

const essential = Object.fromEntries(ENCODERS.map((encoder) => [encoder, essentials(encoder)]));

/** The directed traces for an encoder. The quick run deals out those that no encoder finds essential. */
export function tracesFor(encoder: string) {
  const isDealt = (trace, i: number): boolean => {
    const followers = followersOf(trace);
    if (DEEP) return followers.includes(encoder) && !essential[encoder].includes(trace);
    return followers[i % followers.length] === encoder && !Object.values(essential).flat().includes(trace);
  };
  return [...essential[encoder], ...directed.filter(isDealt)];
}
