// Runs one check against the source with one edit. The edit is made as the module loads, never on disk.
import { fileURLToPath } from "node:url";
import { createVitest } from "vitest/node";
import type { Mutant } from "./mutants.ts";

const inProject = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

export const sourceOf = ({ file }: Mutant): string => inProject(`src/${file}`);

export async function openRunner() {
  let current: Mutant | undefined;
  const mutate = (code: string, id: string) =>
    current && id === sourceOf(current)
      ? current.changes.reduce((text, [from, to]) => text.replace(from, () => to), code)
      : undefined;
  const vitest = await createVitest(
    "test",
    {
      config: false,
      root: inProject(""),
      watch: false,
      reporters: [{}],
      setupFiles: ["properties/support/setup.ts"],
      testTimeout: 180_000,
      // A mutant must fall to the quick run.
      env: { LARA_DEEP: "0" },
    },
    { plugins: [{ name: "mutant", enforce: "pre", transform: mutate }] },
  );
  await vitest.standalone();

  return {
    close: () => vitest.close(),

    /** How each test ends that is the mutant's check: "passed", "skipped", or the name of its error. */
    async run(mutant: Mutant, testFile: string, mutated: boolean): Promise<string[]> {
      const [path, title] = mutant.world
        ? [inProject("properties/model/mutants/alone.ts"), `${mutant.check} in ${mutant.world}`]
        : [testFile, mutant.check];
      current = mutated ? mutant : undefined;
      vitest.invalidateFile(sourceOf(mutant));
      vitest.setGlobalTestNamePattern(new RegExp(title.replace(/[^\w ]/g, "\\$&")));
      const { testModules } = await vitest.runTestSpecifications([
        vitest.getRootProject().createSpecification(path),
      ]);
      current = undefined;
      vitest.invalidateFile(sourceOf(mutant));

      const tests = [...testModules.find(({ moduleId }) => moduleId === path).children.allTests()];
      return tests
        .filter(({ fullName }) => fullName.includes(title))
        .map((test) => test.result())
        .map(({ state, errors }) => (state === "failed" ? (errors[0].cause ?? errors[0]).name : state));
    },
  };
}

export type Runner = Awaited<ReturnType<typeof openRunner>>;
