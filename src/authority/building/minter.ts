import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import * as Stream from "effect/Stream";
import type { Unavailable } from "../../base/errors.ts";
import type { Secret, SuiteName } from "../../crypto/suite.ts";
import { awaitTurn } from "../../platform/cooperate.ts";
import { countOf, type Run } from "../../protocol/draft.ts";
import { Threads } from "./threads.ts";

/** Asks for the entry of every pseudonym in some runs, under one seed. */
export interface MintJob {
  /** The CA's suite. */
  readonly suite: SuiteName;
  /** The CA's root secret for the epoch. */
  readonly root: Secret;
  /** The pseudonyms' epoch. */
  readonly epoch: number;
  /** The list's seed. */
  readonly seed: Uint8Array;
  /** The pseudonyms. */
  readonly runs: readonly Run[];
}

/** Makes tokens in bulk. */
export interface Minter {
  /** Every entry of a job exactly once, in pieces, in any order. */
  mint(job: MintJob): Stream.Stream<Uint8Array, Unavailable>;
}

/** The CA's minter. */
export const Minter = Context.Service<Minter>("lara-auth/Minter");

/** Cuts runs into shards of `size` pseudonyms; the last may have fewer. */
export function* shardsOf(runs: readonly Run[], size: number): Generator<Run[]> {
  let shard: Run[] = [];
  let room = size;
  for (const { wallet, first, count } of runs) {
    for (let done = 0; done < count; ) {
      const taken = Math.min(room, count - done);
      shard.push({ wallet, first: first + done, count: taken });
      done += taken;
      room -= taken;
      if (room > 0) continue;
      yield shard;
      shard = [];
      room = size;
    }
  }
  if (shard.length > 0) yield shard;
}

/** A shard takes some tens of milliseconds, and urgent work waits behind two at most. */
const SHARD = { kernel: 8192, libsodium: 512 };

/** The kernel makes this many tokens on the caller's thread. */
export const SMALL_JOB = SHARD.kernel / 4;

/** Starts every thread and has it compile its code, by minting under keys that are nobody's. */
export const warmUp: Effect.Effect<void, Unavailable, Threads> = Threads.use((threads) => {
  const zeros = new Uint8Array(32);
  const runs = [{ wallet: "", first: 0, count: SHARD.kernel }];
  const task = {
    suite: "vrf",
    root: zeros,
    epoch: 0,
    seed: zeros,
    runs,
    expected: 0,
    constantTime: false,
  } as const;
  const each = Array.from({ length: threads.count }, () => threads.run("mint", task, false));
  return Effect.all(each, { concurrency: "unbounded", discard: true });
});

/** Mints on this machine's threads. */
export const localMinter = (constantTime = false): Layer.Layer<Minter, never, Threads> =>
  Layer.effect(
    Minter,
    Effect.map(Threads, (threads) => ({
      mint({ suite, root, epoch, seed, runs }) {
        const total = countOf(runs);
        const largest = suite === "vrf" && !constantTime ? SHARD.kernel : SHARD.libsodium;
        const small = total <= largest / 4;
        const share = Math.ceil(total / (small ? 1 : threads.count));
        const size = Math.ceil(share / Math.ceil(share / largest));
        const task = { suite, root: Redacted.value(root), epoch, seed, expected: share, constantTime };

        return Stream.suspend(() => Stream.fromIterable([...shardsOf(runs, size)])).pipe(
          Stream.mapEffect(
            (shard) => Effect.andThen(awaitTurn, threads.run("mint", { ...task, runs: shard }, small)),
            {
              concurrency: 2 * threads.count,
              unordered: true,
            },
          ),
          // At most 8 MB, so that the threads stay busy while the caller's thread does other work.
          Stream.buffer({ capacity: 64 }),
        );
      },
    })),
  );
