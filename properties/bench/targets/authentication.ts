// Target 4: the client's and the verifier's services in one process, joined by function calls. The client
// verifies the header and hashes its seed to the curve every time.
import * as Effect from "effect/Effect";
import { authenticate, type Link } from "../../../src/client/authenticate.ts";
import { WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { openAuthority } from "../../../src/library/authority.ts";
import { streamFile } from "../../../src/platform/files.ts";
import { readTrustFile } from "../../../src/platform/text.ts";
import { memoryNonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { paperAuthentications } from "../baseline.ts";
import { builtCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { cpuTime, medians, repeat } from "../measure.ts";
import { loadWallet, memoryWallet } from "../wallets.ts";

const request = { origin: "https://service.example", method: "GET", target: "/" };

/** Authentications before any is timed, so that the code is compiled. */
const WARM_UP = 600;

/** A function that authenticates `count` times against a real list of `tokens` tokens. */
async function handshakes(lab: Lab, tokens: number, pseudonyms: number): Promise<(count: number) => void> {
  const { dir, caKey, file } = await builtCa(lab, tokens);
  const wallet = lab.path("wallet");
  const ca = await openAuthority({ dir, threads: 0 });
  // With some to spare for false positives.
  await ca.enrol({ name: "measured", pseudonyms: pseudonyms + 10, wallet });
  await ca.close();

  const verifier = await makeVerifier(Effect.provideService(readTrustFile(caKey), Crypto, nodeCrypto)).pipe(
    Effect.tap(({ install }) => install(streamFile(file))),
    Effect.provide(memoryNonces()),
    Effect.provideService(WatermarkStore, fileWatermark(lab.path("state"))),
    Effect.provideService(Crypto, nodeCrypto),
    Effect.runPromise,
  );
  const link: Link<string> = {
    challenge: Effect.orDie(verifier.challenge),
    audit: (listId, query) =>
      Effect.map(Effect.orDie(verifier.audit(listId, query.bytes)), (answer) => ({
        _tag: "Answered",
        answer,
      })),
    present: (bytes) =>
      Effect.map(Effect.orDie(verifier.admit(bytes, request)), (response) => ({
        _tag: "Admitted",
        response,
      })),
  };
  const once = authenticate(request, link).pipe(
    Effect.provideService(WalletStore, memoryWallet(await loadWallet(wallet))),
    Effect.provideService(Crypto, nodeCrypto),
  );
  return (count) => {
    for (let i = 0; i < count; i++) Effect.runSync(once);
  };
}

export const authentication: Experiment = async (lab) => {
  const { largestTokens, authentications: count } = lab.sizes;
  const rounds = 5 * lab.sizes.rounds;
  const sizes = [1000, largestTokens];
  const runs = await repeat(sizes.length, (i) => handshakes(lab, sizes[i], WARM_UP + rounds * count));
  for (const run of runs) run(WARM_UP);

  const samples = await repeat(rounds, () =>
    runs.map((run) => {
      const floor = cpuTime(() => paperAuthentications(count)) / count;
      const ours = cpuTime(() => run(count)) / count;
      return { floorMicroseconds: 1e6 * floor, cpuMicroseconds: 1e6 * ours, authOverFloor: ours / floor };
    }),
  );
  return sizes.map((tokens, i) => ({ tokens, ...medians(samples.map((round) => round[i])) }));
};
