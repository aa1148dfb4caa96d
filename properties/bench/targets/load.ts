// Many clients authenticate without rest at one verifier, while its CA revokes one of them after another.
// Every verdict is checked against what had been ordered, and what enforced, at the time.
import { setTimeout as sleep } from "node:timers/promises";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { nodeTransport } from "../../../src/http/client/node-transport.ts";
import { makeClient } from "../../../src/library/client-core.ts";
import { createCa, enforces, followingVerifier, namesOf, serveCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { quantile, repeat } from "../measure.ts";
import { loadWallet, memoryWallet } from "../wallets.ts";

const SWAP_SECONDS = 3;
const PSEUDONYMS = 250;

export type Standing = "good" | "ordered" | "enforced";

/**
 * Whether an attempt ended as it may, given the client's standing before and after it. An attempt may
 * find the verifier unavailable: that is no verdict, and is counted apart.
 */
export function isRight(outcome: string, before: Standing, after: Standing): boolean {
  if (outcome === "Admitted") return before !== "enforced";
  if (outcome === "Revoked") return after !== "good";
  return outcome === "Unavailable" || outcome === "OutOfPseudonyms";
}

export const load: Experiment = async (lab) => {
  const { loadClients, loadSeconds } = lab.sizes;
  // A small list, since the CA shares the machine: each swap has it build a standby list.
  const earlier = namesOf("revoked", 100);
  const ca = await serveCa(lab, await createCa(lab, earlier, PSEUDONYMS), { standby: 1 });
  await ca.admin.revoke(...earlier);
  const swaps = Math.floor(loadSeconds / SWAP_SECONDS) - 1;
  const members = await repeat(loadClients + swaps, async (i) => {
    const [name, wallet] = [`client ${i}`, lab.path("wallet")];
    await ca.admin.enrol({ name, pseudonyms: PSEUDONYMS, wallet });
    const client = makeClient(nodeCrypto, memoryWallet(await loadWallet(wallet)), nodeTransport(), {});
    return { name, client, standing: "good" as Standing };
  });
  const verifier = await followingVerifier(lab, ca);

  const latencies: number[] = [];
  const counts = { wrong: 0, Admitted: 0, Revoked: 0, Unavailable: 0 } as Record<string, number>;
  const waiting = [...members];
  const before = await verifier.usage();
  const start = performance.now();
  const end = start + 1000 * loadSeconds;

  /** Keeps one client busy. One that learns it is revoked gives its place to another. */
  async function seat(): Promise<void> {
    for (let member = waiting.shift(); member && performance.now() < end; ) {
      const { client, standing } = member;
      const began = performance.now();
      const outcome: string = await client.fetch(verifier.url).then(
        async (response) => ((await response.json()).authenticated ? "Admitted" : "Unauthenticated"),
        (error) => error._tag,
      );
      counts[outcome] = (counts[outcome] ?? 0) + 1;
      if (!isRight(outcome, standing, member.standing)) counts.wrong++;
      if (outcome === "Admitted") latencies.push(performance.now() - began);
      if (outcome === "OutOfPseudonyms") await client.renew(ca.url, PSEUDONYMS).catch(() => {});
      if (outcome === "Revoked") member = waiting.shift();
    }
  }

  async function revokeInTurn(): Promise<void> {
    for (const [i, member] of members.slice(0, swaps).entries()) {
      await sleep(start + 1000 * SWAP_SECONDS * (i + 1) - performance.now());
      member.standing = "ordered";
      await enforces(verifier, (await ca.admin.revoke(member.name)).sequence);
      member.standing = "enforced";
    }
  }

  await Promise.all([revokeInTurn(), ...Array.from({ length: loadClients }, seat)]);
  const seconds = (performance.now() - start) / 1000;
  const { cpu, peakBytes } = await verifier.usage();
  return [
    {
      ...{ clients: loadClients, seconds, swaps, wrongVerdicts: counts.wrong },
      ...{ admitted: counts.Admitted, revoked: counts.Revoked, unavailable: counts.Unavailable },
      perSecond: counts.Admitted / seconds,
      p50Milliseconds: quantile(latencies, 0.5),
      p99Milliseconds: quantile(latencies, 0.99),
      verifierCpuMilliseconds: (1000 * (cpu - before.cpu)) / counts.Admitted,
      verifierPeakBytes: peakBytes,
    },
  ];
};
