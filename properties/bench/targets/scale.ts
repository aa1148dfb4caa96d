// Target 5: real builds with no standby list, each in a CA process of its own.
import { builtCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { mean, type Row } from "../measure.ts";

function rowOf(builds: ReadonlyArray<Awaited<ReturnType<typeof builtCa>>>): Row {
  const { tokens, bytes } = builds[0].list;
  const seconds = builds.map((build) => build.seconds);
  return {
    ...{ tokens, listBytes: bytes, builds: builds.length },
    ...{ seconds: mean(seconds), fastest: Math.min(...seconds), slowest: Math.max(...seconds) },
    microsecondsPerToken: (1e6 * mean(seconds)) / tokens,
    peakBytes: Math.max(...builds.map(({ peakBytes }) => peakBytes)),
    allowedBytes: 3 * bytes + 512e6,
    longestPause: Math.max(...builds.map(({ pause }) => pause)),
  };
}

export const scale: Experiment = async (lab) => {
  const small = (copy: number) => builtCa(lab, lab.sizes.revokedTokens, copy);
  // A shared machine's speed wanders, so the short builds lie on both sides of the long one.
  const before = [await small(0), await small(1)];
  const large = await builtCa(lab, lab.sizes.largestTokens);
  return [rowOf([...before, await small(2), await small(3)]), rowOf([large])];
};
