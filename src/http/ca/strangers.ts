// What callers without a token may cost the CA. Revocations come first, and the rest is rationed.
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import * as Semaphore from "effect/Semaphore";
import { type Allowance, Budget } from "../budget.ts";
import { SERVER_LIMITS } from "../listen.ts";
import { type Answer, refuse } from "./refusals.ts";

const MEGABYTE = 1 << 20;

/** What one peer may ask for. All peers together may ask for `CROWD` times as much. */
export const CA_BUDGETS = {
  /** Bytes of lists. */
  lists: { perSecond: 32 * MEGABYTE, burst: 512 * MEGABYTE },
  /** Applications that are refused. */
  refusals: { perSecond: 10, burst: 100 },
  /** Certificates. Here a peer is a client, wherever it calls from. */
  certificates: { perSecond: 2000, burst: 1_000_000 },
} as const;

const CROWD = { lists: 4, refusals: 4, certificates: 32 } as const;

/** The least that a download and a grant count for, since each has work that does not depend on its size. */
export const LEAST_COST = { lists: MEGABYTE, certificates: 2000 } as const;

/** The longest that a request gives way to revocations, each time that it does. */
const GIVE_WAY = "500 millis";

/** A 429 is held this long, which slows a flood that waits for its answers. */
const HOLD = "1 second";

/** The pause after each refused application from a peer that is over its budget. */
const SLOW_LANE_PAUSE = "10 millis";

/** Grants made at once. Each may hold tens of megabytes. */
const CONCURRENT_GRANTS = 4;

const busy = (what: string, seconds: number): Answer =>
  refuse(429, `${what}; try again in ${seconds} s`, { "retry-after": String(seconds), connection: "close" });

/** Answers 429, in no hurry. */
export const tooMany = (what: string, seconds: number): Effect.Effect<Answer> =>
  Effect.as(Effect.sleep(HOLD), busy(what, seconds));

/** The rationing of one CA. `factor` multiplies its budgets. */
export function makeRations(factor = 1) {
  const times = ({ perSecond, burst }: Allowance, n: number): Allowance => ({
    perSecond: perSecond * n,
    burst: burst * n,
  });
  const budget = (kind: keyof typeof CA_BUDGETS): Budget =>
    new Budget({ each: times(CA_BUDGETS[kind], factor), all: times(CA_BUDGETS[kind], factor * CROWD[kind]) });

  let revoking = 0;
  const calm = Latch.makeUnsafe(true);
  const giveWay = Effect.suspend(() =>
    revoking > 0 ? Effect.asVoid(Effect.timeoutOption(calm.await, GIVE_WAY)) : Effect.void,
  );
  const slowLane = Semaphore.makeUnsafe(1);
  const grants = Semaphore.makeUnsafe(CONCURRENT_GRANTS);
  const open = new Map<string, number>();
  let total = 0;
  const count = (peer: string, change: number): number => {
    const own = (open.get(peer) ?? 0) + change;
    total += change;
    if (own === 0) open.delete(peer);
    else open.set(peer, own);
    return own;
  };

  return {
    /** For those who ask for a list that is out already. */
    downloads: budget("lists"),
    /** For those who were waiting when it came out, so that no flood of downloads keeps it from them. */
    deliveries: budget("lists"),
    refusals: budget("refusals"),
    certificates: budget("certificates"),

    /** Runs a revocation, while strangers give way. */
    first: <A, E, R>(revocation: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
      Effect.acquireUseRelease(
        Effect.suspend(() => (revoking++ === 0 ? calm.close : Effect.void)),
        () => revocation,
        () => Effect.suspend(() => (--revoking === 0 ? calm.open : Effect.void)),
      ),

    /** Runs a grant, in its turn. */
    granting: <A, E>(grant: Effect.Effect<A, E>): Effect.Effect<A, E> =>
      grants.withPermits(1)(Effect.andThen(giveWay, grant)),

    /** Checks applications one at a time, in order, so that an honest one among a flood is only late. */
    slowly: <A, E>(check: Effect.Effect<A, E>): Effect.Effect<A, E> =>
      slowLane.withPermits(1)(
        Effect.andThen(
          giveWay,
          Effect.tapError(check, () => Effect.sleep(SLOW_LANE_PAUSE)),
        ),
      ),

    /**
     * Runs a stranger's request. One peer may have a quarter of the server's connections, and all peers half.
     * Another quarter may be waiting for a 429, and the last is left for those who have a token.
     */
    admit: Effect.fnUntraced(function* <R>(peer: string, handle: Effect.Effect<Answer, never, R>) {
      const quarter = SERVER_LIMITS.maxConnections / 4;
      const crowded = "too many requests are open";
      if (total >= 3 * quarter) return busy(crowded, 1);
      const own = count(peer, 1);
      yield* Effect.addFinalizer(() => Effect.sync(() => count(peer, -1)));
      // A peer with few requests open gets in even when others have filled their half.
      if (own > quarter || (total > 2 * quarter && own > quarter / 64)) return yield* tooMany(crowded, 1);
      yield* giveWay;
      return yield* handle;
    }),
  };
}

/** What `makeRations` makes. */
export type Rations = ReturnType<typeof makeRations>;
