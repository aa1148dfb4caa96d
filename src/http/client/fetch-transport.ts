import { type Connection, chunksOf, gather, type Transport } from "./transport.ts";

/** Everything that a page can switch off of what would tell a server that it has seen this browser before. */
const FORGETFUL: RequestInit = {
  credentials: "omit",
  cache: "no-store",
  referrerPolicy: "no-referrer",
  redirect: "manual",
};

const shared: Connection = {
  async send(url, request, signal) {
    const response = await fetch(url.origin + url.pathname + url.search, {
      ...FORGETFUL,
      method: request.method,
      headers: request.headers as HeadersInit,
      // Not every browser can send a stream.
      body: (request.body && (await gather(request.body))) as BodyInit,
      signal,
    });
    const { status, statusText, headers, body } = response;
    // A browser may give these an empty stream, though no `Response` with a body can have their status.
    return {
      status,
      statusText,
      headers,
      opaque: status === 0 ? response : undefined,
      body: body && ![204, 205, 304].includes(status) ? chunksOf(body) : null,
    };
  },
  close() {},
};

/**
 * HTTP over a browser's `fetch`. It falls short of {@link Transport} in one way: the browser decides which
 * requests share a connection or a TLS session (see docs/browser.md).
 */
export const fetchTransport: Transport = { connect: () => shared };
