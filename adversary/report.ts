// Runs rows, and prints each as it ends.
import type { Attack, Cell, Check, Outcome } from "./row.ts";
import { play } from "./table.ts";

/** What to run, and where the table goes. */
export interface Plan {
  readonly attacks: readonly Attack[];
  readonly checks: Readonly<Record<string, readonly Check[]>>;
  /** Multiplies the trials of every statistical row. */
  readonly scale: number;
  print(line: string): void;
}

/** What a run found. */
export interface Summary {
  readonly rows: ReadonlyArray<{
    readonly id: string;
    readonly asPublished: Outcome;
    readonly product: Outcome;
  }>;
  readonly failures: readonly string[];
}

const line = (id: string, title: string, ...cells: string[]): string =>
  `${id.padEnd(5)}${title.padEnd(66)}${cells.map((cell) => cell.padEnd(14)).join("")}`.trimEnd();

const note = (side: string, { detail }: Cell): string => `       ${side}: ${detail}`;

/** Runs a plan. A row that cannot be run throws. */
export async function runPlan({ attacks, checks, scale, print }: Plan): Promise<Summary> {
  const rows: Array<Summary["rows"][number]> = [];
  const failures: string[] = [];

  if (attacks.length > 0) print(line("", "Attack", "As published", "Product"));
  for (const attack of attacks) {
    const { id, title } = attack;
    const { asPublished, product, failure } = await play(attack, scale);
    rows.push({ id, asPublished: asPublished.outcome, product: product.outcome });
    if (failure) failures.push(`${id}: ${failure}`);
    print(line(id, title, asPublished.outcome, product.outcome));
    print(note("as published", asPublished));
    print(note("product", product));
  }

  for (const [kind, group] of Object.entries(checks)) {
    if (group.length > 0) print(`\n${line("", kind)}`);
    for (const check of group) {
      const { passed, detail } = await check.run(scale);
      if (!passed) failures.push(`${check.id}: ${detail}`);
      print(line(check.id, check.title, passed ? "ok" : "FAILED"));
      print(`       ${detail}`);
    }
  }
  return { rows, failures };
}
