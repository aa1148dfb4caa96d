// Who may spend the member's pseudonyms: programs on this machine, the member at the address bar, and the
// service's own pages. Any page on the web can make a browser send requests to loopback.
import type { IncomingMessage } from "node:http";
import type { Reason } from "./pages.ts";

/** Whether a browser made the request. No page can set or remove these headers. */
export const fromBrowser = ({ headers }: IncomingMessage): boolean =>
  headers["sec-fetch-site"] !== undefined || headers.origin !== undefined;

/** Whether the request is for the page that fills a browser's tab. */
export const opensPage = ({ headers }: IncomingMessage): boolean => headers["sec-fetch-dest"] === "document";

/** The origin by which a request names the agent on `port`, if it does. A rebound DNS name does not. */
export function ownOrigin({ headersDistinct, url }: IncomingMessage, port: number): string | undefined {
  const host = headersDistinct.host?.join().toLowerCase();
  const name = ["127.0.0.1", "localhost"].find(
    (own) => host === `${own}:${port}` || (port === 80 && host === own),
  );
  return name && url?.startsWith("/") ? new URL(`http://${name}:${port}`).origin : undefined;
}

/** Why a request to the agent at `own` may not go on, if it may not. */
export function objectionTo({ headers }: IncomingMessage, own: string): Reason | undefined {
  const { "sec-fetch-site": site, origin, referer } = headers;
  // Another port of this machine is "same-site". A WebSocket has only `Origin` to show.
  if (site !== undefined && site !== "none" && site !== "same-origin") return "other-site";
  // A page that withholds its referrer posts its own forms with an origin of "null".
  if (origin !== undefined && origin !== own && !(origin === "null" && site === "same-origin"))
    return "other-site";
  if (referer !== undefined && !`${referer}/`.startsWith(`${own}/`)) return "other-site";
  // Another site's prefetch comes as "none", as if the member had typed it.
  if (headers["sec-purpose"] ?? headers.purpose ?? headers["x-moz"]) return "unasked";
  // A service worker would outlive its page, and see every later one.
  return headers["service-worker"] === undefined ? undefined : "unasked";
}
