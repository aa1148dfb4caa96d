// Target 4: one whole authentication with no I/O, against a real list. The client verifies the header and
// hashes its seed to the curve every time.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Stream from "effect/Stream";
import { authenticate, type Link } from "../../../src/client/authenticate.ts";
import { WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto as crypto } from "../../../src/crypto/node.ts";
import { decodeList } from "../../../src/list/list.ts";
import { queryOf } from "../../../src/protocol/audit.ts";
import * as Client from "../../../src/protocol/client.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { spend, type Wallet } from "../../../src/protocol/wallet.ts";
import { memoryNonces, openTicket, sealTicket } from "../../../src/verifier/nonces.ts";
import { makeVerifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { must } from "../../support/fixture.ts";
import { paperAuthentications } from "../baseline.ts";
import { builtCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { cpuTime, medians, repeat } from "../measure.ts";
import { memoryWallet, walletFrom } from "../wallets.ts";

const request = { origin: "https://service.example", method: "GET", target: "/" };

/** Authentications of each kind before any is timed, so that the code is compiled. */
const WARM_UP = 1000;

/** Authenticates `count` times. Every call starts from the same wallet, which a real client never may. */
type Run = (count: number) => void;

/** The protocol: both machines, the spending of a pseudonym, and the sealing and opening of the nonce. */
export function machines(full: Wallet, file: Uint8Array): Run {
  const { trust } = full.credentials;
  const list = must(decodeList(crypto, trust, file));
  const [, serving] = must(Verifier.step(crypto, Verifier.start(), { _tag: "Install", trust, list }));
  const verifier = <E extends Verifier.Event>(event: E) => must(Verifier.step(crypto, serving, event))[0];
  const nonceKey = Redacted.make(randomBytes(32));

  return (count) => {
    for (let serial = 0, wallet = full; serial < count; serial++) {
      const challenge = verifier({ _tag: "Challenge", nonce: sealTicket(nonceKey, { serial, issued: 0 }) });
      let client = Client.step(crypto, Client.start(trust, request), { _tag: "Challenged", challenge });
      while (client._tag === "Spending") {
        const [pseudonym, rest] = must(spend(crypto, wallet, client.header.epoch));
        wallet = rest;
        client = Client.step(crypto, client, { _tag: "Spent", pseudonym });
        if (client._tag !== "Auditing") break;
        const answer = verifier({
          _tag: "Audit",
          listId: client.header.id,
          query: queryOf(client.audit).bytes,
        });
        client = Client.step(crypto, client, { _tag: "Answered", answer });
      }
      if (client._tag !== "Presenting") throw new Error(`the client ended up ${client._tag}`);
      const candidate = verifier({ _tag: "Present", presentation: client.presentation, request });
      verifier({ _tag: "Redeemed", candidate, fresh: openTicket(nonceKey, candidate.nonce) !== undefined });
    }
  };
}

/** The same through the Effect services that run the machines, joined by function calls. */
async function services(lab: Lab, wallet: Wallet, file: Uint8Array): Promise<Run> {
  const { challenge, audit, admit } = await makeVerifier(Effect.succeed(wallet.credentials.trust)).pipe(
    Effect.tap(({ install }) => install(Stream.succeed(file))),
    Effect.provide(memoryNonces()),
    Effect.provideService(WatermarkStore, fileWatermark(lab.path("state"))),
    Effect.provideService(Crypto, crypto),
    Effect.runPromise,
  );
  const link: Link<string> = {
    challenge: Effect.orDie(challenge),
    audit: (id, { bytes }) =>
      Effect.map(Effect.orDie(audit(id, bytes)), (answer) => ({ _tag: "Answered", answer })),
    present: (bytes) =>
      Effect.map(Effect.orDie(admit(bytes, request)), (response) => ({ _tag: "Admitted", response })),
  };
  return (count) => {
    const once = authenticate(request, link).pipe(
      Effect.provideService(WalletStore, memoryWallet(wallet)),
      Effect.provideService(Crypto, crypto),
    );
    for (let i = 0; i < count; i++) Effect.runSync(once);
  };
}

export const authentication: Experiment = async (lab) => {
  const { largestTokens, authentications: count, rounds } = lab.sizes;
  const sizes = [1000, largestTokens];
  const lists = await repeat(sizes.length, async (i) => {
    const { dir, file } = await builtCa(lab, sizes[i]);
    // With some to spare for false positives.
    const wallet = await walletFrom(lab, dir, "measured", count + 10);
    const bytes = readFileSync(file);
    return { protocol: machines(wallet, bytes), whole: await services(lab, wallet, bytes) };
  });
  for (let done = 0; done < WARM_UP; done += count * lists.length) {
    for (const run of lists.flatMap(Object.values)) run(count);
  }

  const microseconds = (run: Run): number => (1e6 * cpuTime(() => run(count))) / count;
  const samples = await repeat(7 * rounds, () =>
    lists.map(({ protocol, whole }) => {
      const [ours, floor, served] = [protocol, paperAuthentications, whole].map(microseconds);
      return {
        ...{ floorMicroseconds: floor, cpuMicroseconds: ours },
        ...{ authOverFloor: ours / floor, servicesOverFloor: served / floor },
      };
    }),
  );
  return sizes.map((tokens, i) => ({ tokens, ...medians(samples.map((round) => round[i])) }));
};
