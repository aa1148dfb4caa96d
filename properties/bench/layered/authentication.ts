// The processor time of one authentication against a real list of three layers, by turns with a `compact` one.
import { readFileSync } from "node:fs";
import { openAuthority } from "../../../src/library/authority.ts";
import type { Experiment } from "../lab.ts";
import { cpuTime, medians, repeat } from "../measure.ts";
import { machines } from "../targets/authentication.ts";
import { walletFrom } from "../wallets.ts";
import { prepared, spares } from "./prepared.ts";

export const layeredAuthentication: Experiment = async (lab) => {
  const { largestTokens: tokens, authentications: count, rounds } = lab.sizes;
  const runs = await repeat(2, async (i) => {
    const { dir } = await prepared(lab, i === 0 ? "compact" : "layered", tokens);
    const file = lab.path("list");
    const ca = await openAuthority({ dir });
    // A middle layer of 20 clients, and a top of 5.
    for (const size of i === 0 ? [] : [20, 25]) await ca.revoke(...spares().slice(0, size));
    await ca.exportList(file).finally(ca.close);
    return machines(await walletFrom(lab, dir, "measured", count + 10), readFileSync(file));
  });
  for (let warm = 0; warm < 5; warm++) for (const run of runs) run(count);
  const samples = await repeat(7 * rounds, () => {
    const [compact, layered] = runs.map((run) => (1e6 * cpuTime(() => run(count))) / count);
    return { compactMicroseconds: compact, layeredMicroseconds: layered, overCompact: layered / compact };
  });
  return [{ tokens, ...medians(samples) }];
};
