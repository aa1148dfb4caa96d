/** `broken`: the attack worked. `held`: it did not. `measured`: it works in part, by design. */
export type Outcome = "broken" | "held" | "measured";

/** What one run showed. */
export interface Cell {
  readonly outcome: Outcome;
  readonly detail: string;
}

/** An attack, on the scheme as published and on the product. */
export interface Attack {
  /** Its heading in docs/findings.md. */
  readonly id: string;
  readonly title: string;
  /** What the paper's cell must be. An attack that no longer works there says nothing about the product. */
  readonly expected: Outcome;
  /** On both sides, `scale` multiplies the trials of a statistical measurement. */
  asPublished(scale: number): Cell;
  product(scale: number): Promise<Cell>;
}

/** What one check showed. */
export interface Report {
  readonly passed: boolean;
  readonly detail: string;
}

/** A game, a control or a limit: a run with no counterpart in the paper. */
export interface Check {
  readonly id: string;
  readonly title: string;
  /** `scale` multiplies the number of trials. */
  run(scale: number): Promise<Report>;
}

/** How many of `tries` are true, as in "3/4". */
export const tally = (tries: readonly boolean[]): string => `${tries.filter(Boolean).length}/${tries.length}`;

/** `broken` if any try succeeded. `success` says what a success is. */
export function judge(tries: readonly boolean[], success: string): Cell {
  given(tries.length > 0, "the attack was tried");
  return { outcome: tries.includes(true) ? "broken" : "held", detail: `${tally(tries)} ${success}` };
}

/** Stops a run whose premise is false, so that it cannot pass for a defence. */
export function given(condition: unknown, premise: string): asserts condition {
  if (!condition) throw new Error(`the run is void: it is not true that ${premise}`);
}

/** The results of running `play` on each item, one after another. */
export async function inTurn<A, B>(items: Iterable<A>, play: (item: A) => Promise<B>): Promise<B[]> {
  const results: B[] = [];
  for (const item of items) results.push(await play(item));
  return results;
}

/** 0 to `count` − 1. */
export const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
