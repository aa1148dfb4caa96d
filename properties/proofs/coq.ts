// Runs Coq on the files of spec/proofs and on those that are generated.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const PROOFS = new URL("../../spec/proofs/", import.meta.url);
const LIMIT_MINUTES = 10;

/** A file that Coq refuses. */
export class Unproved extends Error {
  readonly file: string;
  constructor(file: string, complaint: string) {
    super(`${file}.v is not proved:\n${complaint.trim()}`);
    this.file = file;
  }
}

/** The files of spec/proofs, by name. */
export const writtenProofs = (): Record<string, string> =>
  Object.fromEntries(
    readdirSync(PROOFS)
      .filter((file) => file.endsWith(".v"))
      .map((file) => [file.slice(0, -2), readFileSync(new URL(file, PROOFS), "utf8")]),
  );

/** Checks one file in `dir`, and gives what Coq printed. A Coq that is stopped has refuted nothing. */
export function check(dir: string, name: string, text: string): string {
  writeFileSync(join(dir, `${name}.v`), text);
  const { error, status, signal, stdout, stderr } = spawnSync("coqc", ["-q", `${name}.v`], {
    cwd: dir,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    timeout: LIMIT_MINUTES * 60_000,
  });
  if (error) throw new Error(`Coq did not finish ${name}.v: ${error.message}`);
  if (signal) throw new Error(`Coq was stopped by ${signal} in ${name}.v`);
  if (status !== 0) throw new Unproved(name, stderr);
  return stdout;
}

export function requireCoq(): void {
  const { status } = spawnSync("coqtop", ["-q", "-batch", "-require-import", "stdpp.options"], {
    timeout: LIMIT_MINUTES * 60_000,
  });
  if (status !== 0)
    throw new Error("The proofs need Coq and std++. On Debian: apt-get install coq libcoq-stdpp");
}

/** The files that `targets` need, and then the targets, each after all that it requires. */
export function inOrder(files: Record<string, string>, targets: string[]): string[] {
  const ordered = new Set<string>();
  const visit = (name: string): void => {
    if (ordered.has(name)) return;
    for (const [, required] of files[name].matchAll(/^Require (?:Import|Export) ([\w ]+)\.$/gm))
      required.split(" ").forEach(visit);
    ordered.add(name);
  };
  targets.forEach(visit);
  return [...ordered];
}

/** Fails unless every theorem of a checked file rests on no axiom and no admitted proof. Gives their names. */
export function requireClosed(dir: string, name: string, text: string): string[] {
  const theorems = [...text.matchAll(/^\s*Theorem (\w+)/gm)].map(([, theorem]) => theorem);
  const questions = theorems.map((theorem) => `Print Assumptions ${name}.${theorem}.`);
  const answers = check(dir, "Assumptions", [`Require ${name}.`, ...questions].join("\n"));
  if (theorems.length === 0 || answers !== "Closed under the global context\n".repeat(theorems.length)) {
    throw new Unproved(name, `Print Assumptions of ${theorems.join(", ")} says:\n${answers}`);
  }
  return theorems;
}
