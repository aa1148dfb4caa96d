// Quint's expressions in Coq. Each construct has one rule here, and any other is refused.
import {
  BOOL,
  bind,
  INT,
  isKnown,
  partsOf,
  refuse,
  STR,
  substitute,
  type Type,
  type Types,
  typeToCoq,
  UNIT,
  UNKNOWN,
  variable,
} from "./types.ts";

/** Coq's text for something, and its type. */
export type Term = readonly [coq: string, type: Type];
/** What each name stands for. */
export type Scope = ReadonlyMap<string, Term>;

const [A, B] = [variable("a"), variable("b")];
const oper = (...parts: Type[]): Type => ["oper", ...parts];
const set = (item: Type): Type => ["set", item];
const list = (item: Type): Type => ["list", item];
const MAP: Type = ["map", A, B];

/** The built-in operators. Those in `Q` are defined by spec/proofs/Quint.v. */
export const BUILT_IN: Scope = new Map<string, Term>(
  Object.entries({
    not: ["negb", oper(BOOL, BOOL)],
    implies: ["implb", oper(BOOL, BOOL, BOOL)],
    eq: ["Q.eq", oper(A, A, BOOL)],
    neq: ["Q.neq", oper(A, A, BOOL)],
    iadd: ["Z.add", oper(INT, INT, INT)],
    isub: ["Z.sub", oper(INT, INT, INT)],
    imul: ["Z.mul", oper(INT, INT, INT)],
    ilt: ["Z.ltb", oper(INT, INT, BOOL)],
    ilte: ["Z.leb", oper(INT, INT, BOOL)],
    igt: ["Z.gtb", oper(INT, INT, BOOL)],
    igte: ["Z.geb", oper(INT, INT, BOOL)],
    contains: ["Q.contains", oper(set(A), A, BOOL)],
    subseteq: ["Q.subseteq", oper(set(A), set(A), BOOL)],
    union: ["Q.union", oper(set(A), set(A), set(A))],
    exclude: ["Q.exclude", oper(set(A), set(A), set(A))],
    filter: ["Q.filter", oper(set(A), oper(A, BOOL), set(A))],
    map: ["Q.map", oper(set(A), oper(A, B), set(B))],
    forall: ["Q.all", oper(set(A), oper(A, BOOL), BOOL)],
    exists: ["Q.any", oper(set(A), oper(A, BOOL), BOOL)],
    size: ["Q.size", oper(set(A), INT)],
    to: ["Q.to", oper(INT, INT, set(INT))],
    get: ["Q.get", oper(MAP, A, B)],
    put: ["Q.put", oper(MAP, A, B, MAP)],
    keys: ["Q.keys", oper(MAP, set(A))],
    range: ["Q.range", oper(INT, INT, list(INT))],
    length: ["Q.length", oper(list(A), INT)],
    indices: ["Q.indices", oper(list(A), set(INT))],
    nth: ["Q.nth", oper(list(A), INT, A)],
    append: ["Q.append", oper(list(A), A, list(A))],
    select: ["Q.select", oper(list(A), oper(A, BOOL), list(A))],
    foldl: ["Q.foldl", oper(list(A), B, oper(B, A, B), B)],
  } as Record<string, Term>),
);

/** No name of Quint's ends in a prime, so a local hides nothing that the translation mentions. */
const local = (name: string): string => (name === "_" ? name : `${name}'`);
const bestOf = (terms: Term[]): Type =>
  terms.map(([, type]) => type).find(isKnown) ?? terms[0]?.[1] ?? UNKNOWN;
const textsOf = (terms: Term[]): string[] => terms.map(([coq]) => coq);

