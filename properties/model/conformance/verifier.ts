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

export async function steppedVerifier({ path, trust, now, context, deviation }) {
  const clock = Object.create(Effect.runSync(Clock.Clock), {
    currentTimeMillis: { value: Effect.sync(() => now) },
  });
  const run = (effect) =>
    Effect.runPromise(Effect.provideContext(effect, Context.add(context, Clock.Clock, clock)));
  let nonces: Nonces;
  let verifier: Verifier;

  async function start() {
    nonces = deviation.nonces(await run(Effect.provide(Nonces, memoryNonces(1024))));
    verifier = await run(
      makeVerifier(Effect.succeed(trust)).pipe(
        Effect.provideService(Nonces, nonces),
        Effect.provideService(WatermarkStore, deviation.watermark(fileWatermark(path))),
      ),
    );
  }
  await start();

  return {
    /** Calls the service, and gives `{ reply }` or `{ refusal }`, the class of failure. */
    ask: (call) =>
      run(
        Effect.match(call(verifier), {
          onSuccess: (reply) => ({ reply }),
          onFailure: (error) => ({ refusal: error.reason ?? error.message }),
        }),
      ),

    crash: start,

    expireNonces() {
      now += NONCE_LIFETIME_MILLISECONDS + 1;
    },

    /** Whether a nonce was open. Asking spends it. */
    redeem: (nonce) => run(nonces.redeem(nonce)),

    observe: async () => ({
      serving: (await run(verifier.current))?.sequence ?? 0,
      watermark: must(verifyHeader(nodeCrypto, trust, await run(fileWatermark(path).load))).sequence,
    }),
  };
}
