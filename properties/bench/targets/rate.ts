// Targets 1 and 2. Each build is an order to a running CA, from the request to the stored list.
import { paperTokens } from "../baseline.ts";
import { createCa, namesOf, type RunningCa, serveCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { cpuTime, elapsed, medians, repeat } from "../measure.ts";

export const rate: Experiment = async (lab) => {
  const { buildTokens: tokens, pseudonyms, rounds } = lab.sizes;
  const names = namesOf("revoked", tokens / pseudonyms);
  const [one, other, threaded] = await Promise.all(
    [0, 0, 2].map(async (threads) => {
      const ca = await serveCa(lab, await createCa(lab, names, pseudonyms), { standby: 0, threads });
      // Untimed, so that the code is compiled and the threads are running.
      await ca.admin.revoke(names[0]);
      return ca;
    }),
  );
  // The first order revokes the others. Each later one builds the same list under a fresh seed.
  const build = (ca: RunningCa, round: number) =>
    elapsed(() => (round === 0 ? ca.admin.revoke(...names) : ca.admin.publish()));
  const sample = tokens / 40;
  const baseline = () => cpuTime(() => paperTokens(sample)) / sample;

  const samples = await repeat(rounds, async (round) => {
    const before = { baseline: baseline(), ...(await one.usage()) };
    const alone = await build(one, round);
    const token = ((await one.usage()).cpu - before.cpu) / tokens;
    const paperToken = (before.baseline + baseline()) / 2;

    const twoThreads = await build(threaded, round);
    const pair = await Promise.all([build(one, 1), build(other, round)]);
    const threadSpeedup = alone / twoThreads;
    const processSpeedup = alone / pair[0] + alone / pair[1];
    return {
      baselineMicroseconds: 1e6 * paperToken,
      cpuMicroseconds: 1e6 * token,
      elapsedMicroseconds: (1e6 * alone) / tokens,
      tokensPerCore: paperToken / token,
      threadSpeedup,
      processSpeedup,
      threadScaling: threadSpeedup / processSpeedup,
    };
  });
  return [{ tokens, ...medians(samples) }];
};
