// Quint's types, and their declarations in Coq. Types only choose which record a field belongs to: Coq
// checks them all again, so a mistake here cannot change what the model means.

/** A constructor and its arguments, as in `["set", ["int"]]`. A declared type is its name alone. */
export type Type = readonly [string, ...Type[]];
export type Field = readonly [name: string, type: Type];

/** Something in the model that the translator does not know. */
export class Untranslatable extends Error {}

export function refuse(what: string): never {
  throw new Untranslatable(`cannot translate ${what}`);
}

export const INT: Type = ["int"];
export const BOOL: Type = ["bool"];
export const STR: Type = ["str"];
export const UNIT: Type = ["unit"];
/** The type of an empty collection's items. */
export const UNKNOWN: Type = ["?"];
export const variable = (name: string): Type => [`'${name}`];
export const isVariable = ([name]: Type): boolean => name.startsWith("'");
export const mentions = (type: Type, test: (part: Type) => boolean): boolean =>
  test(type) || type.slice(1).some((part) => mentions(part as Type, test));
export const isKnown = (type: Type): boolean => !mentions(type, ([name]) => name === "?");
export const partsOf = (type: Type): Type[] => type.slice(1) as Type[];

/** Binds the variables of `pattern` to the parts of `actual` that they stand for. */
export function bind(pattern: Type, actual: Type, bindings: Map<string, Type>): void {
  if (!isVariable(pattern)) {
    for (const [i, part] of partsOf(pattern).entries()) bind(part, partsOf(actual)[i] ?? UNKNOWN, bindings);
  } else if (!isKnown(bindings.get(pattern[0]) ?? UNKNOWN)) bindings.set(pattern[0], actual);
}

export const substitute = (type: Type, bindings: Map<string, Type>): Type =>
  isVariable(type)
    ? (bindings.get(type[0]) ?? UNKNOWN)
    : [type[0], ...partsOf(type).map((part) => substitute(part, bindings))];

const keyOf = (names: string[]): string => names.toSorted().join(", ");

/** The model's records and variants, in the order in which they were declared. */
export class Types {
  readonly declared = new Map<string, { kind: "rec" | "sum"; fields: Field[] }>();
  readonly #byFields = new Map<string, string>();
  /** Those that occur in a set, or as a map's key. */
  readonly #countable = new Set<string>();

  /** Reads a type of Quint's syntax tree. A record or variant that is spelt out there is given `name`. */
  read(type, name?: string): Type {
    switch (type.kind) {
      case "int":
      case "bool":
      case "str":
        return [type.kind];
      case "var":
        return variable(type.name);
      case "const":
        return this.declared.has(type.name) ? [type.name] : refuse(`the type ${type.name}`);
      case "set":
      case "list":
        return this.note([type.kind, this.read(type.elem)]);
      case "fun":
        return this.note(["map", this.read(type.arg), this.read(type.res)]);
      case "oper":
        return ["oper", ...[...type.args, type.res].map((part) => this.read(part))];
      case "tup":
        return type.fields.fields.length === 0 ? UNIT : refuse("a tuple type");
      case "rec":
      case "sum":
        if (name === undefined || type.fields.other.kind !== "empty") refuse("a record type without a name");
        return this.declare(
          name,
          type.kind,
          type.fields.fields.map(({ fieldName, fieldType }) => [
            fieldName,
            this.read(fieldType, type.kind === "sum" ? `${fieldName}Args` : undefined),
          ]),
        );
    }
    return refuse(`a type of kind ${type.kind}`);
  }

