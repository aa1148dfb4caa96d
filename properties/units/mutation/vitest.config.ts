import { basename, dirname, relative } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";
import { warmPool } from "./warm-pool.ts";

/** The files that Stryker says a run is about: one for a mutant, and all of them in its first run. */
let mutated: readonly string[] = [];

/**
 * A mutant of src/list faces the tests of properties/units/list alone, and likewise for protocol. A run ends at
 * its first failure, so it starts with the files that killed earlier mutants, and goes on to the quickest.
 */
class LikeliestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const folderOf = (path: string): string => basename(dirname(path));
    const cost = ({ moduleId }: TestSpecification): number => {
      const last = this.ctx.cache.getFileTestResults(`:${relative(this.ctx.config.root, moduleId)}`);
      return last?.failed ? -1 : (last?.duration ?? 0);
    };
    return files
      .filter(({ moduleId }) => mutated.some((source) => folderOf(source) === folderOf(moduleId)))
      .sort((a, b) => cost(a) - cost(b));
  }
}

// The tests that Stryker runs against each mutant: those of src/list and src/protocol, but for the
// large-scale ones.
export default defineConfig({
  cacheDir: ".vite",
  plugins: [
    {
      name: "warm-pool",
      // Stryker overrides the `pool` setting, so ours goes in afterwards.
      configureVitest({ project }) {
        Object.assign(project.config, { pool: warmPool.name, poolRunner: warmPool });
      },
    },
    {
      name: "mutated",
      // Vitest would walk the imports of every test to use this setting, once for each mutant.
      configureVitest({ vitest }) {
        const set = (files: string[]): void => {
          mutated = files;
        };
        Object.defineProperty(vitest.config, "related", { get: () => undefined, set });
      },
    },
    {
      name: "probes",
      // Lets setup.ts stand in for the function that Stryker calls all over the code that it mutates.
      transform(code) {
        const probe = /function (stryCov_\w+)/.exec(code)?.[1];
        return probe && { code: `${probe} = globalThis.strykerProbe ?? ${probe}; ${code}`, map: null };
      },
    },
  ],
  test: {
    include: ["properties/units/{list,protocol}/*.test.ts"],
    exclude: ["**/*.large.test.ts"],
    setupFiles: ["properties/support/setup.ts", "properties/units/mutation/setup.ts"],
    sequence: { sequencer: LikeliestFirst, setupFiles: "list" },
    // Only Stryker keeps time: a test that timed out here would pass for a kill.
    testTimeout: 0,
  },
});
