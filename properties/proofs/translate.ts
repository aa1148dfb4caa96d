// Turns the parsed Quint model into two Coq files: its types, and its definitions under their own names.
// The state variables become one record, `State`. The module `parameters` becomes a class, so that the
// theorems hold for every value of it that meets its assumptions.
import { BUILT_IN, binders, type Term, termOf } from "./expressions.ts";
import {
  isVariable,
  mentions,
  partsOf,
  refuse,
  type Type,
  Types,
  typeToCoq,
  UNIT,
  Untranslatable,
} from "./types.ts";

/** What the translation itself mentions, and the model must not hide. */
const RESERVED =
  /^(Q|Z|State|Parameters|Some|None|bool|string|list|gset|gmap|negb|implb|dflt|state|simulated|invariants|witnesses|mk[A-Z].*)$/;
const QUALIFIERS = ["pureval", "puredef", "val", "def", "action", "invariant", "observation"];
const HEADING = "(** Generated from spec/model by properties/proofs/translate.ts. *)";

/** Says which declaration a refusal is about. */
function about<T>({ name }, translate: () => T): T {
  try {
    return translate();
  } catch (error) {
    throw error instanceof Untranslatable ? new Untranslatable(`${name}: ${error.message}`) : error;
  }
}

/** The declarations of all modules, which must share one space of names. */
function declarationsOf(modules) {
  const names = new Set<string>();
  return modules.flatMap(({ name: module, declarations }) =>
    declarations.flatMap((d) => {
      if (d.kind === "import" && d.defName === "*" && !d.qualifiedName) return [];
      if (!["typedef", "var", "def", "assume"].includes(d.kind))
        refuse(`${module}: a declaration of kind ${d.kind}`);
      if (names.has(d.name) || RESERVED.test(d.name)) refuse(`${module}: a second meaning for ${d.name}`);
      if (d.kind === "assume" && module !== "parameters") refuse(`${module}: an assumption`);
      names.add(d.name);
      return [{ ...d, module }];
    }),
  );
}

export function translate(modules): { types: Types; files: Record<string, string> } {
  const declarations = declarationsOf(modules);
  const ofKind = (kind: string) => declarations.filter((d) => d.kind === kind);
  const types = new Types();
  const scope = new Map(BUILT_IN);
  const constructors = new Set<string>();

  for (const d of ofKind("typedef")) {
    about(d, () => {
      if (d.params?.length || !["rec", "sum"].includes(d.type?.kind))
        refuse("a type that is no plain record or variant");
      const type = types.read(d.type, d.name);
      for (const [tag, carried] of d.type.kind === "sum" ? types.fieldsOf(type) : []) {
        constructors.add(tag);
        scope.set(tag, [tag, carried === UNIT ? type : ["oper", carried, type]]);
      }
    });
  }
  const variables = ofKind("var").map(
    ({ name, typeAnnotation }) => [name, types.read(typeAnnotation)] as const,
  );
  types.declare("State", "rec", variables);
  for (const [name, type] of variables) scope.set(name, [`(State_${name} state)`, type]);

  function definition({ name, qualifier, expr, typeAnnotation }): string {
    if (!QUALIFIERS.includes(qualifier)) refuse(`a definition of kind ${qualifier}`);
    const isOperator = expr.kind === "lambda";
    if (isOperator && !typeAnnotation) refuse("an operator without a type");
    const signature: Type | undefined = typeAnnotation && types.read(typeAnnotation);
    const [params, within] = isOperator ? binders(expr.params, partsOf(signature), scope) : ["", scope];
    const [body, inferred]: Term = termOf(types, isOperator ? expr.expr : expr, within);
    const generic = new Set<string>();
    if (signature) mentions(signature, (part) => isVariable(part) && !generic.add(typeToCoq(part)));
    const declared = (isOperator ? partsOf(signature).at(-1) : signature) ?? inferred;
    const result = qualifier === "action" ? "option State" : typeToCoq(declared);
    scope.set(name, [name, signature ?? inferred]);
    const generics = [...generic].map((a) => `\`{Default ${a}} `).join("");
    return `Definition ${name} ${generics}${params} : ${result} :=\n  ${body}.\n`;
  }

  /** A field of the class, and the simulator's value for it. */
  function parameter({ kind, name, qualifier, expr, assumption }): [string, string] {
    if (kind === "assume") return [`${name} : ${termOf(types, assumption, scope)[0]} = true`, "eq_refl"];
    if (qualifier !== "pureval") refuse("a parameter that is no value");
    const [value, type] = termOf(types, expr, scope);
    scope.set(name, [name, type]);
    return [`${name} : ${typeToCoq(type)}`, value];
  }

  const parameters = [...ofKind("def"), ...ofKind("assume")]
    .filter(({ module }) => module === "parameters")
    .map((d) => about(d, () => parameter(d)));
  const definitions = ofKind("def").filter(
    ({ module, name }) => module !== "parameters" && !constructors.has(name),
  );
  const listOf = (qualifier: string) =>
    `[${definitions.flatMap((d) => (d.qualifier === qualifier ? [d.name] : [])).join("; ")}]`;

  const model = [
    HEADING,
    "Require Export Quint Types.\n",
    `Class Parameters := mkParameters { ${parameters.map(([field]) => field).join("; ")} }.`,
    `Definition simulated : Parameters := mkParameters ${parameters.map(([, value]) => value).join(" ")}.\n`,
    "Section Model.\nContext {parameters : Parameters} (state : State).\n",
    ...definitions.map((d) => about(d, () => definition(d))),
    "End Model.\n",
    `Definition invariants {parameters : Parameters} : list (State → bool) := ${listOf("invariant")}.`,
    `Definition witnesses {parameters : Parameters} : list (State → bool) := ${listOf("observation")}.\n`,
  ];
  return {
    types,
    files: {
      Types: [HEADING, "Require Import Quint.\n", ...types.toCoq()].join("\n"),
      Model: model.join("\n"),
    },
  };
}
