import type { Experiment } from "./lab.ts";
import { LAYERED } from "./layered/index.ts";
import { generation } from "./paper/generation.ts";
import { hbfaOverhead, hbfaTransfer } from "./paper/hbfa.ts";
import { latency } from "./paper/latency.ts";
import { libraries } from "./paper/libraries.ts";
import { listSize } from "./paper/list-size.ts";
import { merkleSigning, merkleTransfer } from "./paper/merkle.ts";
import { authentication } from "./targets/authentication.ts";
import { wholeFetch } from "./targets/fetch.ts";
import { flood } from "./targets/flood.ts";
import { admission, throughput } from "./targets/gateway.ts";
import { load, replicaLoad } from "./targets/load.ts";
import { proofs } from "./targets/proofs.ts";
import { rate } from "./targets/rate.ts";
import { largestRevocation, revocation } from "./targets/revocation.ts";
import { postgresRoster, roster } from "./targets/roster.ts";
import { scale } from "./targets/scale.ts";

/** The experiments behind the four ratios. */
export const RATIOS = { rate, revocation, authentication };

/** `scale` comes first, since it times builds that the others reuse. */
export const TARGETS = {
  scale,
  ...RATIOS,
  proofs,
  "largest-revocation": largestRevocation,
  roster,
  "postgres-roster": postgresRoster,
  flood,
  load,
  "replica-load": replicaLoad,
  admission,
  fetch: wholeFetch,
  throughput,
};

/** The experiments of the paper's Evaluation section, and the comparison with npm's packages. */
export const PAPER = {
  generation,
  "hbfa-overhead": hbfaOverhead,
  "merkle-signing": merkleSigning,
  "list-size": listSize,
  "hbfa-transfer": hbfaTransfer,
  "merkle-transfer": merkleTransfer,
  latency,
  libraries,
};

export const EXPERIMENTS: Readonly<Record<string, Experiment>> = { ...TARGETS, ...LAYERED, ...PAPER };
