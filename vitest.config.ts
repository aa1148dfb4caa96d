import { defineConfig } from "vitest/config";

// `--mode deep` is the long run. The suites that need PostgreSQL, Chromium or a registry have their own settings.
export default defineConfig(({ mode }) => ({
  test: {
    include: ["properties/**/*.test.ts"],
    exclude: ["properties/outside/**"],
    setupFiles: ["properties/support/setup.ts"],
    env: mode === "deep" ? { LARA_DEEP: "1" } : {},
    testTimeout: mode === "deep" ? 3_600_000 : 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    // Loading Effect again for each file would cost more than most files do.
    isolate: false,
    // Every verifier that a test starts announces its lists.
    onConsoleLog: (text) => !/ INFO \(#\d+\): /.test(text),
  },
}));
