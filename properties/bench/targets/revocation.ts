// Target 3: one client is revoked through a running CA that has standby lists and a verifier following it.
import { setTimeout as sleep } from "node:timers/promises";
import { paperTokens } from "../baseline.ts";
import { builtCa, enforces, followingVerifier, serveCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { cpuTime, type Row, repeat } from "../measure.ts";

/**
 * Revokes `rounds` clients, each when the CA is at rest. With `hurried`, one more follows while the CA
 * is replacing the standby list that the last one used.
 */
async function revocations(lab: Lab, tokens: number, rounds: number, hurried: boolean): Promise<Row[]> {
  const { pseudonyms } = lab.sizes;
  const { dir, spare } = await builtCa(lab, tokens);
  const ca = await serveCa(lab, dir, { standby: hurried ? 2 : 1 });
  const verifier = await followingVerifier(lab, ca);
  const baseline = () => cpuTime(() => paperTokens(pseudonyms / 4)) * 4;

  async function revoke() {
    await verifier.usage();
    const { sent, sequence, signed, published } = await ca.timeRevocation(...spare.splice(0, 1));
    await enforces(verifier, sequence);
    const enforced = (Date.now() - sent) / 1000;
    const [caPause, verifierPause] = [(await ca.usage()).pause, (await verifier.usage()).pause];
    return { signed, published, enforced, caPause, verifierPause };
  }

  let paper = 0;
  const row = (state: string, times: { signed: number }): Row => ({
    ...{ tokens, state, baseline: paper, revokeSpeedup: paper / times.signed },
    ...times,
  });

  await ca.usage();
  const rows = await repeat(rounds, async () => {
    await ca.rested();
    // The baseline runs while the CA is idle: afterwards it would compete with the refill.
    paper = baseline();
    return row("rested", await revoke());
  });
  if (hurried) {
    await sleep(1000);
    const { standby } = await ca.admin.status();
    if (standby < 2) rows.push(row("refilling", await revoke()));
  }
  return rows;
}

export const revocation: Experiment = (lab) => {
  const { revokedTokens, largestTokens, rounds } = lab.sizes;
  return revocations(lab, revokedTokens, rounds, largestTokens > revokedTokens);
};

/** One round only, since each standby list takes as long as the list itself. */
export const largestRevocation: Experiment = (lab) => revocations(lab, lab.sizes.largestTokens, 1, false);
