// The real verifier, with its watermark in a file and a clock that no other party shares.
import * as Clock from "effect/Clock";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { verifyHeader } from "../../../src/list/header.ts";
import { memoryNonces, NONCE_LIFETIME_MILLISECONDS, Nonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier, type Verifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { must } from "../../support/fixture.ts";

const GRACE_MILLISECONDS = 2000;

export async function steppedVerifier({ path, trust, now, context, deviation }) {
  /** The timer of its grace, and when that ends for each list that is draining. */
  let elapsed = 0;
  let deadlines: number[] = [];
  const clock = Object.create(Effect.runSync(Clock.Clock), {
    currentTimeMillis: { value: Effect.sync(() => now) },
    monotonicTimeNanosUnsafe: { value: () => BigInt(Math.round(elapsed * 1e6)) },
    // A replica waits for a list that it lacks. Within one move none will come.
    sleep: { value: () => Effect.void },
  });
  const run = (effect) =>
    Effect.runPromise(Effect.provideContext(effect, Context.add(context, Clock.Clock, clock)));
  let nonces: Nonces;
  let verifier: Verifier;

  function stop() {
    elapsed += GRACE_MILLISECONDS;
    deadlines = [];
  }

  // As a replica it gives every list its whole grace, so that only `retire` ends one.
  async function start() {
    stop();
    nonces = deviation.nonces(await run(Effect.provide(Nonces, memoryNonces(1024))));
    verifier = await run(
      makeVerifier(
        Effect.succeed(trust),
        deviation.policy({ grace: GRACE_MILLISECONDS / 1000, replica: true }),
      ).pipe(
        Effect.provideService(Nonces, nonces),
        Effect.provideService(WatermarkStore, deviation.watermark(fileWatermark(path))),
      ),
    );
  }
  await start();

  /** Calls the service, and gives `{ reply }` or `{ refusal }`, the class of failure. */
  const ask = (call) =>
    run(
      Effect.match(call(verifier), {
        onSuccess: (reply) => ({ reply }),
        onFailure: (error) => ({ refusal: error.reason ?? error.message }),
      }),
    );

  return {
    ask,
    stop,

    async install(file) {
      const before = await run(verifier.newest);
      const { reply, refusal } = await ask(({ install }) => install(file));
      if (before && reply && reply.sequence !== before.sequence) deadlines.push(elapsed + GRACE_MILLISECONDS);
      // So that no two deadlines are the same, it goes halfway to the next.
      elapsed += Math.min(1, ((deadlines[0] ?? Infinity) - elapsed) / 2);
      return refusal;
    },

    retire() {
      elapsed = (deadlines.shift() ?? elapsed) + 1e-6;
    },

    crash: start,

    expireNonces() {
      now += NONCE_LIFETIME_MILLISECONDS + 1;
    },

    /** Whether a nonce was open. Asking spends it. */
    redeem: (nonce) => run(nonces.redeem(nonce)),

    async observe(lists) {
      const honoured = [];
      for (const { header } of lists) {
        const { refusal } = await ask(({ audit }) => audit(header.id, new Uint8Array(0)));
        if (refusal !== "stale" && refusal !== "unavailable") honoured.push(header.sequence);
      }
      return {
        honoured,
        inForce: (await run(verifier.current))?.sequence,
        watermark: must(verifyHeader(nodeCrypto, trust, await run(fileWatermark(path).load))).sequence,
      };
    },
  };
}
