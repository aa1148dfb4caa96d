// We pass a path on as it came, and cannot know how the service will read it. So a path counts as under a
// prefix only if no reading that servers are known to make could take it elsewhere.
import { unescape as percentDecode } from "node:querystring";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../../base/errors.ts";
import { WELL_KNOWN } from "../routes.ts";

/** A segment of two dots or more. Some servers split at \, end a segment at ; and trim spaces and controls. */
const CLIMB = /[/\\][\s\p{Cc}]*\.[\s\p{Cc}]*\.[.\s+]*([/\\;?#\p{Cc}]|$)/u;

/** Overlong UTF-8, and `%u002e`. Some servers have decoded these to dots and slashes. */
const IRREGULAR = /%c[01]|%e0%[89]|%f0%8|%f[8-f]|%u[\da-f]{4}/i;

/** Decodings that are tried, for a chain of servers that each decode once. */
const MAX_DECODINGS = 4;

const pathOf = (target: string): string => target.split("?", 1)[0];

/** Whether some server could read a target's path as going up a level. */
export function mayClimb(target: string): boolean {
  let path = pathOf(target);
  // Bytes beyond ASCII are not legal here, and each server has its own idea of them.
  if (/[^!-~]/.test(path)) return true;
  for (let round = 0; round <= MAX_DECODINGS; round++) {
    if (CLIMB.test(path) || IRREGULAR.test(path)) return true;
    const decoded = percentDecode(path).normalize("NFKC");
    if (decoded === path) return false;
    path = decoded;
  }
  return true;
}

/** A prefix as it stands in a request: `/café` is `/caf%C3%A9`. */
export function parsePrefix(text: string): Effect.Effect<string, BadInput> {
  const prefix = text.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent);
  return /^\/[^?#*]*$/.test(prefix) && !mayClimb(prefix) && !prefix.startsWith(WELL_KNOWN)
    ? Effect.succeed(prefix)
    : Effect.fail(
        new BadInput({
          message: `${quote(text)} cannot be \`public\`: give the start of a path, such as /static/, with no *, ? or ..`,
        }),
      );
}

/** Whether a target is under one of the prefixes. `/news` covers `/news` and `/news/1`, and not `/newsroom`. */
export function isUnder(prefixes: readonly string[], target: string): boolean {
  if (prefixes.length === 0) return false;
  const path = pathOf(target);
  const covers = (prefix: string): boolean =>
    path === prefix || path.startsWith(prefix.endsWith("/") ? prefix : `${prefix}/`);
  return prefixes.some(covers) && !path.startsWith(WELL_KNOWN) && !mayClimb(target);
}
