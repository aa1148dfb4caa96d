// Loaded into each `lara` server that a benchmark starts. It answers any message with the process's use of
// the machine, and with the longest time since the last message for which its event loop did not turn.
import { monitorEventLoopDelay } from "node:perf_hooks";

const delays = monitorEventLoopDelay({ resolution: 5 });
delays.enable();

process.on("message", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  process.send({
    cpu: (userCPUTime + systemCPUTime) / 1e6,
    peakBytes: 1024 * maxRSS,
    pause: delays.max / 1e9,
  });
  delays.reset();
});
process.on("disconnect", () => process.exit());