export const stringToCoq = (text: string): string =>
  /^[ -~]*$/.test(text) && !/["\\]/.test(text) ? `"${text}"` : refuse(`the string ${text}`);

/** The binders of a lambda whose parameters have these types, and the scope within it. */
export function binders(params, types: Type[], scope: Scope): [string, Scope] {
  const texts = params.map(({ name }, i) =>
    isKnown(types[i]) ? `(${local(name)} : ${typeToCoq(types[i])})` : local(name),
  );
  return [
    texts.join(" "),
    new Map([...scope, ...params.map(({ name }, i) => [name, [local(name), types[i]]])]),
  ];
}

export function termOf(types: Types, e, scope: Scope): Term {
  const term = (inner, within = scope) => termOf(types, inner, within);
  switch (e.kind) {
    case "int":
      return [e.value < 0 ? `(${e.value})` : `${e.value}`, INT];
    case "bool":
      return [`${e.value}`, BOOL];
    case "str":
      return [stringToCoq(e.value), STR];
    case "name":
      return scope.get(e.name) ?? refuse(`the name ${e.name}`);
    case "let": {
      const { name, qualifier, expr } = e.opdef;
      if (qualifier !== "val" && qualifier !== "pureval") refuse(`a local ${qualifier}`);
      const [value, type] = term(expr);
      const [body, result] = term(e.expr, new Map(scope).set(name, [local(name), type]));
      return [`(let ${local(name)} := ${value} in\n  ${body})`, result];
    }
    case "app":
      return scope.has(e.opcode) ? call(types, e, scope) : special(types, e, scope);
  }
  return refuse(`an expression of kind ${e.kind}`);
}

/** A lambda's parameters get their types from the arguments before it. */
function call(types: Types, { opcode, args }, scope: Scope): Term {
  const [name, signature] = scope.get(opcode);
  const expected = partsOf(signature);
  if (expected.length !== args.length + 1) refuse(`${opcode} with ${args.length} arguments`);
  const bindings = new Map<string, Type>();
  const texts = args.map((arg, i) => {
    if (arg.kind !== "lambda") {
      const [coq, type] = termOf(types, arg, scope);
      bind(expected[i], type, bindings);
      return coq;
    }
    const [params, within] = binders(arg.params, partsOf(substitute(expected[i], bindings)), scope);
    const [body, type] = termOf(types, arg.expr, within);
    bind(partsOf(expected[i]).at(-1), type, bindings);
    return `(λ ${params}, ${body})`;
  });
  return [`(${name} ${texts.join(" ")})`, types.note(substitute(expected.at(-1), bindings))];
}

function special(types: Types, { opcode, args }, scope: Scope): Term {
  const term = (e, within = scope) => termOf(types, e, within);
  const terms = (es = args): Term[] => es.map((e) => term(e));
  switch (opcode) {
    case "and":
    case "or":
      return [`(${textsOf(terms()).join(opcode === "and" ? " && " : " || ")})`, BOOL];
    case "ite": {
      const [[condition], ...branches] = terms();
      return [`(if ${condition} then ${textsOf(branches).join("\n  else ")})`, bestOf(branches)];
    }
    case "List":
    case "Set": {
      const items = terms();
      const text = `[${textsOf(items).join("; ")}]`;
      return opcode === "List"
        ? [text, list(bestOf(items))]
        : [`(Q.set ${text})`, types.note(set(bestOf(items)))];
    }
    case "Map": {
      const entries = args.map((e) =>
        e.opcode === "Tup" ? terms(e.args) : refuse("a map's entry that is no pair"),
      );
      const text = entries.map((entry) => `(${textsOf(entry).join(", ")})`).join("; ");
      return [
        `(Q.table [${text}])`,
        types.note(["map", ...[0, 1].map((i) => bestOf(entries.map((e) => e[i])))]),
      ];
    }
    case "Rec":
      return record(types, new Map(args.flatMap((e, i) => (i % 2 ? [] : [[e.value, term(args[i + 1])]]))));
    case "field": {
      const [coq, type] = term(args[0]);
      return [`(${type[0]}_${args[1].value} ${coq})`, types.fieldOf(type, args[1].value)];
    }
    case "with": {
      const [[coq, type], [value]] = terms([args[0], args[2]]);
      types.fieldOf(type, args[1].value);
      return [`(${type[0]}_with_${args[1].value} ${coq} ${value})`, type];
    }
    case "matchVariant": {
      const [subject, type] = term(args[0]);
      const arms = args.flatMap(({ value: tag }, i): Term[] => {
        if (i % 2 === 0) return [];
        const { params, expr } = args[i + 1];
        const carried = tag === "_" ? UNIT : types.fieldOf(type, tag);
        if (carried === UNIT && params[0].name !== "_") refuse(`a name for what ${tag} carries`);
        const [body, result] = term(expr, binders(params, [carried], scope)[1]);
        return [[`\n  | ${tag}${carried === UNIT ? "" : ` ${local(params[0].name)}`} => ${body}`, result]];
      });
      return [`match ${subject} with${textsOf(arms).join("")}\n  end`, bestOf(arms)];
    }
    // An action gives the next state, or `None` if it is disabled. It is guards and then an action, or
    // else one assignment to each variable.
    case "actionAll": {
      if (args.every((e) => e.opcode === "assign")) {
        const assigned = new Map<string, Term>(
          args.map(({ args: [{ name }, value] }) => [name, term(value)]),
        );
        const [state, type] = record(types, assigned);
        if (type[0] !== "State" || assigned.size !== args.length)
          refuse("an action that does not assign each variable once");
        return [`(Some ${state})`, ["action"]];
      }
      const guards = terms();
      const [last, type] = guards.pop();
      if (type[0] !== "action" || guards.some(([, guard]) => guard[0] !== "bool"))
        refuse("this mix of guards and actions");
      return [`(if ${textsOf(guards).join(" && ") || "true"} then ${last} else None)`, type];
    }
  }
  return refuse(`the operator ${opcode}`);
}

function record(types: Types, values: Map<string, Term>): Term {
  const type = types.recordWith([...values.keys()]);
  return [
    `(mk${type[0]} ${types
      .fieldsOf(type)
      .map(([name]) => values.get(name)[0])
      .join(" ")})`,
    type,
  ];
}
