import { defineConfig } from "vitest/config";

// Needs a build, and chromium, curl, git, microsocks, openssl and tinyproxy on PATH.
export default defineConfig({
  test: {
    include: ["properties/outside/agent/*.test.ts"],
    testTimeout: 300_000,
    hookTimeout: 180_000,
    maxWorkers: 1,
    isolate: false,
    silent: "passed-only",
  },
});
