// Exact binomial inference. A guess that owes nothing to the hidden coin wins with chance 1/2, whatever
// the guesser does, so the number of wins is binomial and no approximation is needed.

/** A result counts only if chance alone would give it less often than this. */
export const SIGNIFICANCE = 1e-9;

/** How a distinguisher fared. */
export interface Score {
  readonly wins: number;
  readonly trials: number;
}

/** The chance of at least `wins` successes in `trials`, each of chance `p`, for 0 < p < 1. */
export function tail({ wins, trials }: Score, p: number): number {
  let logTerm = trials * Math.log(p);
  let sum = 0;
  for (let k = trials; k >= Math.max(wins, 0); k--) {
    sum += Math.exp(logTerm);
    logTerm += Math.log((k / (trials - k + 1)) * ((1 - p) / p));
  }
  return sum;
}

const opposite = ({ wins, trials }: Score): Score => ({ wins: trials - wins, trials });

/** The Clopper-Pearson lower bound on the chance of a win, wrong with chance at most `alpha`. */
function lowerBound(score: Score, alpha: number): number {
  let [low, high] = [0, 1];
  for (let step = 0; step < 40; step++) {
    const middle = (low + high) / 2;
    if (tail(score, middle) < alpha) low = middle;
    else high = middle;
  }
  return low;
}

/** 2·P(win) − 1: 0 for a blind guess, 1 for one that is always right. */
export const advantage = ({ wins, trials }: Score): number => (2 * wins) / trials - 1;

/** The exact 95% confidence interval of the advantage. */
export const interval = (score: Score): readonly [number, number] => [
  2 * lowerBound(score, 0.025) - 1,
  1 - 2 * lowerBound(opposite(score), 0.025),
];

/** Whether the advantage is beyond ±`bound`. To be always wrong is as good as to be always right. */
export const exceeds = (score: Score, bound = 0): boolean =>
  [score, opposite(score)].some((side) => tail(side, (1 + bound) / 2) < SIGNIFICANCE / 2);

/** Whether the advantage is below `bound`. */
export const fallsShort = (score: Score, bound: number): boolean =>
  tail(opposite(score), (1 - bound) / 2) < SIGNIFICANCE;

/** The chance with which a run must catch an advantage, to be said to catch it. */
export const POWER = 0.999;

/** The fewest wins that count as beating chance. More than `trials` if none would. */
function winsNeeded(trials: number): number {
  let [low, high] = [Math.floor(trials / 2), trials + 1];
  while (high - low > 1) {
    const wins = Math.floor((low + high) / 2);
    if (exceeds({ wins, trials })) high = wins;
    else low = wins;
  }
  return high;
}

/** The chance that a distinguisher with an advantage below 1 is caught in so many trials. */
export const power = (trials: number, lead: number): number =>
  tail({ wins: winsNeeded(trials), trials }, (1 + lead) / 2);

/** The least advantage that so many trials catch. */
export const detectable = (trials: number): number =>
  2 * lowerBound({ wins: winsNeeded(trials), trials }, POWER) - 1;

/**
 * Enough trials to catch an advantage a. In n trials the wins have a mean of n(1 + a)/2 and a deviation of at
 * most √n/2. They count from 6.11 deviations above n/2 (`SIGNIFICANCE`), and fall 3.09 short of their mean
 * once in 1,000 (`POWER`). So n·a/2 ≥ 9.2·√n/2, which is n ≥ (9.2/a)². The tests check this with `power`.
 */
export const trialsToCatch = (lead: number): number => Math.ceil((9.2 / lead) ** 2);

/** The score of some guesses, each right or wrong. */
export const scoreOf = (right: readonly boolean[]): Score => ({
  wins: right.filter(Boolean).length,
  trials: right.length,
});

/** As in "0.03 [-0.11, 0.17], n = 192". */
export function describe(score: Score): string {
  const [low, high] = interval(score).map((bound) => bound.toFixed(2));
  return `${advantage(score).toFixed(2)} [${low}, ${high}], n = ${score.trials}`;
}
