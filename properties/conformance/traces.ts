// Chooses the traces that the services must follow. Quint generates them when the tests run.
import { loadModel } from "../model/quint.ts";
import { SEARCH, WITNESSES } from "../model/searches.ts";

/** Every outcome of every move, and the step that finds it soonest. */
export const OUTCOMES = {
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

/** Everything that the hostile verifier can say, bar "half". */
const WORDS = ["truth", "lie", "stale", "silence", "admitted", "refused"];

export const model = await loadModel();

const HALF = `move == Say({ client: "alice", word: "half" }) or move == Say({ client: "bob", word: "half" })`;
const isHalf = ({ move }): boolean => move.value.word === "half";

/**
 * The part of a trace that an encoder can follow. Only `redactable` is sure to ask the verifier about
 * each pseudonym: with the others, the first answer may settle the next pseudonym too.
 */
export function possibleWith(encoder: string, trace) {
  const end = trace.findIndex(isHalf);
  return encoder === "redactable" || end < 0 ? trace : trace.slice(0, end);
}

/** What a trace covers: each move with its outcome, and each word. */
export const labelsOf = (trace): string[] =>
  trace.flatMap(({ move, outcome }) => [
    `${move.tag}: ${outcome}`,
    ...(move.tag === "Say" ? [move.value.word] : []),
  ]);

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

export const EVERY_LABEL = [...GOALS.map(({ label }) => label), "half"];

/** The labels that come only with "half". */
export const HALF_LABELS = ["half", "Say: auditing"];

const witnessTraces = new Map();

export function traceToWitness(witness: string) {
  if (!witnessTraces.has(witness)) {
    witnessTraces.set(witness, model.simulate({ ...SEARCH, step: WITNESSES[witness], until: witness }).trace);
  }
  return witnessTraces.get(witness);
}

/** A few traces that together cover every label, and without "half" every label that they can. */
export function coveringTraces() {
  const pool = model.witnesses.map(traceToWitness);
  const covers = (trace) => labelsOf(possibleWith("bloom", trace));
  for (const { label, until, step } of GOALS.toReversed()) {
    if (HALF_LABELS.includes(label) || pool.flatMap(covers).includes(label)) continue;
    pool.push(model.simulate({ ...SEARCH, step: `all { not(${HALF}), ${step} }`, until }).trace);
  }

  const chosen = [traceToWitness("watchedAuditGoesOn")];
  for (;;) {
    const covered = new Set(chosen.flatMap(covers));
    const gainOf = (trace) => new Set(covers(trace).filter((label) => !covered.has(label))).size;
    const best = pool.reduce((a, b) => (gainOf(b) > gainOf(a) ? b : a));
    if (gainOf(best) === 0) return chosen;
    chosen.push(best);
  }
}
