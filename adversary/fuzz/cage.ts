// Fuzzing happens in a worker thread with a small heap, which is stopped if one input takes too long.
import { once } from "node:events";
import { Worker } from "node:worker_threads";

/** What one input may cost. */
export interface Caps {
  /** The worker's whole JavaScript heap, with the product loaded. */
  readonly heapMegabytes: number;
  /** The growth in ArrayBuffer memory across one parse. */
  readonly bufferBytes: number;
  /** The time without progress that counts as a hang. It is long enough for a loaded machine. */
  readonly milliseconds: number;
}

/** The caps for the product's parsers. */
export const CAPS: Caps = { heapMegabytes: 128, bufferBytes: 8 << 20, milliseconds: 30_000 };

/** What a worker starts with. `progress` holds the number of the case in hand, or −1 before the first. */
export interface Setting {
  readonly module: string;
  readonly progress: Int32Array;
  readonly bufferBytes: number;
}

/** A run of one target. Case i depends only on the seed, the target and i. */
export interface Job {
  readonly target: string;
  readonly seed: number;
  readonly cases: number;
}

/** A worker's answer to a job. */
export type Answer = { readonly outcomes: Record<string, number> } | { readonly fault: string };

/** Runs jobs, one at a time, on the `targets` that a module exports. */
export class Cage {
  readonly #setting: Setting;
  readonly #caps: Caps;
  #worker: Worker | undefined;

  constructor(module: URL = new URL("./targets.ts", import.meta.url), caps: Caps = CAPS) {
    const progress = new Int32Array(new SharedArrayBuffer(4));
    this.#setting = { module: module.href, progress, bufferBytes: caps.bufferBytes };
    this.#caps = caps;
  }

  /** How many mutants met each outcome. Rejects on a crash, a hang, or too much memory, naming the case. */
  async run(job: Job): Promise<Record<string, number>> {
    const { progress } = this.#setting;
    this.#worker ??= new Worker(new URL("./boot.mjs", import.meta.url), {
      execArgv: [],
      workerData: this.#setting,
      resourceLimits: { maxOldGenerationSizeMb: this.#caps.heapMegabytes },
    });

    let last = Atomics.store(progress, 0, -1);
    const hang = new AbortController();
    const watch = setInterval(() => {
      const now = Atomics.load(progress, 0);
      if (now === last && now >= 0) hang.abort();
      last = now;
    }, this.#caps.milliseconds);

    this.#worker.postMessage(job);
    const answer = await once(this.#worker, "message", { signal: hang.signal }).then(
      ([message]) => message as Answer,
      (error: Error) =>
        this.close().then((): Answer => ({ fault: hang.signal.aborted ? "it hangs" : error.message })),
    );
    clearInterval(watch);
    if ("outcomes" in answer) return answer.outcomes;
    throw new Error(`${job.target}, seed ${job.seed}, case ${Atomics.load(progress, 0)}: ${answer.fault}`);
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
    this.#worker = undefined;
  }
}
