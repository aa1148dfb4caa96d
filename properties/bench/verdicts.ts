// Each target, and how to read its figure from the results.
import { median, type Row } from "./measure.ts";

export type Results = Readonly<Record<string, readonly Row[]>>;

interface Target {
  readonly from: string;
  readonly figure: (rows: readonly Row[]) => number;
  readonly atLeast?: number;
  readonly atMost?: number;
}

const column = (rows: readonly Row[], name: string): number[] => rows.map((row) => Number(row[name]));
const worst = (name: string) => (rows: readonly Row[]) => Math.max(...column(rows, name));
const first = (name: string) => (rows: readonly Row[]) => column(rows, name)[0];

/** How far the last row's value is from the first's, as a share of the first's. */
const drift = (name: string) => (rows: readonly Row[]) =>
  Math.abs(Number(rows.at(-1)?.[name]) / Number(rows[0][name]) - 1);

const speedup = (rows: readonly Row[]): number =>
  median(
    column(
      rows.filter(({ state }) => state === "rested"),
      "revokeSpeedup",
    ),
  );

const slowestPage = (rows: readonly Row[]): number =>
  worst("seconds")(rows.filter(({ order }) => String(order).startsWith("clients")));

const TARGETS: Readonly<Record<string, Target>> = {
  tokensPerCore: { from: "rate", figure: first("tokensPerCore"), atLeast: 3 },
  threadScaling: { from: "rate", figure: first("threadScaling"), atLeast: 0.85 },
  revokeSpeedup: { from: "revocation", figure: speedup, atLeast: 3 },
  largestRevokeSpeedup: { from: "largest-revocation", figure: speedup, atLeast: 3 },
  authOverFloor: { from: "authentication", figure: worst("authOverFloor"), atMost: 4 },
  authDrift: { from: "authentication", figure: drift("authOverFloor"), atMost: 0.15 },
  buildDrift: { from: "scale", figure: drift("microsecondsPerToken"), atMost: 0.2 },
  memoryOverAllowed: {
    from: "scale",
    figure: (rows) => Math.max(...rows.map((row) => Number(row.peakBytes) / Number(row.allowedBytes))),
    atMost: 1,
  },
  bitsPerEntry: { from: "proofs", figure: first("bitsPerEntry"), atMost: 23 },
  largestProofBytes: { from: "proofs", figure: worst("largestBytes"), atMost: 1024 },
  rosterSeconds: { from: "roster", figure: slowestPage, atMost: 1 },
  postgresRosterSeconds: { from: "postgres-roster", figure: slowestPage, atMost: 1 },
  admissionOverBare: { from: "admission", figure: first("admissionOverBare"), atMost: 2.5 },
  fetchOverBare: { from: "fetch", figure: worst("fetchOverBare"), atMost: 4 },
  throughputOverPipe: {
    from: "throughput",
    figure: (rows) => Math.min(...column(rows, "throughputOverPipe")),
    atLeast: 0.8,
  },
  streamingMemory: { from: "throughput", figure: worst("addedPeakBytes"), atMost: 150e6 },
  enforcementGrowth: {
    from: "layered-enforcement",
    figure: (rows) => Number(rows.at(-1)?.medianSeconds) / Number(rows[0].medianSeconds),
    atMost: 2,
  },
  restartRebuilds: {
    from: "layered-enforcement",
    figure: (rows) => Number(rows.at(-1)?.bottomRebuilds),
    atMost: 0,
  },
  mergingTail: {
    from: "layered-merging",
    figure: ([row]) => Number(row.p99Seconds) / Number(row.medianSeconds),
    atMost: 5,
  },
  mergingPeakBytes: { from: "layered-merging", figure: first("peakBytes"), atMost: 1.5e9 },
  layeredAuditBytes: { from: "layered-merging", figure: first("largestAuditBytes"), atMost: 3000 },
  tokensSaving: { from: "layered-costs", figure: first("tokensSaving"), atLeast: 30 },
  bytesSaving: { from: "layered-costs", figure: first("bytesSaving"), atLeast: 30 },
  layeredBitsPerEntry: { from: "layered-costs", figure: first("bitsPerEntry"), atMost: 22.5 },
  authOverCompact: { from: "layered-authentication", figure: first("overCompact"), atMost: 2 },
  floodDelay: { from: "flood", figure: worst("floodDelay"), atMost: 2 },
  wrongVerdicts: { from: "load", figure: first("wrongVerdicts"), atMost: 0 },
  goodFailed: { from: "load", figure: first("goodFailed"), atMost: 0 },
  replicaWrongVerdicts: { from: "replica-load", figure: first("wrongVerdicts"), atMost: 0 },
  replicaGoodFailed: { from: "replica-load", figure: first("goodFailed"), atMost: 0 },
};

/** The targets that the results bear on. */
export const verdictsOf = (results: Results) =>
  Object.entries(TARGETS).flatMap(([target, { from, figure, atLeast, atMost }]) => {
    if (!(from in results)) return [];
    const value = Number(figure(results[from]).toPrecision(4));
    const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
    const bound = atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`;
    return [{ target, value, bound, verdict: met ? "met" : "MISSED" }];
  });
