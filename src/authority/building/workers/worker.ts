// A worker: takes shards from the queue, and makes their tokens with a key that it reads from its own disk.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import type * as Scope from "effect/Scope";
import * as Semaphore from "effect/Semaphore";
import { BadInput } from "../../../base/errors.ts";
import { Crypto } from "../../../crypto/crypto.ts";
import { allowSuite } from "../../../protocol/unsafe.ts";
import type { AuthorityError } from "../../administration.ts";
import type { AuthorityOptions } from "../../directory.ts";
import { fileKeyring } from "../../keyring.ts";
import { Database } from "../../storage/database.ts";
import { pathsOf } from "../../storage/paths.ts";
import { connectCa, residentOf } from "../../storage/postgres.ts";
import { readTrust } from "../../storage/registry.ts";
import { Threads, threadPool } from "../threads.ts";
import { envelopesOf } from "./envelope.ts";
import { type Claim, openQueue, WORKER_NAME } from "./queue.ts";

const IDLE_MILLISECONDS = 100;

/** After a failure, so that a worker which cannot work leaves the shards to those which can. */
const REST_MILLISECONDS = 2000;

/** Works for the CA at `url`, with the `ca.key` in `dir`, until the scope ends. Returns its thread count. */
export const startWorker = Effect.fnUntraced(function* (
  dir: string,
  url: string,
  options: Pick<AuthorityOptions, "threads" | "unsafe"> = {},
): Effect.fn.Return<number, AuthorityError, Crypto | Scope.Scope> {
  const crypto = yield* Crypto;
  const keyring = fileKeyring(crypto, pathsOf(dir).secretKey);
  const database = yield* connectCa(url, WORKER_NAME);
  if ((yield* residentOf(database)) === undefined) {
    return yield* new BadInput({ message: "the PostgreSQL database holds no CA" });
  }
  const trust = yield* database.run(Effect.provideService(readTrust, Database, database));
  yield* Effect.fromResult(allowSuite(trust.suite, options.unsafe));
  yield* Effect.forEach(trust.keys, ({ publicKey }) => keyring.rootOf(publicKey));

  const queue = yield* openQueue(url, database);
  const threads = Context.get(yield* Layer.build(threadPool(options.threads)), Threads);

  const make = Effect.fnUntraced(function* (claim: Claim) {
    const root = yield* keyring.rootOf(claim.caKey);
    const envelopes = envelopesOf(crypto, root, claim.build);
    const task = envelopes.openTask(claim.shard, claim.task);
    if (!task) return yield* new BadInput({ message: `the task of shard ${claim.shard} is not authentic` });
    // The same for every shard of a build, so that each thread makes its table once.
    const expected = Math.ceil(task.expected / threads.count);
    const entries = yield* threads.run("mint", { ...task, root: Redacted.value(root), expected }, false);
    return yield* queue.deliver(claim, envelopes.sealResult(claim.shard, task.seed, entries));
  });

  const rest = ({ message }: AuthorityError): Effect.Effect<void> =>
    Effect.andThen(Effect.logWarning(message), Effect.sleep(REST_MILLISECONDS));

  const work = (claim: Claim): Effect.Effect<void> =>
    make(claim).pipe(
      Effect.tapError(({ message }) => Effect.ignore(queue.release(claim, message))),
      Effect.onInterrupt(() => Effect.ignore(queue.release(claim, "it was stopped"))),
      Effect.catch(rest),
    );

  // One shard more than threads, so that a thread never waits for the database.
  const slots = yield* Semaphore.make(threads.count + 1);
  yield* Effect.gen(function* () {
    yield* slots.take(1);
    const claim = yield* Effect.catch(queue.claim, rest);
    if (claim) yield* Effect.forkChild(Effect.ensuring(work(claim), slots.release(1)));
    else yield* Effect.andThen(slots.release(1), Effect.sleep(IDLE_MILLISECONDS));
  }).pipe(Effect.forever, Effect.forkScoped);
  return threads.count;
});
