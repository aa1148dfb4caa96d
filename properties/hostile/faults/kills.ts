// Aims SIGKILL at each stage of a command's work in turn, at a seeded random point within it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { shell } from "../../support/cli.ts";
import { SEED } from "../../support/depth.ts";
import { seededBytes } from "../../support/random.ts";
import type { Scene } from "./scene.ts";

const TRIPWIRE = new URL("tripwire.mjs", import.meta.url).href;

/** A command, and what to look at around each run of it. Runs are numbered from 0, which is not killed. */
export interface Target {
  /** Its stages in order, each with the steps (see tripwire.mjs) that lead to the next. */
  readonly stages: Readonly<Record<string, readonly string[]>>;
  command(run: number): string;
  /** Checks what a kill left behind, and names the stage that the work had reached. */
  afterKill(run: number, stdout: string): Promise<string>;
  /** Checks that the command has done its work. */
  afterSuccess(run: number): Promise<void>;
}

/** A shell whose commands die as `trip` says (see tripwire.mjs), and the steps that the last one reached. */
export function wired(dir: string, trip: object = {}) {
  const log = join(dir, "steps.log");
  const env = { NODE_OPTIONS: `--import=${TRIPWIRE}`, LARA_TRIPWIRE: JSON.stringify({ log, ...trip }) };
  return { ...shell(env, dir), steps: () => readFileSync(log, "utf8").trimEnd().split("\n") };
}

/** Half the kills come before their step, and half up to 2 ms into it. Nothing is left to kill after an exit. */
export const delayIn = (step: string, byte: number): number =>
  step === "exit" ? 0 : 2 * (Math.max(0, byte - 127) / 128) ** 2;

async function runWired(scene: Scene, command: string, trip: { step?: number; milliseconds?: number } = {}) {
  const { start, steps } = wired(scene.dir, trip);
  const { child, ended } = start(command);
  return { ...(await ended), signal: child.signalCode, steps: steps() };
}

/** The first and last step of each stage. One with no landmarks runs to the end. */
function rangesOf(stages: Target["stages"], steps: readonly string[]) {
  let last = -1;
  return Object.entries(stages).map(([name, landmarks]) => {
    const first = last + 1;
    for (const landmark of landmarks) {
      last = steps.indexOf(landmark, last + 1);
      expect(last, `no "${landmark}" ends the stage "${name}" in: ${steps.join(", ")}`).not.toBe(-1);
    }
    return { name, first, last: landmarks.length > 0 ? last : steps.length - 1 };
  });
}

/** Kills the command `kills` times. After each, the same command must succeed. */
export async function killRepeatedly(scene: Scene, kills: number, target: Target): Promise<void> {
  const rehearsal = await runWired(scene, target.command(0));
  expect(rehearsal).toMatchObject({ code: 0 });
  await target.afterSuccess(0);
  const ranges = rangesOf(target.stages, rehearsal.steps);
  const random = seededBytes(target.command(0).replace(/http\S+/, ""));

  for (let run = 1; run <= kills; run++) {
    const { name, first, last } = ranges[run % ranges.length];
    const [where, when] = random(2);
    const step = first + (where % (last - first + 1));
    const milliseconds = delayIn(rehearsal.steps[step], when);
    try {
      const killed = await runWired(scene, target.command(run), { step, milliseconds });
      expect(killed).toMatchObject({ signal: "SIGKILL", steps: rehearsal.steps.slice(0, step + 1) });
      // A kill within the last step of a stage may find that step done.
      const next = step === last && milliseconds > 0 ? ranges[(run % ranges.length) + 1]?.name : name;
      expect([name, next]).toContain(await target.afterKill(run, killed.stdout));
      await scene.ok(target.command(run));
      await target.afterSuccess(run);
    } catch (cause) {
      const point = `${milliseconds.toFixed(3)} ms into step ${step} (${rehearsal.steps[step]})`;
      throw new Error(`kill ${run}, ${point}: ${cause}\nReplay with LARA_SEED=${SEED}`, { cause });
    }
  }
}
