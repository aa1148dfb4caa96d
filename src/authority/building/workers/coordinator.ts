// The minter that farms a job out to workers. Which shards are owed is known only in this process's
// memory, under an id that no other build has. So nothing that a dead coordinator left can be signed (F8).
import { randomBytes, randomInt, randomUUID } from "node:crypto";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import * as Semaphore from "effect/Semaphore";
import * as Stream from "effect/Stream";
import { equal } from "../../../base/bytes.ts";
import { quote, Unavailable } from "../../../base/errors.ts";
import { Crypto } from "../../../crypto/crypto.ts";
import { signerOf } from "../../../crypto/keys.ts";
import { ENTRY_LENGTH } from "../../../list/entry.ts";
import { awaitTurn, Turn } from "../../../platform/cooperate.ts";
import type { FileError } from "../../../platform/files.ts";
import { countOf, type Run } from "../../../protocol/draft.ts";
import { Database } from "../../storage/database.ts";
import { Minter, type MintJob, shardsOf } from "../minter.ts";
import { mint } from "../tasks.ts";
import { envelopesOf } from "./envelope.ts";
import { openQueue, type Posting, type ShardQueue } from "./queue.ts";

/** Tokens in a shard, on the kernel and on libsodium: some tenths of a second for one thread. */
export const SHARD_TOKENS = { fast: 65_536, slow: 4096 } as const;

/** The most shards of a build that are in the database at once: 128 MiB of results. */
const WINDOW = 128;

const POLL_MILLISECONDS = 50;
const FIRST_WARNING_MILLISECONDS = 5000;
const NEXT_WARNING_MILLISECONDS = 30_000;

/** How a coordinator works. */
export interface Coordination {
  /** Have the workers make tokens with libsodium. */
  readonly constantTime?: boolean;
  /** Give up when no shard has come back for this long, unless the workers are busy with another build. */
  readonly patienceSeconds?: number;
}

/** Whether a result is whole, and right at one random place. That catches a worker which is wrong throughout. */
function spotCheck(job: MintJob, runs: readonly Run[], entries: Uint8Array): boolean {
  if (entries.length !== ENTRY_LENGTH * countOf(runs)) return false;
  const place = randomInt(countOf(runs));
  let [index, offset] = [0, place];
  while (offset >= runs[index].count) offset -= runs[index++].count;
  const one = { wallet: runs[index].wallet, first: runs[index].first + offset, count: 1 };
  const root = Redacted.value(job.root);
  const entry = mint({ ...job, root, runs: [one], expected: 1, constantTime: true });
  return equal(entry, entries.subarray(ENTRY_LENGTH * place, ENTRY_LENGTH * (place + 1)));
}

/**
 * Work that someone waits for goes before standby lists, which are known by their having a turn to wait for.
 * Then the oldest build goes first, since a thread that changes seed must make a new table.
 */
const nextPriority = Effect.gen(function* () {
  const urgent = (yield* Turn) === Turn.defaultValue();
  return (urgent ? 2 ** 30 : 0) - (Math.floor((yield* Clock.currentTimeMillis) / 1000) % 2 ** 30);
});

