// `npm run check:mutants`. Every mutator is on. The report is reports/mutation/mutation.html.
export default {
  mutate: ["src/protocol/**/*.ts", "src/list/**/*.ts"],
  testRunner: "vitest",
  vitest: { configFile: "properties/units/mutation/vitest.config.ts" },
  coverageAnalysis: "perTest",
  // A later run tries only the mutants whose code or tests changed. `--force` tries them all.
  incremental: true,
  concurrency: 1,
  // A mutant that times out counts as detected, so a busy machine must not be able to cause that.
  timeoutMS: 30_000,
  timeoutFactor: 5,
  thresholds: { high: 95, low: 90, break: 90 },
  reporters: ["clear-text", "progress", "html", "json"],
  clearTextReporter: { reportTests: false, logTests: false },
  // A test file that imports anything named here is left out, with no error.
  ignorePatterns: ["/dist/*", "!/dist/kernel.wasm", "/docs"],
  disableTypeChecks: false,
};
