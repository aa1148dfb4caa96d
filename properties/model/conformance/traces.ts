// Chooses the traces that the services must follow. Quint generates them when the tests run.
import { ENCODERS } from "../../../src/list/encoder.ts";
import { DEEP, SEED } from "../../support/depth.ts";
import { loadModel } from "../quint.ts";
import { SEARCH, WITNESSES } from "../searches.ts";

/** Every outcome of every move, and the step that finds it soonest. */
const OUTCOMES = {
  Init: { done: "step" },
  Grant: { done: "step", revoked: "step" },
  Revoke: { done: "step" },
  Rollover: { done: "step" },
  Refresh: { done: "step" },
  Precompute: { done: "step" },
  Build: { fresh: "stepChurn", standby: "stepChurn" },
  Sign: { done: "stepChurn", superseded: "stepChurn" },
  Publish: { done: "stepChurn" },
  CrashAuthority: { done: "stepChurn" },
  Install: { done: "stepChurn", rollback: "stepChurn" },
  ExpireNonces: { done: "step" },
  CrashVerifier: { done: "step" },
  Begin: { asking: "step", revoked: "stepTwoLists" },
  Serve: {
    auditing: "step",
    presenting: "step",
    admitted: "step",
    asking: "stepMovingOn",
    revoked: "stepRevokedLater",
    exhausted: "stepUnlucky",
    unavailable: "step",
  },
  CrashClient: { idle: "step" },
  Offer: {
    auditing: "stepLiar",
    misbehaved: "stepDoctored",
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
    auditing: "stepWatcher",
    revoked: "stepTwoLists",
    exhausted: "stepWatcher",
  },
  Replay: {
    admitted: "stepReplay",
    nonce: "stepReplay",
    proof: "stepReplay",
    stale: "stepMovingOn",
    unavailable: "stepOutage",
  },
  Intrude: {
    admitted: "stepIntruder",
    epoch: "stepIntruder",
    signature: "stepIntruder",
    proof: "stepIntruder",
    revoked: "stepIntruder",
  },
};

/** What the hostile verifier can say. "half" is sought by a witness. */
const WORDS = ["truth", "lie", "stale", "silence", "admitted", "refused"];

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
    until: `move == Say({ client: "alice", word: "${word}" })`,
    step: "stepLiar",
  })),
];

export const model = await loadModel();

export const EVERY_LABEL = [...model.moves, ...GOALS.map(({ label }) => label), "half"];

/** What each encoder must cover by itself: every action, and the outcomes that a list's encoding decides. */
export const EACH_ENCODER = [
  ...model.moves,
  ...["Serve: admitted", "Serve: revoked", "Offer: misbehaved", "Intrude: revoked", "Build: standby", "lie"],
];

/**
 * The part of a trace that an encoder can follow. Only `redactable` is sure to ask the verifier about
 * each pseudonym, as "half" needs: with the others, one answer may settle the next pseudonym too.
 */
export function possibleWith(encoder: string, trace) {
  const end = trace.findIndex(({ move }) => move.value.word === "half");
  return encoder === "redactable" || end < 0 ? trace : trace.slice(0, end);
}

const suitsAll = (trace): boolean => possibleWith("bloom", trace) === trace;

/** A trace to each witness. */
export const witnessed = Object.fromEntries(
  model.witnesses.map((until) => [until, model.simulate({ ...SEARCH, step: WITNESSES[until], until }).trace]),
);

/** Those, and one that suits every encoder to each outcome and word that they miss. */
const directed = Object.values(witnessed);
for (const { label, until, step } of GOALS.toReversed()) {
  // This outcome is that of "half".
  const shows = (trace) => labelsOf(trace).includes(label) && (label === "Say: auditing" || suitsAll(trace));
  for (let seed = SEED; !directed.some(shows); seed++) {
    const { status, trace } = model.simulate({ ...SEARCH, step, until, seed });
    if (status !== "observed") throw new Error(`${step} does not reach "${label}"`);
    if (shows(trace)) directed.push(trace);
  }
}

/** A few traces that meet a false positive and cover `EACH_ENCODER`, chosen greedily. */
function essentials() {
  const chosen = [witnessed.admittedDespiteFalsePositive];
  for (;;) {
    const missing = EACH_ENCODER.filter((label) => !chosen.flatMap(labelsOf).includes(label));
    const worth = (trace) => missing.filter((label) => labelsOf(trace).includes(label)).length / trace.length;
    const best = directed.filter(suitsAll).reduce((a, b) => (worth(b) > worth(a) ? b : a));
    if (worth(best) === 0) return chosen;
    chosen.push(best);
  }
}

/** The directed traces for an encoder. The quick run deals out those that are not essential. */
export function tracesFor(encoder: string) {
  const essential = essentials();
  const dealt = directed
    .filter((trace) => !essential.includes(trace))
    .filter(
      (trace, i) => DEEP || encoder === (suitsAll(trace) ? ENCODERS[i % ENCODERS.length] : "redactable"),
    );
  return [...essential, ...dealt].map((trace) => possibleWith(encoder, trace));
}
