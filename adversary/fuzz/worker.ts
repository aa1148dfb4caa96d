// Runs inside the cage: feeds mutants to one target after another, as its keeper asks.
import { parentPort, workerData } from "node:worker_threads";
import { concat, equal } from "../../src/base/bytes.ts";
import type { Answer, Job, Setting } from "./cage.ts";
import { diceFor, mutate } from "./mutate.ts";
import type { Sample, Target, Targets } from "./target.ts";

const { module, progress, bufferBytes } = workerData as Setting;
const { targets } = (await import(module)) as { targets: Targets };

/** The heap limit does not count ArrayBuffers, so they are watched here. */
async function measured(sample: Sample, input: Uint8Array): Promise<string> {
  const before = process.memoryUsage().arrayBuffers;
  const outcome = await sample.parse(input);
  const grown = process.memoryUsage().arrayBuffers - before;
  if (grown > bufferBytes) throw new Error(`it allocated ${grown} bytes of buffers`);
  return outcome;
}

async function fuzz({ samples, tamperProof }: Target, job: Job): Promise<Record<string, number>> {
  const originals = samples.map(({ fields }) => concat(...fields));
  for (const [i, sample] of samples.entries()) {
    const outcome = await sample.parse(originals[i]);
    if (outcome !== "accepted") throw new Error(`sample ${i} is not valid to begin with: ${outcome}`);
  }

  const outcomes: Record<string, number> = {};
  for (let index = 0; index < job.cases; index++) {
    Atomics.store(progress, 0, index);
    const dice = diceFor(`${job.seed} ${job.target} ${index}`);
    const sample = dice.pick(samples);
    const input = mutate(sample.fields, dice.pick(samples).fields, dice);
    if (originals.some((original) => equal(original, input))) continue;
    const outcome = await measured(sample, input);
    if (tamperProof && outcome === "accepted") throw new Error("a mutant was accepted");
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
  return outcomes;
}

parentPort?.on("message", async (job: Job) => {
  let answer: Answer;
  try {
    answer = { outcomes: await fuzz(targets[job.target](), job) };
  } catch (error) {
    answer = { fault: (error as Error).stack ?? String(error) };
  }
  parentPort?.postMessage(answer);
});
