// Target 5: real builds with no standby list, each in a CA process of its own.
import { builtCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import type { Row } from "../measure.ts";

export const scale: Experiment = async (lab) => {
  const rows: Row[] = [];
  for (const tokens of new Set([lab.sizes.revokedTokens, lab.sizes.largestTokens])) {
    const { seconds, cpu, peakBytes, pause, list } = await builtCa(lab, tokens);
    rows.push({
      tokens,
      padding: list.padding,
      listBytes: list.bytes,
      seconds,
      microsecondsPerToken: (1e6 * seconds) / tokens,
      cpuSeconds: cpu,
      peakBytes,
      allowedBytes: 3 * list.bytes + 512e6,
      longestPause: pause,
    });
  }
  return rows;
};
