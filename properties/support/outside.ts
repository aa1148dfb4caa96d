import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

/**
 * Test vectors that come from outside the project, in `../shared/vectors` or `$LARA_VECTORS`. Where they
 * are absent this says so and returns undefined, unless `LARA_REQUIRE_VECTORS` makes that a failure.
 */
export function outside(name: string) {
  const path = resolve(process.env.LARA_VECTORS ?? "../shared/vectors", name.replace(/(\.json)?$/, ".json"));
  if (existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  if (process.env.LARA_REQUIRE_VECTORS)
    throw new Error(`the outside vectors are required, but ${path} is absent`);
  process.stderr.write(`Skipping the tests of ${name}: ${path} is absent.\n`);
  return undefined;
}
