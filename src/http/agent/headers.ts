// What the agent withholds, each way, and what it tells a browser so that the browser forgets.
import type { IncomingMessage } from "node:http";
import { endToEnd, type Field, opensWebSocket } from "../hop.ts";
import { confined, confinedRefresh, type Place, renamed } from "./addresses.ts";
import { REASON_HEADER } from "./pages.ts";
import { fromBrowser, opensPage } from "./visitors.ts";

/** What the member lets a service do. */
export interface Liberties {
  /** Return the service's cookies, and leave its storage in the browser. */
  readonly keepCookies?: boolean | undefined;
  /** Let no script of the service run in the browser. */
  readonly noScripts?: boolean | undefined;
}

const anyOf = (...names: string[]): RegExp => new RegExp(`^(${names.join("|")})$`);

const WITHHELD_FROM_SERVICE = anyOf(
  // The handshake's own.
  "host|authorization|expect",
  // What the service handed out earlier.
  "cookie2?|last-event-id|if-modified-since|if-range|available-dictionary|dictionary-id|alt-used|referer|ping-.*",
  // What tells one program, person or machine from another.
  "user-agent|from|accept-.*|sec-(?!websocket-(key|version|protocol)$).*|dnt|priority|upgrade-insecure-requests",
  "device-memory|dpr|(viewport-)?width|downlink|ect|rtt|save-data|cache-control|pragma|attribution-reporting-.*",
  // What other software on the way adds.
  "forwarded|via|x-forwarded-.*|x-real-ip|x-client-data|x-(chrome|browser|edge|firefox|devtools)-.*",
  "traceparent|tracestate|baggage",
);

/** On a write these keep an edit from being lost. On a read they can only be a cache's. */
const PRECONDITIONS = anyOf("if-(none-)?match|if-unmodified-since");

const WITHHELD_FROM_PROGRAM = anyOf(
  REASON_HEADER,
  // What a program would remember.
  "set-cookie2?|strict-transport-security|alt-svc|public-key-pins.*|accept-ch.*|critical-ch|use-as-dictionary",
  "expires|set-login|sec-(?!websocket-(accept|protocol)$).*|secure-session-.*|origin-trial|service-worker-allowed",
  // What it would send or fetch by itself.
  "nel|report-to|reporting-endpoints|expect-ct|.*-report-only|x-xss-protection|attribution-reporting-.*",
  "speculation-rules|(x-)?sourcemap|www-authenticate",
  // What would open the agent to other sites, or close other programs' sessions.
  "access-control-.*|timing-allow-origin|clear-site-data",
);

/** Each browser has its own lists of types. Only one that a script or another program has chosen passes. */
function acceptOf({ headers: { accept = "*/*", "sec-fetch-dest": use } }: IncomingMessage): string {
  if (use === "empty") return accept;
  if (accept.startsWith("text/html")) return "text/html,*/*;q=0.8";
  return use === undefined ? accept : "*/*";
}

/** The request's headers as the service is to see them, in an order that tells nothing. */
export function forService(
  request: IncomingMessage,
  service: URL,
  cookie: string | undefined,
): Record<string, string> {
  const { method, headers: given } = request;
  const reads = method === "GET" || method === "HEAD";
  const headers = new Map<string, string>();
  for (const [written, value] of endToEnd(request)) {
    const name = written.toLowerCase();
    if (WITHHELD_FROM_SERVICE.test(name) || (reads && PRECONDITIONS.test(name))) continue;
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  }
  // Without its condition, a range could be of a file that has changed.
  if (given["if-range"]) headers.delete("range");
  headers.set("accept", acceptOf(request));
  if (given.origin) headers.set("origin", service.origin);
  if (given["content-length"]) headers.set("content-length", given["content-length"]);
  if (cookie) headers.set("cookie", cookie);
  if (opensWebSocket(request)) headers.set("connection", "Upgrade").set("upgrade", "websocket");
  return Object.fromEntries([...headers].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The response's fields that may reach the program. */
export function forProgram(fields: readonly Field[], request: IncomingMessage, place: Place): Field[] {
  return fields.flatMap(([written, value]): Field[] => {
    const name = written.toLowerCase();
    if (WITHHELD_FROM_PROGRAM.test(name)) return [];
    if (name === "location" || name === "content-location") return [[written, confined(value, place)]];
    if (name === "refresh") return [[written, confinedRefresh(value, place)]];
    // A browser connects early to what a link names. Other programs page through results with it.
    if (name === "link") return fromBrowser(request) ? [] : [[written, renamed(value, place)]];
    return [[written, value]];
  });
}

const ONLY_HERE =
  "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; form-action 'self'; base-uri 'self'; frame-ancestors 'self'";

/** A sandbox without scripts does not obey a refresh, either. */
const NO_SCRIPTS = "script-src 'none'; sandbox allow-same-origin allow-forms allow-downloads allow-popups";

/** The service's own policy still protects its pages, but may send no report. */
const withoutReports = (policy: string): string =>
  policy.replace(/(?<=^|[;,])\s*(report-uri|report-to|upgrade-insecure-requests)[^;,]*/gi, "");

/** The headers that the agent sets on the service's answer, in place of any that it has. */
export function safeguards(
  request: IncomingMessage,
  answer: IncomingMessage,
  place: Place,
  { keepCookies, noScripts }: Liberties,
): Record<string, string | string[]> {
  const policies = answer.headersDistinct["content-security-policy"] ?? [];
  // A script keeps cookies and storage with no header's help, so each page starts with none.
  const forget = opensPage(request) && !keepCookies && !noScripts;
  return {
    "cache-control": "no-store",
    "content-security-policy": [
      noScripts ? `${ONLY_HERE}; ${NO_SCRIPTS}` : ONLY_HERE,
      ...policies.map((policy) => renamed(withoutReports(policy), place)),
    ],
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-dns-prefetch-control": "off",
    ...(forget && { "clear-site-data": '"cookies", "storage"' }),
  };
}
