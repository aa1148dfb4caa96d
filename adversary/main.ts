// `npm run attack`. Exit codes: 0 all is as documented, 1 a row failed, 2 bad usage.
import { parseArgs } from "node:util";
import { runPlan } from "./report.ts";
import { ATTACKS, CHECKS } from "./table.ts";

const USAGE = "usage: npm run attack -- [--json] [--scale N] [ID...]";

function refuse(why: string): never {
  console.error(`${why}\n${USAGE}`);
  process.exit(2);
}

function readArguments(): { json: boolean; scale: number; ids: string[] } {
  try {
    const { values, positionals } = parseArgs({
      options: { json: { type: "boolean", default: false }, scale: { type: "string", default: "1" } },
      allowPositionals: true,
    });
    if (!/^[1-9]\d{0,2}$/.test(values.scale)) refuse("--scale must be a whole number from 1 to 999");
    return { json: values.json, scale: Number(values.scale), ids: positionals };
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const { json, scale, ids } = readArguments();
const known = [...ATTACKS, ...Object.values(CHECKS).flat()].map(({ id }) => id);
if (!ids.every((id) => known.includes(id))) refuse(`the rows are ${known.join(" ")}`);
const chosen = ({ id }: { readonly id: string }): boolean => ids.length === 0 || ids.includes(id);

const { rows, failures } = await runPlan({
  attacks: ATTACKS.filter(chosen),
  checks: Object.fromEntries(Object.entries(CHECKS).map(([kind, group]) => [kind, group.filter(chosen)])),
  scale,
  print: json ? () => {} : console.log,
});
if (json) console.log(JSON.stringify(rows, undefined, 2));
for (const failure of failures) console.error(failure);
process.exitCode = failures.length > 0 ? 1 : 0;