  declare(name: string, kind: "rec" | "sum", fields: Field[]): Type {
    const key = keyOf(fields.map(([field]) => field));
    if (this.#byFields.has(key)) refuse(`two types with the fields ${key}`);
    this.#byFields.set(key, name);
    this.declared.set(name, { kind, fields });
    return [name];
  }

  /** Notes what must be countable for `type` to exist in Coq. */
  note(type: Type): Type {
    const count = (part: Type): void => {
      this.#countable.add(part[0]);
      partsOf(part).forEach(count);
      for (const [, field] of this.declared.get(part[0])?.fields ?? []) count(field);
    };
    if (type[0] === "set" || type[0] === "map") count(type[1]);
    return type;
  }

  recordWith = (fields: string[]): Type => [
    this.#byFields.get(keyOf(fields)) ?? refuse(`a record of ${keyOf(fields)}, whose type has no name`),
  ];

  fieldsOf = ([name]: Type): Field[] => this.declared.get(name)?.fields ?? refuse(`a field of type ${name}`);

  fieldOf = (type: Type, field: string): Type =>
    this.fieldsOf(type).find(([name]) => name === field)?.[1] ?? refuse(`${type[0]}.${field}`);

  /** Every declaration, with its default value and its test of equality. */
  toCoq = (): string[] =>
    [...this.declared].flatMap(([name, { kind, fields }]) => [
      ...(kind === "rec" ? record(name, fields) : variant(name, fields)),
      `#[export] Instance: EqDecision ${name}. Proof. solve_decision. Defined.`,
      ...(this.#countable.has(name) ? [countable(name, kind, fields)] : []),
      "",
    ]);
}

const IN_COQ = { int: "Z", str: "string", set: "gset", map: "gmap" };

export function typeToCoq(type: Type): string {
  const parts = partsOf(type).map(typeToCoq);
  if (type[0] === "oper") return `(${parts.join(" → ")})`;
  if (isVariable(type)) return `${type[0].slice(1)}''`;
  const name = IN_COQ[type[0]] ?? type[0];
  return parts.length === 0 ? name : `(${name} ${parts.join(" ")})`;
}

function record(name: string, fields: Field[]): string[] {
  const setter = (changed: string) =>
    `Definition ${name}_with_${changed} (r : ${name}) x := ` +
    `mk${name} ${fields.map(([field]) => (field === changed ? "x" : `(${name}_${field} r)`)).join(" ")}.`;
  return [
    `Record ${name} := mk${name} { ${fields.map(([field, type]) => `${name}_${field} : ${typeToCoq(type)}`).join("; ")} }.`,
    ...fields.map(([field]) => setter(field)),
    `#[export] Instance: Default ${name} := mk${name}${" dflt".repeat(fields.length)}.`,
  ];
}

function variant(name: string, cases: Field[]): string[] {
  const declare = ([tag, type]: Field) => (type === UNIT ? tag : `${tag} (_ : ${typeToCoq(type)})`);
  const [[first, argument]] = cases;
  return [
    `Inductive ${name} := ${cases.map(declare).join(" | ")}.`,
    `#[export] Instance: Default ${name} := ${first}${argument === UNIT ? "" : " dflt"}.`,
  ];
}

/** A record is counted as nested pairs, and a variant as nested sums. */
function countable(name: string, kind: string, fields: Field[]): string {
  const xs = fields.map((_, i) => `x${i}`);
  const injected = (i: number, x: string) =>
    `${"inr (".repeat(i)}${i < xs.length - 1 ? `inl ${x}` : x}${")".repeat(i)}`;
  const pairs =
    kind === "rec"
      ? [[`mk${name} ${xs.join(" ")}`, xs.reduceRight((rest, x) => `(${x}, ${rest})`)]]
      : fields.map(([tag, type], i) =>
          type === UNIT ? [tag, injected(i, "tt")] : [`${tag} x`, injected(i, "x")],
        );
  const matching = (from: number) =>
    `(λ y, match y with ${pairs.map((pair) => `${pair[from]} => ${pair[1 - from]}`).join(" | ")} end)`;
  return (
    `#[export] Instance: Countable ${name}.\n` +
    `Proof. refine (inj_countable' ${matching(0)} ${matching(1)} _). abstract by intros []. Defined.`
  );
}
