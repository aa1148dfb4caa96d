// Stryker runs Vitest once for each mutant, and Vitest starts a thread for each test file. Loading Vitest,
// Effect and fast-check into a new thread takes far longer than our tests do, so this pool keeps its thread.
// Vitest still evaluates the project's own modules afresh for each file, so no mutant outlives its run.
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { PoolOptions, PoolRunnerInitializer, PoolWorker } from "vitest/node";

/** Each file leaves some listeners behind, so a thread is replaced after this many. */
const FILES_PER_THREAD = 150;

let thread: Worker;
let filesLeft = 0;

const createPoolWorker = ({ distPath, env, execArgv }: PoolOptions): PoolWorker => ({
  name: "warm",
  async start() {
    if (filesLeft-- > 0 && thread.threadId >= 0) return;
    await thread?.terminate();
    thread = new Worker(join(distPath, "workers/threads.js"), {
      env,
      execArgv: [...execArgv, "--no-warnings"],
    });
    filesLeft = FILES_PER_THREAD;
  },
  async stop() {
    thread.unref();
  },
  send(message) {
    // A thread that is told to stop never listens again, so we answer for it.
    if (message.type === "stop")
      thread.emit("message", { type: "stopped", __vitest_worker_response__: true });
    else thread.postMessage(message);
  },
  on: (event, listener) => thread.on(event, listener),
  off: (event, listener) => thread.off(event, listener),
  deserialize: (data) => data,
});

export const warmPool: PoolRunnerInitializer = { name: "warm", createPoolWorker };
