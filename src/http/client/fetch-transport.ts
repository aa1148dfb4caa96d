import type { Connection, Transport } from "./transport.ts";

/** Everything that a page can switch off of what would tell a server that it has seen this browser before. */
const FORGETFUL: RequestInit = {
  credentials: "omit",
  cache: "no-store",
  referrerPolicy: "no-referrer",
  redirect: "manual",
};

const shared: Connection = {
  async send(url, { method, headers, body }, signal) {
    const response = await fetch(url, { ...FORGETFUL, method, headers, body: body as BodyInit, signal });
    // A browser may give these an empty stream, though no `Response` with a body can have their status.
    return [204, 205, 304].includes(response.status) ? new Response(null, response) : response;
  },
  close() {},
};

/**
 * HTTP over a browser's `fetch`. It falls short of {@link Transport} in one way: the browser decides which
 * requests share a connection or a TLS session (see docs/browser.md).
 */
export const fetchTransport: Transport = { connect: () => shared };
