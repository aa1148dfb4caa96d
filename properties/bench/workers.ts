// Two one-thread workers against two local threads, each publishing a fresh list from the same PostgreSQL CA.
//
//   npx tsx properties/bench/workers.ts [--tokens N] [--rounds N] [--json]
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { SHARD_TOKENS } from "../../src/authority/building/workers/coordinator.ts";
import { Observer, silent } from "../../src/authority/observer.ts";
import { formatBytes, formatSeconds, table } from "../../src/cli/output.ts";
import { createAuthority, type OpenCa, openAuthority } from "../../src/library/authority.ts";
import { DEFAULT_LIST_SETTINGS, encoders, planShape } from "../../src/list/encoders.ts";
import { blurFor, capacityFor } from "../../src/list/padding.ts";
import { startServer } from "../outside/postgres/server.ts";
import { plantRevoked } from "../services/authority/storage-tools.ts";

const LARA = fileURLToPath(new URL("../../dist/bin/lara.js", import.meta.url));
const EACH = 1000;
/** The fewest clients whose tokens go to the workers. */
const WARM_UP = Math.ceil((2 * SHARD_TOKENS.fast + 1) / EACH);
const BILLION = 1e9;

const { values: flags } = parseArgs({
  options: {
    tokens: { type: "string", default: "5000000" },
    rounds: { type: "string", default: "3" },
    json: { type: "boolean", default: false },
  },
});
const [clients, rounds] = [Math.ceil(Number(flags.tokens) / EACH), Number(flags.rounds)];
if (!(clients >= WARM_UP && Number.isInteger(rounds) && rounds >= 1)) {
  console.error(`--tokens must be at least ${WARM_UP * EACH}, and --rounds a whole number above 0`);
  process.exit(2);
}

/** One `publish`, in seconds: all of it, the part up to the last token, and this process's CPU in that part. */
async function timePublish(ca: OpenCa) {
  const [start, cpu] = [performance.now(), process.cpuUsage()];
  const elapsed = () => (performance.now() - start) / 1000;
  let minted = { minting: 0, mintingCpu: 0 };
  function progress(_task: string, done: number, total: number) {
    const { user, system } = process.cpuUsage(cpu);
    if (done === total) minted = { minting: elapsed(), mintingCpu: (user + system) / 1e6 };
  }
  const list = await Effect.runPromise(
    Effect.provideService(ca.effect.publish(), Observer, { ...silent, progress }),
  );
  return { seconds: elapsed(), ...minted, tokens: list.tokens, bytes: list.bytes };
}

type Timing = Awaited<ReturnType<typeof timePublish>>;

async function measure(): Promise<{ local: Timing[]; queued: Timing[] }> {
  const server = await startServer();
  const home = mkdtempSync(join(tmpdir(), "lara-bench-"));
  const workers: ChildProcess[] = [];
  const cas: OpenCa[] = [];
  try {
    const where = { dir: join(home, "ca"), databaseUrl: await server.database() };
    cas.push(await createAuthority({ ...where, threads: 2 }));
    cas.push(await openAuthority({ ...where, threads: 0, workers: true }));
    while (workers.length < 2) {
      const worker = spawn(process.execPath, [LARA, "ca", "worker", "--dir", where.dir, "--threads", "1"], {
        env: { ...process.env, LARA_DATABASE_URL: where.databaseUrl },
        stdio: ["ignore", "pipe", "inherit"],
      });
      workers.push(worker);
      await once(worker.stdout, "readable");
      if (worker.stdout.read() === null) throw new Error("a worker did not start");
    }

    // A small list each way starts the threads and compiles the code.
    await plantRevoked(where.dir, where, WARM_UP, EACH);
    for (const ca of cas) await ca.publish();
    await plantRevoked(where.dir, where, clients - WARM_UP, EACH);

    const timings = { local: [] as Timing[], queued: [] as Timing[] };
    for (let round = 0; round < rounds; round++) {
      // Idle workers poll the queue. The local threads should not pay for that.
      for (const worker of workers) worker.kill("SIGSTOP");
      timings.local.push(await timePublish(cas[0]));
      for (const worker of workers) worker.kill("SIGCONT");
      timings.queued.push(await timePublish(cas[1]));
    }
    return timings;
  } finally {
    for (const worker of workers) worker.kill("SIGKILL");
    for (const ca of cas) await ca.close();
    await server.close();
    rmSync(home, { recursive: true, force: true });
  }
}

const median = (timings: Timing[]): Timing =>
  timings.toSorted((a, b) => a.seconds - b.seconds)[Math.floor(timings.length / 2)];

const timings = await measure();
const [local, queued] = [median(timings.local), median(timings.queued)];
const { tokens } = queued;

/** Seconds for each token. */
const costs = {
  /** On one worker thread. On two cores it includes the time that the coordinator and the database take from it. */
  worker: (2 * queued.minting) / tokens,
  /** The coordinator's CPU while tokens arrive: posting, fetching, opening and encoding. */
  coordinator: queued.mintingCpu / tokens,
  /** After the last token: sealing, signing and storing. */
  finish: (queued.seconds - queued.minting) / tokens,
};

/** Not a measurement: the costs above, taken to be the same for each of a billion tokens. */
function project() {
  const shape = planShape(capacityFor(BILLION, blurFor(EACH)), DEFAULT_LIST_SETTINGS);
  const useful = Math.ceil(costs.worker / costs.coordinator);
  const secondsWith = (threads: number) =>
    BILLION * (Math.max(costs.worker / threads, costs.coordinator) + costs.finish);
  return {
    tokens: BILLION,
    usefulThreads: useful,
    builds: [...new Set([2, Math.min(8, useful), useful])].map((threads) => ({
      threads,
      seconds: secondsWith(threads),
    })),
    queueBytes: 16 * BILLION,
    listBytes: encoders[DEFAULT_LIST_SETTINGS.encoder].size(Result.getOrThrow(shape), BILLION),
  };
}

const ratio = local.seconds / queued.seconds;
const projection = project();
const rate = ({ seconds }: Timing) =>
  `${formatSeconds(seconds)}, ${Math.round(tokens / seconds).toLocaleString("en-US")} tokens a second`;
const micros = (seconds: number) => `${(1e6 * seconds).toFixed(2)} µs a token`;

const lines = table({
  list: `${tokens.toLocaleString("en-US")} tokens, ${formatBytes(queued.bytes)}; the median of ${rounds}`,
  "two local threads": rate(local),
  "two workers": rate(queued),
  ratio: ratio.toFixed(2),
  "worker thread": micros(costs.worker),
  "coordinator's CPU": micros(costs.coordinator),
  "seal, sign, store": micros(costs.finish),
  "projected, 10^9 tokens": `${formatBytes(projection.listBytes)} to each verifier for each list`,
  ...Object.fromEntries(
    projection.builds.map(({ threads, seconds }) => [`  ${threads} worker threads`, formatSeconds(seconds)]),
  ),
});
console.log(
  flags.json
    ? JSON.stringify({ tokens, ratio, local, queued, costs, projection, timings })
    : lines.join("\n"),
);
