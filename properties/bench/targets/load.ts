// Many clients authenticate without rest at one verifier, or at two replicas behind a balancer, while the
// CA revokes one of them after another.
// Every verdict is checked against what had been ordered, and what enforced, at the time.
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { nodeTransport } from "../../../src/http/client/node-transport.ts";
import { HEALTH_PATH } from "../../../src/http/routes.ts";
import { makeClient } from "../../../src/library/client-core.ts";
import { startServer } from "../../outside/postgres/server.ts";
import { freePort } from "../../support/port.ts";
import { createCa, enforces, followingVerifier, namesOf, type RunningCa, serveCa } from "../deployment.ts";
import type { Experiment, Lab, Server } from "../lab.ts";
import { quantile, type Row, repeat, until } from "../measure.ts";
import { loadWallet, memoryWallet } from "../wallets.ts";

const SWAP_SECONDS = 3;
const PSEUDONYMS = 250;

export type Standing = "good" | "ordered" | "enforced";

/**
 * Whether an attempt ended as it may, given the client's standing before and after it. An attempt may
 * find the verifier unavailable: that is no verdict, and is counted apart if the client is good.
 */
export function isRight(outcome: string, before: Standing, after: Standing): boolean {
  if (outcome === "Admitted") return before !== "enforced";
  if (outcome === "Revoked") return after !== "good";
  return outcome === "Unavailable" || outcome === "OutOfPseudonyms";
}

/** A verifier, or several behind a balancer, and the address at which clients reach them. */
type Front = (
  lab: Lab,
  ca: RunningCa,
) => Promise<{ url: string; verifiers: Server[]; close(): Promise<void> }>;

const alone: Front = async (lab, ca) => {
  const verifier = await followingVerifier(lab, ca);
  return { url: verifier.url, verifiers: [verifier], close: async () => {} };
};

/** Two replicas that share PostgreSQL. nginx deals out single requests, so most handshakes meet both. */
const replicated: Front = async (lab, ca) => {
  const postgres = await startServer();
  const [urlFile, settings] = [lab.path("url"), lab.path("nginx.conf")];
  writeFileSync(urlFile, await postgres.database(), { mode: 0o600 });
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const verifiers = await repeat(2, () =>
    followingVerifier(lab, ca, { origin: url, "database-url-file": urlFile }),
  );
  writeFileSync(
    settings,
    `daemon off; master_process off; pid ${lab.path("pid")}; events { worker_connections 4096; }
    http {
      access_log off;
      upstream replicas { ${verifiers.map((one) => `server ${new URL(one.url).host};`).join(" ")} keepalive 256; }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://replicas; proxy_http_version 1.1; proxy_set_header Connection ""; }
      }
    }`,
  );
  const nginx = spawn("/usr/sbin/nginx", ["-c", settings, "-e", "stderr"], { stdio: "inherit" });
  await until(
    () =>
      fetch(url + HEALTH_PATH).then(
        ({ ok }) => ok,
        () => false,
      ),
    50,
  );
  const close = async (): Promise<void> => {
    nginx.kill();
    await postgres.close();
  };
  return { url, verifiers, close };
};

async function underLoad(lab: Lab, front: Front): Promise<Row> {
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
  const { url, verifiers, close } = await front(lab, ca);
  const usage = async () => {
    const each = await Promise.all(verifiers.map((verifier) => verifier.usage()));
    return {
      cpu: each.reduce((sum, { cpu }) => sum + cpu, 0),
      peakBytes: Math.max(...each.map(({ peakBytes }) => peakBytes)),
    };
  };

  const latencies: number[] = [];
  const counts = { wrong: 0, failed: 0, Admitted: 0, Revoked: 0, Unavailable: 0 } as Record<string, number>;
  const waiting = [...members];
  const before = await usage();
  const start = performance.now();
  const end = start + 1000 * loadSeconds;

  /** Keeps one client busy. One that learns it is revoked gives its place to another. */
  async function seat(): Promise<void> {
    for (let member = waiting.shift(); member && performance.now() < end; ) {
      const { client, standing } = member;
      const began = performance.now();
      const outcome: string = await client.fetch(url).then(
        async (response) => ((await response.json()).authenticated ? "Admitted" : "Unauthenticated"),
        (error) => error._tag,
      );
      counts[outcome] = (counts[outcome] ?? 0) + 1;
      if (!isRight(outcome, standing, member.standing)) counts.wrong++;
      if (outcome === "Unavailable" && member.standing === "good") counts.failed++;
      if (outcome === "Admitted") latencies.push(performance.now() - began);
      if (outcome === "OutOfPseudonyms") await client.renew(ca.url, PSEUDONYMS).catch(() => {});
      if (outcome === "Revoked") member = waiting.shift();
    }
  }

  async function revokeInTurn(): Promise<void> {
    for (const [i, member] of members.slice(0, swaps).entries()) {
      await sleep(start + 1000 * SWAP_SECONDS * (i + 1) - performance.now());
      member.standing = "ordered";
      const { sequence } = await ca.admin.revoke(member.name);
      await Promise.all(verifiers.map((verifier) => enforces(verifier, sequence)));
      member.standing = "enforced";
    }
  }

  await Promise.all([revokeInTurn(), ...Array.from({ length: loadClients }, seat)]);
  const seconds = (performance.now() - start) / 1000;
  const { cpu, peakBytes } = await usage();
  await close();
  return {
    ...{ verifiers: verifiers.length, clients: loadClients, seconds, swaps, wrongVerdicts: counts.wrong },
    ...{ admitted: counts.Admitted, revoked: counts.Revoked, goodFailed: counts.failed },
    perSecond: counts.Admitted / seconds,
    p50Milliseconds: quantile(latencies, 0.5),
    p99Milliseconds: quantile(latencies, 0.99),
    verifierCpuMilliseconds: (1000 * (cpu - before.cpu)) / counts.Admitted,
    verifierPeakBytes: peakBytes,
  };
}

export const load: Experiment = async (lab) => [await underLoad(lab, alone)];

/** It needs PostgreSQL's programs and nginx. */
export const replicaLoad: Experiment = async (lab) => [await underLoad(lab, replicated)];
