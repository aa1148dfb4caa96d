// Targets 1 and 2. Each build is an order to a running CA, from the request to the stored list.
//
// Two threads of one CA take turns with two one-thread CAs that build a whole list each, side by side. Both
// speed-ups are over the same one-thread build, so their ratio is that of the rates.
import { paperTokens } from "../baseline.ts";
import { createCa, namesOf, type RunningCa, serveCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { cpuTime, elapsed, mean, medians, repeat, sum } from "../measure.ts";

/** Clients this small keep the padding, whose amount is random, to a few percent of the list. */
const PSEUDONYMS = 5000;

const BASELINE_SAMPLE = 5000;

export const rate: Experiment = async (lab) => {
  const { buildTokens: tokens, rounds } = lab.sizes;
  const names = namesOf("revoked", tokens / PSEUDONYMS);
  const [threaded, ...pair] = await Promise.all(
    [2, 0, 0].map(async (threads) => {
      const ca = await serveCa(lab, await createCa(lab, names, PSEUDONYMS), { standby: 0, threads });
      // Untimed, so that the code is compiled and the threads are running.
      await ca.admin.revoke(...names.slice(0, 12));
      return ca;
    }),
  );

  /** The first order revokes the other clients. Each later one builds the same list under a fresh seed. */
  async function build(ca: RunningCa, round: number) {
    const before = await ca.usage();
    const seconds = await elapsed(() => (round === 0 ? ca.admin.revoke(...names) : ca.admin.publish()));
    return { perSecond: tokens / seconds, cpu: ((await ca.usage()).cpu - before.cpu) / tokens };
  }
  const baseline = () => cpuTime(() => paperTokens(BASELINE_SAMPLE)) / BASELINE_SAMPLE;

  const samples = await repeat(rounds, async (round) => {
    const threads = (await build(threaded, round)).perSecond;
    const before = baseline();
    const builds = await Promise.all(pair.map((ca) => build(ca, round)));
    const paperToken = mean([before, baseline()]);
    const token = mean(builds.map(({ cpu }) => cpu));
    const processes = sum(builds.map(({ perSecond }) => perSecond));
    return {
      baselineMicroseconds: 1e6 * paperToken,
      cpuMicroseconds: 1e6 * token,
      tokensPerCore: paperToken / token,
      twoThreadsPerSecond: threads,
      twoProcessesPerSecond: processes,
      threadScaling: threads / processes,
    };
  });
  return [{ tokens, ...medians(samples) }];
};
