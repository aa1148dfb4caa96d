// `WWW-Authenticate` and `Authorization`, by RFC 9110 §11.
import { fromBase64Url } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";

/** No field value that we parse is longer. */
export const MAX_FIELD_LENGTH = 8192;

/** The parameters of the `Lara` scheme, by lower-case name. */
export type Parameters = ReadonlyMap<string, string>;

// A scheme, a token68, or a parameter with its quoted or bare value. A bare value may hold "=", which a
// token may not, because people do write padded base64url without quotes.
const ELEMENT = /([ \t,]*)([\w!#$%&'*+.^`|~/-]+)(?:[ \t]*=[ \t]*(?:"([^"\\]*(?:\\.[^"\\]*)*)"|([^\s,"]*)))?/y;

/** The first `Lara` challenge or credentials in a field value, or undefined if it has only other schemes. */
export const parseLara = (field: string): Checked<Parameters | undefined> =>
  checked(() => {
    ensure(field.length <= MAX_FIELD_LENGTH, "malformed", "the authentication header is too long");
    let found: Map<string, string> | undefined;
    let end = 0;
    ELEMENT.lastIndex = 0;
    for (let match = ELEMENT.exec(field); match; match = ELEMENT.exec(field)) {
      const [whole, gap, word, quoted, bare] = match;
      const name = word.toLowerCase();
      const value = quoted?.includes("\\") ? quoted.replace(/\\(.)/g, "$1") : (quoted ?? bare);
      if (value === undefined && (end === 0 || gap.includes(","))) {
        if (found) return found;
        if (name === "lara") found = new Map();
      } else if (found) {
        ensure(value !== undefined && gap !== "", "malformed", "the authentication header is malformed");
        ensure(!found.has(name), "malformed", "the authentication header repeats a parameter");
        found.set(name, value);
      }
      end += whole.length;
    }
    ensure(
      !found || /^[ \t,]*$/.test(field.slice(end)),
      "malformed",
      "the authentication header is malformed",
    );
    return found;
  });

/** The bytes in a base64url parameter. */
export const bytesOf = (parameters: Parameters, name: string): Checked<Uint8Array> =>
  checked(() => {
    const text = parameters.get(name);
    const bytes = text === undefined ? undefined : fromBase64Url(text);
    ensure(bytes, "malformed", `the ${name} parameter is missing or is not base64url`);
    return bytes;
  });

/** A field value for the `Lara` scheme. */
export function formatLara(parameters: Readonly<Record<string, string | undefined>>): string {
  let field = "";
  for (const name in parameters) {
    const value = parameters[name];
    if (value === undefined) continue;
    const plain = !value.includes('"') && !value.includes("\\");
    field += `${field && ", "}${name}="${plain ? value : value.replace(/["\\]/g, "\\$&")}"`;
  }
  return `Lara ${field}`;
}
