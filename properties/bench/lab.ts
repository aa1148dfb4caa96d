// Where experiments run: a temporary directory, and `lara` servers as real processes.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Row } from "./measure.ts";
import type { Sizes } from "./sizes.ts";

const LARA = new URL("../../dist/bin/lara.js", import.meta.url);
const PROBE = new URL("probe.mjs", import.meta.url);

export type Experiment = (lab: Lab) => Promise<Row[]>;

export interface Server {
  readonly url: string;
  /** Where a CA takes orders, if that is another port. */
  readonly adminUrl: string | undefined;
  /** Its processor time and peak resident memory so far, and its longest pause since the last call. */
  usage(): Promise<{ cpu: number; peakBytes: number; pause: number }>;
  stop(): Promise<void>;
}

export class Lab {
  readonly sizes: Sizes;
  readonly #home = mkdtempSync(join(tmpdir(), "lara-bench-"));
  readonly #running = new Set<() => Promise<void>>();
  readonly #kept = new Map<string, Promise<unknown>>();
  #paths = 0;

  constructor(sizes: Sizes) {
    this.sizes = sizes;
  }

  /** A path that nothing has used. */
  path(name: string): string {
    return join(this.#home, `${this.#paths++}-${name}`);
  }

  /** Makes something costly once, for all the experiments that want it. */
  keep<A>(key: string, make: () => Promise<A>): Promise<A> {
    if (!this.#kept.has(key)) this.#kept.set(key, make());
    return this.#kept.get(key) as Promise<A>;
  }

  /** Starts `lara <role> serve` on a free port. With LARA_BENCH_PROFILE, it leaves CPU profiles there. */
  async serve(role: "ca" | "verifier", flags: Record<string, string | number>): Promise<Server> {
    const words = Object.entries(flags).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const profiles = process.env.LARA_BENCH_PROFILE;
    const child = fork(LARA, [role, "serve", "--port", "0", "--json", "--unsafe", ...words], {
      execArgv: ["--import", PROBE.href, ...(profiles ? ["--cpu-prof", "--cpu-prof-dir", profiles] : [])],
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    let log = "";
    child.stderr?.on("data", (text) => {
      log = (log + text).slice(-4096);
    });
    const exited = once(child, "exit");
    const died = exited.then(([code]) =>
      Promise.reject(new Error(`the ${role} exited with ${code}: ${log}`)),
    );

    const stop = async (): Promise<void> => {
      this.#running.delete(stop);
      child.kill();
      await exited;
    };
    this.#running.add(stop);

    const lines = createInterface({ input: child.stdout as NodeJS.ReadableStream });
    const [line] = await Promise.race([once(lines, "line"), died]);
    return {
      url: JSON.parse(line).url,
      adminUrl: JSON.parse(line).admin,
      stop,
      async usage() {
        child.send("usage");
        return (await Promise.race([once(child, "message"), died]))[0];
      },
    };
  }

  /** Runs an experiment, and stops the servers that it started. */
  async run(experiment: Experiment): Promise<Row[]> {
    try {
      return await experiment(this);
    } finally {
      await Promise.all([...this.#running].map((stop) => stop()));
    }
  }

  /** Deletes every file. */
  close(): void {
    rmSync(this.#home, { recursive: true, force: true });
  }
}
