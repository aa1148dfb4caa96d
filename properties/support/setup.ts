// Every property runs from one seed. A failure prints its seed and path: rerun with LARA_SEED to replay it.
import fc from "fast-check";
import { SEED } from "./depth.ts";

fc.configureGlobal({
  seed: SEED,
  reporter: report,
});

function report(details) {
  if (!details.failed) return;
  const replay = `Replay: LARA_SEED=${SEED}${process.env.LARA_DEEP ? " LARA_DEEP=1" : ""} npx vitest run <this file>`;
  throw new Error(`${fc.defaultReportMessage(details)}\n${replay}`, { cause: details.errorInstance });
}
