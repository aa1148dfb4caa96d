// What of a message belongs to one connection, and what goes on to the next (RFC 9110 §7.6.1, RFC 9112 §6).
import type { IncomingMessage } from "node:http";

/** A header or trailer. Its name keeps its letter case, and its value has one character for each byte. */
export type Field = readonly [name: string, value: string];

/** Each hop frames a body for itself, so `Content-Length` and `Trailer` are among these. */
const HOP_BY_HOP =
  /^(connection|content-length|http2-settings|keep-alive|proxy-(authenticate|authentication-info|authorization|connection)|te|trailer|transfer-encoding|upgrade)$/i;

/** The members of a comma-separated field, in lower case. */
export const membersOf = (value = ""): string[] =>
  value
    .toLowerCase()
    .split(",")
    .map((member) => member.trim())
    .filter(Boolean);

/** The headers, or else the trailers in `raw`, that are meant for the far end, in their order. */
export function endToEnd(
  message: Pick<IncomingMessage, "headers" | "rawHeaders">,
  raw: readonly string[] = message.rawHeaders,
): Field[] {
  const named = new Set(membersOf(message.headers.connection));
  const fields: Field[] = [];
  for (let i = 0; i < raw.length; i += 2) {
    if (!HOP_BY_HOP.test(raw[i]) && !named.has(raw[i].toLowerCase())) fields.push([raw[i], raw[i + 1]]);
  }
  return fields;
}

/** Whether a request has a body. */
export const hasBody = ({ headers }: IncomingMessage): boolean =>
  headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;

/** Whether a body has a transfer coding that Node does not take off, so that we could only pass it on garbled. */
export const hasUnknownCoding = ({ headers }: IncomingMessage): boolean =>
  headers["transfer-encoding"] !== undefined && membersOf(headers["transfer-encoding"]).join() !== "chunked";

/**
 * The headers that frame a body on the next hop as it was framed on the last, whatever `Connection` names.
 * They go last: once Node has seen a length, it garbles a `Content-Disposition` that is not ASCII.
 */
export function framingOf({ headers }: IncomingMessage): Field[] {
  const { "content-length": length, "transfer-encoding": coding, trailer } = headers;
  if (coding === undefined) return length === undefined ? [] : [["Content-Length", length]];
  return [["Transfer-Encoding", "chunked"], ...(trailer ? [["Trailer", trailer] as const] : [])];
}

/**
 * Whether a request opens a WebSocket. No other upgrade is carried: one to HTTP/2 would let a client send
 * further requests that nobody checks.
 */
export const opensWebSocket = (request: IncomingMessage): boolean =>
  request.method === "GET" &&
  request.httpVersion === "1.1" &&
  membersOf(request.headers.upgrade).includes("websocket") &&
  membersOf(request.headers.connection).includes("upgrade") &&
  !hasBody(request);

/** The headers that ask for a WebSocket on the next hop, or grant one. */
export const WEBSOCKET: readonly Field[] = [
  ["Connection", "Upgrade"],
  ["Upgrade", "websocket"],
];
