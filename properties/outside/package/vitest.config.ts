import { defineConfig } from "vitest/config";

// Needs a build, git, and a registry from which npm can install.
export default defineConfig({
  test: {
    include: ["properties/outside/package/*.test.ts"],
    testTimeout: 1_200_000,
    hookTimeout: 1_200_000,
    maxWorkers: 1,
    silent: "passed-only",
  },
});
