// What callers without a token may cost the CA. Revocations come first, and the rest is rationed.
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import * as Semaphore from "effect/Semaphore";
import { type Allowance, Budget } from "../budget.ts";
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

/** The pause after each refused application from a peer that is over its budget. */
const SLOW_LANE_PAUSE = "10 millis";

/** Grants made at once. Each may hold tens of megabytes. */
const CONCURRENT_GRANTS = 4;

/** Answers 429 after `hold` seconds. That slows a flood, since a connection that waits is not made again. */
export const tooMany = (what: string, seconds: number, hold = 1): Effect.Effect<Answer> =>
  Effect.as(
    Effect.sleep(1000 * hold),
    refuse(429, `${what}; try again in ${seconds} s`, {
      "retry-after": String(seconds),
      connection: "close",
    }),
  );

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
  const turns = new Map<string, { readonly lock: Semaphore.Semaphore; users: number }>();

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

    /** Runs work for a client, after any other of that client's. */
    oneAtATime: <A, E>(client: string, work: Effect.Effect<A, E>): Effect.Effect<A, E> =>
      Effect.acquireUseRelease(
        Effect.sync(() => {
          const turn = turns.get(client) ?? { lock: Semaphore.makeUnsafe(1), users: 0 };
          turns.set(client, turn);
          turn.users++;
          return turn;
        }),
        ({ lock }) => lock.withPermits(1)(work),
        (turn) => Effect.sync(() => --turn.users === 0 && turns.delete(client)),
      ),

    /** Checks applications one at a time, in order, so that an honest one among a flood is only late. */
    slowly: <A, E>(check: Effect.Effect<A, E>): Effect.Effect<A, E> =>
      slowLane.withPermits(1)(
        Effect.andThen(
          giveWay,
          Effect.tapError(check, () => Effect.sleep(SLOW_LANE_PAUSE)),
        ),
      ),

    /** Waits a little while a revocation is under way. */
    giveWay,
  };
}

/** What `makeRations` makes. */
export type Rations = ReturnType<typeof makeRations>;
