import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { rounded, save } from "./data.ts";
import { EXPERIMENTS, PAPER, RATIOS, TARGETS } from "./experiments.ts";
import { Lab } from "./lab.ts";
import { LAYERED } from "./layered/index.ts";
import type { Row } from "./measure.ts";
import { FULL, QUICK } from "./sizes.ts";
import { verdictsOf } from "./verdicts.ts";

const USAGE = `usage: npm run bench -- [--paper | --layered] [--quick] [--json] [--save] [EXPERIMENT...]
       npm run bench -- --plot

With no experiment named, it runs those behind the targets. Run npm run build first.
  --paper    run the paper's evaluation instead
  --layered  set the layered encoder beside compact instead
  --quick    use small sizes; of the targets, measure only the four ratios
  --json     print one object and nothing else
  --save     write the results to docs/performance
  --plot     draw the plots in docs/performance from the results there

Targets: ${Object.keys(TARGETS).join(", ")}
Layered: ${Object.keys(LAYERED).join(", ")}
Paper:   ${Object.keys(PAPER).join(", ")}`;

function refuse(why: string): never {
  console.error(`${why}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const flag = { type: "boolean" } as const;
  const options = { paper: flag, layered: flag, quick: flag, json: flag, save: flag, plot: flag, help: flag };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const ratiosOf = ({
  tokensPerCore,
  threadScaling,
  revokeSpeedup,
  authOverFloor,
}: Record<string, number>) => ({
  tokensPerCore,
  threadScaling,
  revokeSpeedup,
  authOverFloor,
});

const { values: flags, positionals } = readArguments();

async function runExperiments(): Promise<void> {
  const unknown = positionals.find((name) => !Object.hasOwn(EXPERIMENTS, name));
  if (unknown) refuse(`no experiment is named ${unknown}`);
  if (flags.quick && flags.save) refuse("only results at full size are saved");
  const group = flags.paper ? PAPER : flags.layered ? LAYERED : flags.quick ? RATIOS : TARGETS;
  const names = positionals.length > 0 ? positionals : Object.keys(group);

  const lab = new Lab(flags.quick ? QUICK : FULL);
  process.once("exit", () => lab.close());
  process.once("SIGINT", () => process.exit(1));
  const machine = `${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.versions.node}`;
  if (!flags.json) console.log(machine);

  const results: Record<string, Row[]> = {};
  for (const name of names) {
    const start = performance.now();
    results[name] = (await lab.run(EXPERIMENTS[name])).map(rounded);
    if (flags.save) save(name, results[name]);
    if (flags.json) continue;
    console.log(`\n${name}, in ${Math.round((performance.now() - start) / 1000)} s`);
    console.table(results[name]);
  }

  const verdicts = verdictsOf(results);
  if (flags.json) {
    const figures = Object.fromEntries(verdicts.map(({ target, value }) => [target, value]));
    const report =
      group === RATIOS && positionals.length === 0 ? ratiosOf(figures) : { ...figures, machine, results };
    console.log(JSON.stringify({ ...report, sizes: lab.sizes }, null, 2));
  } else if (verdicts.length > 0) console.table(verdicts);
  // A slow machine is no failure. A wrong verdict is.
  if (Object.values(results).some(([row]) => row?.wrongVerdicts)) process.exitCode = 1;
}

if (flags.help) console.log(USAGE);
else if (flags.plot) await (await import("./plots.ts")).drawPlots();
else await runExperiments();
