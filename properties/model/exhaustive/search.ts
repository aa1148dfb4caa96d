// Breadth-first search of every reachable state. The first violation found has a shortest trace.
import { setImmediate as breathe } from "node:timers/promises";

/** One atomic step, and what an all-seeing observer notes of it. */
export interface Move<State, Fact> {
  readonly label: string;
  readonly state: State;
  readonly fact?: Fact;
}

export interface System<State, Fact> {
  readonly initial: State;
  moves(state: State): Iterable<Move<State, Fact>>;
  /** Equal for equal states, and for no others. */
  key(state: State): string;
}

/** A statement about each state, about each step with a fact, or both. */
export interface Claim<State, Fact> {
  state?(state: State): boolean;
  step?(fact: Fact, before: State): boolean;
}

export interface Report {
  readonly states: number;
  readonly transitions: number;
  /** The steps to the farthest state. */
  readonly depth: number;
  /** Set if an invariant failed, which ends the search. */
  readonly violation?: { readonly invariant: string; readonly trace: readonly string[] };
  /** A shortest trace to each witness that was reached. */
  readonly reached: Readonly<Record<string, readonly string[]>>;
}

interface Path {
  readonly label: string;
  readonly before?: Path;
}

const traceOf = (path?: Path): string[] => (path ? [...traceOf(path.before), path.label] : []);

export async function search<State, Fact>(
  system: System<State, Fact>,
  invariants: Record<string, Claim<State, Fact>>,
  witnesses: Record<string, Claim<State, Fact>> = {},
): Promise<Report> {
  const seen = new Set([system.key(system.initial)]);
  const required = Object.entries(invariants);
  const sought = new Map(Object.entries(witnesses));
  const reached: Record<string, string[]> = {};
  let transitions = 0;
  let depth = 0;
  const report = (): Report => ({ states: seen.size, transitions, depth, reached });

  const broken = required.find(([, claim]) => claim.state?.(system.initial) === false);
  if (broken) return { ...report(), violation: { invariant: broken[0], trace: [] } };

  for (let frontier: Array<[State, Path?]> = [[system.initial]]; ; depth++) {
    const next: typeof frontier = [];
    for (const [before, past] of frontier) {
      for (const { label, state, fact } of system.moves(before)) {
        if (++transitions % 50_000 === 0) await breathe();
        const known = seen.size;
        const fresh = state !== before && seen.add(system.key(state)).size > known;
        if (!fresh && fact === undefined) continue;
        const path = { label, before: past };
        const gives = (claim: Claim<State, Fact>, verdict: boolean): boolean =>
          (fact !== undefined && claim.step?.(fact, before) === verdict) ||
          (fresh && claim.state?.(state) === verdict);

        for (const [invariant, claim] of required) {
          if (gives(claim, false)) return { ...report(), violation: { invariant, trace: traceOf(path) } };
        }
        for (const [name, claim] of sought) {
          if (gives(claim, true) && sought.delete(name)) reached[name] = traceOf(path);
        }
        if (fresh) next.push([state, path]);
      }
    }
    if (next.length === 0) return report();
    frontier = next;
  }
}

/** Prints the size of a search, and throws its counterexample if it has one. */
export function conclude(title: string, bounds: object, report: Report): void {
  const { states, transitions, depth, violation } = report;
  console.log(
    `${title}: ${states} states, ${transitions} transitions, depth ${depth}\n${JSON.stringify(bounds)}`,
  );
  if (!violation) return;
  const steps = violation.trace.map((label, i) => `  ${i + 1}. ${label}`);
  throw new Error([`${violation.invariant} fails. A shortest trace:`, ...steps].join("\n"));
}
