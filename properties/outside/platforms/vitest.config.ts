import { defineConfig } from "vitest/config";

// Needs a build, the npm registry, an x86-64 Linux, and Debian's musl, gcc, wine and wine64.
export default defineConfig({
  test: {
    include: ["properties/outside/platforms/*.test.ts"],
    testTimeout: 600_000,
    maxWorkers: 1,
    silent: "passed-only",
  },
});
