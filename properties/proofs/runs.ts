// Runs that Quint's simulator finds, written out for Coq: those that break a model without a repair, those
// that reach a witness, and whole traces against which the translation is tested.

import { ATTACKS, SEARCH, WITNESSES } from "../model/searches.ts";
import { SEED } from "../support/depth.ts";
import { stringToCoq } from "./expressions.ts";
import { partsOf, type Type, type Types, typeToCoq, UNIT } from "./types.ts";

const HEADING = "(** Generated from the simulator's runs by properties/proofs/runs.ts. *)";

/** Writes Quint's values in Coq. Each record or collection is defined once, however often it occurs. */
function valueWriter(types: Types) {
  const names = new Map<string, string>();
  const listOf = (items: string[]) => `[${items.join("; ")}]`;

  function spell(value, type: Type): string {
    const [first, second] = partsOf(type);
    if (type[0] === "list") return listOf(value.map((item) => write(item, first)));
    if (type[0] === "set") return `Q.set ${listOf(value.map((item) => write(item, first)))}`;
    if (type[0] === "map") {
      const entries = Array.isArray(value) ? value : Object.entries(value);
      return `Q.table ${listOf(entries.map(([key, item]) => `(${write(key, first)}, ${write(item, second)})`))}`;
    }
    const { kind, fields } = types.declared.get(type[0]);
    if (kind === "rec") return `mk${type[0]} ${fields.map(([name, of]) => write(value[name], of)).join(" ")}`;
    const carried = types.fieldOf(type, value.tag);
    return carried === UNIT ? value.tag : `${value.tag} ${write(value.value, carried)}`;
  }

  function write(value, type: Type): string {
    if (type[0] === "str") return stringToCoq(value);
    if (type[0] === "int" || type[0] === "bool") return `(${value})`;
    const definition = `: ${typeToCoq(type)} := ${spell(value, type)}`;
    return names.get(definition) ?? names.set(definition, `v${names.size}'`).get(definition);
  }

  return {
    write,
    listOf,
    definitions: () => [...names].map(([text, name]) => `Definition ${name} ${text}.`),
  };
}

const propertiesOf = (model): string[] => [...model.invariants, ...model.witnesses];

/** Each run comes with the value that Quint gives each invariant and witness in its last state. */
function findRuns(model) {
  function find(search, status: string) {
    const result = model.simulate({ ...SEARCH, ...search });
    if (result.status !== status)
      throw new Error(`with LARA_SEED=${SEED}, ${JSON.stringify(search)} finds nothing`);
    return { trace: result.trace, verdicts: propertiesOf(model).map(model.holdsNow) };
  }
  const attacks = ATTACKS.map(({ repair, step, breaks }) => ({
    repair,
    runs: breaks.map((invariant) => find({ init: `initWithout(${repair})`, step, invariant }, "violation")),
  }));
  const witnessing = model.witnesses.map((until) => find({ step: WITNESSES[until], until }, "observed"));
  const walks = ["step", "stepLayered"].map((step) => find({ step, samples: 1, steps: 80 }, "ok"));
  const all = [...attacks.flatMap(({ runs }) => runs), ...witnessing, ...walks];
  for (const tag of model.moves) {
    if (all.some(({ trace }) => trace.some(({ move }) => move.tag === tag))) continue;
    all.push(
      find(
        { step: "stepLayered", steps: 60, until: `match move { | ${tag}(_) => true | _ => false }` },
        "observed",
      ),
    );
  }
  return { attacks, witnessing, all };
}

/** The files Runs.v and Traces.v. */
export function runsOf(model, types: Types): Record<string, string> {
  const { attacks, witnessing, all } = findRuns(model);
  const opening = model.constant("OPENING");

  const moves = valueWriter(types);
  const movesOf = (runs) =>
    moves.listOf(
      runs.map(({ trace }) =>
        moves.write([...opening, ...trace.slice(1).map(({ move }) => move)], ["list", ["Move"]]),
      ),
    );
  const cases = attacks.map(({ repair, runs }) => `| ${repair} => ${movesOf(runs)}`);
  const runs = [
    `Definition attacks repair := match repair with ${cases.join(" ")} end.`,
    `Definition witnessing := ${movesOf(witnessing)}.`,
  ];

  const states = valueWriter(types);
  const pairOf = ({ trace, verdicts }) =>
    `(${states.write(trace, ["list", ["State"]])}, ${states.write(verdicts, ["list", ["bool"]])})`;
  const traces = [
    `Definition opening := ${states.write(opening, ["list", ["Move"]])}.`,
    `Definition traces := ${states.listOf([...new Set(all.map(pairOf))])}.`,
    `Definition properties {parameters : Parameters} := ${states.listOf(propertiesOf(model))}.`,
  ];

  const file = (writer, rest: string[]) =>
    [HEADING, "Require Import Model.", ...writer.definitions(), ...rest, ""].join("\n");
  return { Runs: file(moves, runs), Traces: file(states, traces) };
}
