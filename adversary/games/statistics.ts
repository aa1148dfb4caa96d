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
