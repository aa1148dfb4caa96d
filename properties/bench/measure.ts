// Clocks and statistics. Times are in seconds unless a name says otherwise.
import { setTimeout as sleep } from "node:timers/promises";

/** One line of an experiment's results. */
export type Row = Record<string, string | number>;

/** The value below which a share `q` of `values` lie, interpolated. */
export function quantile(values: readonly number[], q: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = q * (sorted.length - 1);
  const below = sorted[Math.floor(at)];
  return below + (at % 1) * (sorted[Math.ceil(at)] - below);
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);
export const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** The median of each column of some samples. */
export const medians = <Key extends string>(samples: ReadonlyArray<Record<Key, number>>) =>
  Object.fromEntries(
    Object.keys(samples[0]).map((key) => [key, median(samples.map((sample) => sample[key as Key]))]),
  ) as Record<Key, number>;

/** The results of `count` runs, one after another. */
export async function repeat<A>(count: number, run: (round: number) => A | Promise<A>): Promise<A[]> {
  const results: A[] = [];
  for (let round = 0; round < count; round++) results.push(await run(round));
  return results;
}

/** The time that passes during `run`. */
export async function elapsed(run: () => unknown): Promise<number> {
  const start = performance.now();
  await run();
  return (performance.now() - start) / 1000;
}

/** The processor time that this process spends during `run`, on all its threads. */
export function cpuTime(run: () => unknown): number {
  const start = process.cpuUsage();
  run();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

/** Waits until a condition holds. */
export async function until(holds: () => Promise<boolean>, everyMilliseconds = 20): Promise<void> {
  while (!(await holds())) await sleep(everyMilliseconds);
}
