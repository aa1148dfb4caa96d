// Lets the pages of chosen origins call a verifier, by the Fetch standard's CORS protocol.
import type { Incoming } from "./gate.ts";
import { type Reply, reply } from "./replies.ts";

const isAllowed = (allowOrigins: readonly string[], { header }: Incoming): boolean =>
  allowOrigins.includes(header("origin") ?? "");

/** The headers for any response to a request. */
export function corsHeaders(allowOrigins: readonly string[], request: Incoming): Reply["headers"] {
  if (!isAllowed(allowOrigins, request)) return allowOrigins.length > 0 ? { vary: "origin" } : {};
  return {
    "access-control-allow-origin": request.header("origin") ?? "",
    "access-control-expose-headers": "*",
    vary: "origin",
  };
}

/** The answer to a request, if it is the preflight of an allowed page. */
export const preflight = (allowOrigins: readonly string[], request: Incoming): Reply | undefined =>
  request.method === "OPTIONS" &&
  request.header("access-control-request-method") &&
  isAllowed(allowOrigins, request)
    ? reply(204, undefined, {
        "access-control-allow-methods": "*",
        "access-control-allow-headers": "authorization, *",
        // A cached preflight would tell the verifier that this browser has been here before.
        "access-control-max-age": "0",
      })
    : undefined;
