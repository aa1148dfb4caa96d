import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Piscina } from "piscina";
import { Unavailable } from "../../base/errors.ts";
import { breathe } from "../../platform/cooperate.ts";
import { causeOf } from "../../platform/files.ts";
import { mint, stamp } from "./tasks.ts";

const tasks = { mint, stamp };

/** Runs the CA's bulk tasks. */
export interface Threads {
  /** How many run at once. */
  readonly count: number;
  /** Runs a task. A `small` one is not worth a thread, and runs on the caller's. */
  run<Name extends keyof typeof tasks>(
    name: Name,
    task: Parameters<(typeof tasks)[Name]>[0],
    small: boolean,
  ): Effect.Effect<Uint8Array, Unavailable>;
}

/** The CA's threads. */
export const Threads = Context.Service<Threads>("lara-auth/Threads");

// Threads load compiled code, also when this module runs from source.
const filename = createRequire(import.meta.url).resolve("#tasks");

/** A pool that starts on first use: one thread for each core by default, or with 0, the caller's alone. */
export const threadPool = (count: number = availableParallelism()): Layer.Layer<Threads> =>
  Layer.effect(
    Threads,
    Effect.gen(function* () {
      let pool: Piscina | undefined;
      yield* Effect.addFinalizer(() => Effect.promise(async () => pool?.destroy()));

      return {
        count: Math.max(count, 1),
        run(name, task, small) {
          if (small || count === 0) {
            const inline = tasks[name] as (input: typeof task) => Uint8Array;
            return Effect.map(breathe, () => inline(task));
          }
          return Effect.tryPromise({
            try: (): Promise<Uint8Array> => {
              // With a second task waiting, a thread never idles until this one hands it the next.
              pool ??= new Piscina({
                filename,
                minThreads: count,
                maxThreads: count,
                concurrentTasksPerWorker: 2,
                execArgv: [],
              });
              return pool.run(task, { name });
            },
            catch: (error) => new Unavailable({ message: `a thread failed: ${causeOf(error)}` }),
          });
        },
      };
    }),
  );
