import { defineConfig } from "vitest/config";

// These start Varnish, and fail if they cannot.
export default defineConfig({
  test: {
    include: ["properties/outside/cache/**/*.test.ts"],
    setupFiles: ["properties/support/setup.ts"],
    testTimeout: 120_000,
    maxWorkers: 1,
  },
});
