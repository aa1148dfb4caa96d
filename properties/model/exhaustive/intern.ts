// One object for each value, so that states compare by name and no step is computed twice.
import * as Redacted from "effect/Redacted";

const names = new Map<unknown, string>();
const byShape = new Map<string, unknown>();

/** Spells out a value by its parts, and swaps each part for its one object. */
export function shapeOf(value): string {
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return fieldsOf(value);
  if (value instanceof Uint8Array) return `bytes ${Buffer.from(value).toString("base64")}`;
  if (Redacted.isRedacted(value)) return `secret ${nameOf(Redacted.value(value))}`;
  if (value instanceof Map) return `map ${[...value].map(nameOf).sort()}`;
  if (value instanceof Set) return `set ${[...value].map(nameOf).sort()}`;
  if (value instanceof Error) return `error ${JSON.stringify([value.name, value.message, { ...value }])}`;
  return fieldsOf(value);
}

function fieldsOf(value): string {
  const parts: string[] = [Array.isArray(value) ? "array" : "record"];
  for (const key of Object.keys(value)) {
    const part = intern(value[key]);
    if (part !== value[key]) value[key] = part;
    parts.push(key, nameOf(part));
  }
  return parts.join();
}

/** The one object equal to `value`. Methods are not compared: a list's follow from its bytes. */
export function intern<A>(value: A): A {
  if (typeof value !== "object" || value === null || names.has(value)) return value;
  const shape = shapeOf(value);
  const known = byShape.get(shape);
  if (known !== undefined) return known as A;
  byShape.set(shape, value);
  names.set(value, `#${names.size}`);
  return value;
}

/** A short string that equal values, and no others, share. */
export function nameOf(value: unknown): string {
  if (typeof value === "object" && value !== null) return names.get(value) ?? nameOf(intern(value));
  if (typeof value === "string") return JSON.stringify(value);
  return typeof value === "function" ? "method" : String(value);
}

/** Remembers what a pure function returns. */
export function memo<Arguments extends unknown[], A>(pure: (...args: Arguments) => A) {
  const results = new Map<string, A>();
  return (...args: Arguments): A => {
    const key = args.map(nameOf).join();
    if (!results.has(key)) results.set(key, intern(pure(...args)));
    return results.get(key) as A;
  };
}

/** A set, as an array whose order does not depend on the order of insertion. */
export const including = <A>(set: readonly A[], ...added: readonly A[]): A[] =>
  [...new Set([...set, ...added.map(intern)])].sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
