// Quint's parser and its TypeScript simulator, in this process: a start of the `quint` command would
// spend longer on parsing than a test does on simulating.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { SEED } from "../support/depth.ts";

const require = createRequire(import.meta.url);
const inQuint = (path: string) => require(`@informalsystems/quint/dist/src/${path}.js`);
const { load, parse, typecheck } = inQuint("cliCommands");
const { declaredProperties, toExpr } = inQuint("cliHelpers");
const { newRng } = inQuint("rng");
const { Evaluator } = inQuint("runtime/impl/evaluator");
const { newTraceRecorder } = inQuint("runtime/trace");

const MAIN = "search";
const MODEL = fileURLToPath(new URL(`../../spec/model/${MAIN}.qnt`, import.meta.url));

function orThrow(either) {
  if (either.isRight()) return either.value;
  const errors = either.value.stage?.errors ?? either.value;
  throw new Error(JSON.stringify(errors, (_, value) => (typeof value === "bigint" ? `${value}` : value), 1));
}

/**
 * A Quint value as plain data. Sets and lists become arrays, and variants `{ tag, value }`. A map becomes an
 * object, or an array of pairs if its keys are records.
 */
function plain({ kind, value, opcode, args }) {
  if (kind !== "app") return kind === "int" ? Number(value) : value;
  const parts = args.map(plain);
  if (opcode === "variant") return { tag: parts[0], value: parts[1] };
  if (opcode === "Map" && parts.every(([key]) => typeof key !== "object")) return Object.fromEntries(parts);
  if (opcode !== "Rec") return parts;
  return Object.fromEntries(parts.flatMap((name, i) => (i % 2 === 0 ? [[name, parts[i + 1]]] : [])));
}

/** What to simulate. Each string is a Quint expression. */
export interface Search {
  readonly init?: string;
  readonly step?: string;
  readonly invariant?: string;
  /** Stop at the first state where this holds. */
  readonly until?: string;
  readonly samples: number;
  readonly steps: number;
  readonly seed?: number;
}

/** A move with its argument, as in `Revoke("alice")`. */
export const describeMove = ({ tag, value }) =>
  value.length === 0 ? tag : `${tag}(${JSON.stringify(value)})`;

/** A trace's moves and outcomes, one to a line. */
export const describeTrace = (trace) =>
  trace.map(({ move, outcome }, i) => `${i}. ${describeMove(move)}: ${outcome}`).join("\n");

export const parseFile = async (input: string, main?: string) =>
  orThrow(await parse(orThrow(await load({ input, main }))));

/** Parses spec/model. */
export async function loadModel() {
  const parsed = await parseFile(MODEL, MAIN);
  const rng = newRng(0n);
  const recorder = newTraceRecorder(0, rng, 1);
  const evaluator = new Evaluator(parsed.resolver.table, recorder, rng);
  const expressions = new Map();
  const expression = (text: string) =>
    expressions.get(text) ?? expressions.set(text, orThrow(toExpr(parsed, text))).get(text);
  const declarations = (module: string) => parsed.modules.find(({ name }) => name === module).declarations;

  return {
    invariants: declaredProperties(parsed, MAIN, "invariant") as string[],
    witnesses: declaredProperties(parsed, MAIN, "observation") as string[],
    /** The tag of every move. */
    moves: declarations("lara")
      .find(({ name }) => name === "Move")
      .type.fields.fields.map(({ fieldName }) => fieldName) as string[],

    /** The syntax tree of each module but the simulator's own. */
    modules: parsed.modules.filter(({ name }) => name !== MAIN),
    /** Where a node of those trees stands in its file. */
    placeOf: ({ id }) => parsed.sourceMap.get(id),

    /** Throws if the model has a type or effect error. */
    typecheck: async () => void orThrow(await typecheck(parsed)),

    /** The value of an expression that reads no state. */
    constant: (text: string) => plain(orThrow(evaluator.evaluate(expression(text)))),

    /** Whether a predicate holds in the state where the last simulation stopped. */
    holdsNow: (predicate: string): boolean => plain(orThrow(evaluator.evaluate(expression(predicate)))),

    /** The status is "ok", "violation" or "observed". The trace is the one that stopped the search, if any. */
    simulate({
      init = "init",
      step = "step",
      invariant = "true",
      until,
      samples,
      steps,
      seed = SEED,
    }: Search) {
      // The generator is a counter, so nearby seeds are spread out to keep their walks apart.
      rng.setState(BigInt(seed) << 28n);
      recorder.clear();
      const [goals, stops] = until ? [[expression(until)], [0]] : [[], []];
      const actions = [init, step, invariant].map(expression);
      const result = evaluator.simulate(...actions, goals, stops, samples, steps, 1);
      if (result.status === "error") throw new Error(result.errors.map(({ message }) => message).join("\n"));
      return {
        status: result.status,
        samples: result.samples,
        trace: result.bestTraces[0].states.map(plain),
      };
    },
  };
}
