import { defineConfig } from "vitest/config";

// Needs a build, and Chromium on PATH or in $CHROMIUM.
export default defineConfig({
  test: {
    include: ["properties/outside/browser/*.test.ts"],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 1,
    silent: "passed-only",
  },
});
