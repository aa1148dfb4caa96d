// Forward authentication: the operator's own proxy describes a request, and lets it pass if we answer 2xx.

import { FORWARD_AUTH_PATH, PSEUDONYM_HEADER, WELL_KNOWN } from "../routes.ts";
import type { Incoming } from "./gate.ts";
import { type Reply, reply, text } from "./replies.ts";

/** Whether a request is such a question. Caddy leaves the original's query on it. */
export const isQuestion = (target: string): boolean =>
  target === FORWARD_AUTH_PATH || target.startsWith(`${FORWARD_AUTH_PATH}?`);

/**
 * The request that a question is about, or a refusal. Nothing that it returns can get a 2xx from the gate
 * other than by admission. `isOurs` says whether a host is that of one of our origins.
 */
export function subjectOf({ header }: Incoming, isOurs: (host: string) => boolean): Incoming | Reply {
  const [method, target, host] = ["method", "uri", "host"].map((part) => header(`x-forwarded-${part}`));
  if (!method || !target) return text(400, "the proxy must set X-Forwarded-Method and X-Forwarded-Uri");
  if (target.startsWith(WELL_KNOWN)) return text(403, "that path is the verifier's own");
  if (host !== undefined && !isOurs(host)) return text(403, "this verifier does not serve that host");
  return {
    ...{ method, target },
    // Caddy writes the target anew.
    reparsed: true,
    header(name) {
      // The gate would answer a preflight with 204.
      if (name === "access-control-request-method") return undefined;
      return name === "host" ? (host ?? header(name)) : header(name);
    },
  };
}

/** Lets a request pass. For a public path the header is there and empty, so that it replaces a client's own. */
export const allow = (pseudonym = ""): Reply => reply(200, undefined, { [PSEUDONYM_HEADER]: pseudonym });
