// Makes a redirect land where it would if the client had talked to the far server itself (RFC 9110 §10.2.2).
import type { Field } from "./hop.ts";

/** One tree of resources under two names. Each is an origin, perhaps with a path, and has no final slash. */
export interface Mount {
  /** As the far server knows it. */
  readonly inner: string;
  /** As the client knows it. */
  readonly outer: string;
}

const resolve = (reference: string, base: string): URL | undefined =>
  URL.canParse(reference, base) ? new URL(reference, base) : undefined;

/** A reference in the answer to `target`. Only one that would otherwise miss the mount is changed. */
export function relocate(reference: string, target: string, { inner, outer }: Mount): string {
  // A field's characters are bytes, which `URL` would encode a second time.
  const ascii = reference.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const meant = resolve(ascii, inner + target);
  if (!meant) return reference;
  // A server behind TLS may know it, and name its own port with our scheme.
  if (meant.port !== "" && /^https?:$/.test(meant.protocol)) meant.protocol = new URL(inner).protocol;
  const rest = meant.href.slice(inner.length);
  if (!meant.href.startsWith(inner) || !/^([/?#]|$)/.test(rest)) return reference;
  const wanted = new URL(outer + rest).href;
  return resolve(ascii, outer + target)?.href === wanted ? reference : wanted;
}

/** The fields of the answer to `target`, with those that name a resource relocated. */
export const relocated = (fields: readonly Field[], target: string, mount: Mount): Field[] =>
  fields.map(([name, value]) => {
    if (/^(content-)?location$/i.test(name)) return [name, relocate(value, target, mount)];
    const refresh = /^refresh$/i.test(name) && /^([\d.]+\s*[;,]\s*url\s*=\s*(['"]?))(.*)\2$/i.exec(value);
    return [name, refresh ? refresh[1] + relocate(refresh[3], target, mount) + refresh[2] : value];
  });
