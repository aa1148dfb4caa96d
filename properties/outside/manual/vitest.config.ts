import { defineConfig } from "vitest/config";

// These follow the manual as a reader would, with a process for each command.
export default defineConfig({
  test: {
    include: ["properties/outside/manual/**/*.test.ts"],
    setupFiles: ["properties/support/setup.ts"],
    testTimeout: 180_000,
    maxWorkers: 2,
  },
});
