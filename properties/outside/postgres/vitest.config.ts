import { defineConfig } from "vitest/config";

// Each file starts a PostgreSQL server of its own, and fails if it cannot.
export default defineConfig({
  test: {
    include: ["properties/outside/postgres/**/*.test.ts"],
    setupFiles: ["properties/support/setup.ts"],
    testTimeout: 300_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
});
