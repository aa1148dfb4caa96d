import { defineConfig } from "vitest/config";

// Needs a build, and nginx, caddy, openssl and systemd-analyze on PATH.
export default defineConfig({
  test: {
    include: ["properties/outside/proxies/*.test.ts"],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 1,
    silent: "passed-only",
  },
});
