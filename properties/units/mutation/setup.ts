import fc from "fast-check";
import { inject } from "vitest";

// Nobody reads the failure that kills a mutant, so it is worth neither shrinking nor a stack trace.
fc.configureGlobal({ ...fc.readConfigureGlobal(), endOnFailure: true });
Error.stackTraceLimit = 0;

// Stryker expects a new thread. In a warm one, the last mutant would still be on while modules load.
const stryker = globalThis[inject("globalNamespace")];
stryker.hitCount = undefined;
stryker.mutantCoverage = undefined;
if (inject("mutantActivation") !== "static") stryker.activeMutant = undefined;

/** Several times the probes that any one test file passes with no mutant on. */
const MAX_PROBES = 1e8;

// Stryker's probes record coverage, which only its first run needs. Later they count down instead (see
// vitest.config.ts), so an endless loop ends whatever the machine's load, and is reported as a timeout.
const budget = Int32Array.of(MAX_PROBES);
function countDown(): void {
  if (--budget[0] > 0) return;
  stryker.hitCount = Number.MAX_SAFE_INTEGER;
  throw new Error("the mutant does not stop");
}
globalThis.strykerProbe = inject("mode") === "mutant" ? countDown : undefined;