/** Posts a job's shards, and gives each one's entries exactly once. */
const farmOut = Effect.fnUntraced(function* (
  crypto: Crypto,
  queue: ShardQueue,
  job: MintJob,
  size: number,
  { constantTime = false, patienceSeconds = 120 }: Coordination,
) {
  const { suite, root, epoch, seed } = job;
  const build = randomBytes(16).toString("hex");
  const envelopes = envelopesOf(crypto, root, build);
  const common = { build, priority: yield* nextPriority, caKey: signerOf(crypto, root).publicKey };
  const shards = [...shardsOf(job.runs, size)];
  const expected = countOf(job.runs);
  const owed = new Map<number, Posting>();
  const inTurn = (yield* Semaphore.make(1)).withPermits(1);
  let posted = 0;
  /** The last thing that went wrong since a shard came back. */
  let trouble: string | undefined;

  const endure = <A>(step: Effect.Effect<A, Unavailable>): Effect.Effect<A | undefined> =>
    Effect.catch(step, ({ message }) =>
      Effect.sync(() => {
        trouble = message;
        return undefined;
      }),
    );

  /** Fills the window, when a quarter of it is free. */
  const postMore = Effect.suspend(() => {
    const fresh: Posting[] = [];
    const room = owed.size <= 0.75 * WINDOW ? WINDOW - owed.size : 0;
    for (; fresh.length < room && posted < shards.length; posted++) {
      const work = { suite, epoch, seed, runs: shards[posted], expected, constantTime };
      const posting = { ...common, shard: posted, job: randomUUID(), task: envelopes.sealTask(posted, work) };
      owed.set(posted, posting);
      fresh.push(posting);
    }
    return Effect.andThen(queue.store(fresh), queue.enqueue(fresh));
  });

  /** Shows that we are alive, and posts again whatever was lost or refused. */
  const mend = Effect.gen(function* () {
    const rows = new Map((yield* queue.renew(build)).map((row) => [row.shard, row]));
    for (const { problem } of rows.values()) if (problem) trouble = `a worker says ${quote(problem)}`;
    const waiting = [...owed.values()].filter(({ shard }) => !rows.get(shard)?.done);
    yield* queue.store(waiting.filter(({ shard }) => !rows.has(shard)));
    yield* queue.enqueue(waiting);
  });

  const receive = Effect.gen(function* () {
    const accepted: Uint8Array[] = [];
    for (const { shard, result } of yield* queue.take(build)) {
      if (!owed.has(shard)) continue;
      const entries = envelopes.openResult(shard, seed, result);
      if (entries && spotCheck(job, shards[shard], entries)) {
        owed.delete(shard);
        accepted.push(entries);
      } else {
        trouble = `the result of shard ${shard} is ${entries ? "wrong" : "not authentic"}`;
        yield* Effect.logWarning(`${trouble}; it will be made again`);
      }
    }
    return accepted;
  });

  const diagnosis = Effect.gen(function* () {
    const staffed = yield* endure(queue.staffed);
    const why = staffed === false ? "no worker is connected; start one with: lara ca worker" : trouble;
    const left = owed.size + shards.length - posted;
    return `${left} of ${shards.length} shards are not made: ${why ?? "the workers are busy"}`;
  });

  /** An earlier build may rightly keep every worker for longer than our patience. */
  const excused = Effect.gen(function* () {
    // Workers that are between two shards look idle, so ask a few times.
    for (let asked = 0; asked < 5; asked++) {
      if (yield* endure(queue.busyBeside(build))) return true;
      yield* Effect.sleep(POLL_MILLISECONDS);
    }
    return false;
  });

  /** The entries of the next few shards to come back. */
  const next = Effect.gen(function* () {
    if (posted === shards.length && owed.size === 0) return undefined;
    yield* awaitTurn;
    const since = yield* Clock.currentTimeMillis;
    for (let warnAfter = FIRST_WARNING_MILLISECONDS; ; ) {
      const accepted = yield* endure(inTurn(Effect.andThen(postMore, receive)));
      if (accepted?.length) {
        trouble = undefined;
        return [accepted, undefined] as const;
      }
      const waited = (yield* Clock.currentTimeMillis) - since;
      if (waited >= 1000 * patienceSeconds && !(yield* excused)) {
        return yield* new Unavailable({ message: `the list is not published, since ${yield* diagnosis}` });
      }
      if (waited >= warnAfter) {
        warnAfter = waited + NEXT_WARNING_MILLISECONDS;
        yield* Effect.logWarning(yield* diagnosis);
      }
      yield* Effect.sleep(POLL_MILLISECONDS);
    }
  });

  yield* Effect.addFinalizer(() => Effect.ignore(queue.withdraw(build)));
  yield* endure(inTurn(mend)).pipe(Effect.delay("2 seconds"), Effect.forever, Effect.forkScoped);
  return Stream.flattenIterable(Stream.unfold(undefined, () => next));
});

/** Mints on the workers of the database at `url`. A job of two shards or less stays with the minter below. */
export const queueMinter = (
  url: string,
  coordination: Coordination = {},
): Layer.Layer<Minter, FileError, Crypto | Database | Minter> =>
  Layer.effect(
    Minter,
    Effect.gen(function* () {
      const crypto = yield* Crypto;
      const local = yield* Minter;
      const queue = yield* openQueue(url, yield* Database);
      return {
        mint(job) {
          const size = SHARD_TOKENS[job.suite === "vrf" && !coordination.constantTime ? "fast" : "slow"];
          if (countOf(job.runs) <= 2 * size) return local.mint(job);
          return Stream.unwrap(farmOut(crypto, queue, job, size, coordination));
        },
      };
    }),
  );
