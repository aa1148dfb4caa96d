import { layeredAuthentication } from "./authentication.ts";
import { layeredCosts } from "./costs.ts";
import { compactEnforcement, largestLayered, layeredEnforcement, merging } from "./enforcement.ts";

/** The experiments that set `layered` beside `compact`. */
export const LAYERED = {
  "layered-costs": layeredCosts,
  "layered-enforcement": layeredEnforcement,
  "compact-enforcement": compactEnforcement,
  "layered-merging": merging,
  "layered-authentication": layeredAuthentication,
  "layered-largest": largestLayered,
};
