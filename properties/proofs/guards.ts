// The model's guards, and the model with one of them weakened.
import { readFileSync } from "node:fs";

/** The modules that say what can happen. The others only say what should hold. */
const MACHINES = ["authority", "verifier", "client", "world", "lara"];
/** Each conjunct of these enables a move. */
const ENABLERS = ["isEnabled", "covers"];
const REFUSERS = ["refused", "ended", "restarted"];

/** A verdict other than success, or a call that refuses a move or stops an attempt. */
const isRefusal = (e): boolean =>
  e.kind === "str" || REFUSERS.includes(e.opcode) || (e.opcode === "withAttempt" && isRefusal(e.args[2]));

function conjunctsOf(e) {
  if (e.kind === "lambda") return conjunctsOf(e.expr);
  if (e.opcode === "and") return e.args.flatMap(conjunctsOf);
  if (e.opcode === "matchVariant") return e.args.filter(({ kind }) => kind === "lambda").flatMap(conjunctsOf);
  return e.kind === "bool" ? [] : [e];
}

/** The condition of each `if` that refuses. */
function refusalsIn(e) {
  const inner = [e.expr, e.opdef, ...(e.args ?? [])].filter(Boolean).flatMap(refusalsIn);
  return e.opcode === "ite" && isRefusal(e.args[1]) ? [e.args[0], ...inner] : inner;
}

/** A copy of a syntax tree, with a constant in the place of one node. */
function replaced(tree, node, value: boolean) {
  if (tree === node) return { kind: "bool", value };
  if (Array.isArray(tree)) return tree.map((part) => replaced(part, node, value));
  if (typeof tree !== "object" || tree === null) return tree;
  return Object.fromEntries(Object.entries(tree).map(([key, part]) => [key, replaced(part, node, value)]));
}

/** Every guard: where it stands, what it says, and the modules without it. */
export function guardsOf({ modules, placeOf }): { title: string; weakened: () => unknown }[] {
  const guard = (node, value: boolean) => {
    const { source, start, end } = placeOf(node);
    const text = readFileSync(source, "utf8").slice(start.index, end.index + 1);
    return {
      title: `${source.split("/").at(-1)}:${start.line + 1} ${text}`,
      weakened: () => replaced(modules, node, value),
    };
  };
  return modules
    .filter(({ name }) => MACHINES.includes(name))
    .flatMap(({ declarations }) => declarations.filter(({ kind }) => kind === "def"))
    .flatMap(({ name, expr }) =>
      ENABLERS.includes(name)
        ? conjunctsOf(expr).map((node) => guard(node, true))
        : refusalsIn(expr).map((node) => guard(node, false)),
    );
}
