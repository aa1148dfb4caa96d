// Passes bodies, responses and WebSockets from one connection to another, as fast as the slower one goes.
// Node parses some messages that it refuses to write. A function here that meets one throws before it has
// sent anything, so its caller can still answer 502.
import {
  type ClientRequest,
  type IncomingMessage,
  type OutgoingMessage,
  type ServerResponse,
  STATUS_CODES,
  validateHeaderName,
  validateHeaderValue,
} from "node:http";
import type { Socket } from "node:net";
import { orUndefined } from "../base/errors.ts";
import { endToEnd, type Field, framingOf, hasUnknownCoding, membersOf, WEBSOCKET } from "./hop.ts";

/** Chooses and rewrites the end-to-end fields that pass. It sees the headers, and later any trailers. */
export type Edit = (fields: Field[]) => Field[];

const unchanged: Edit = (fields) => fields;

/** Lists, to which both we and the far end may add. Of any other header that we have set, ours stands. */
const SHARED = /^(vary|access-control-expose-headers)$/i;

function validate(fields: readonly Field[]): void {
  for (const [name, value] of fields) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }
}

function writeHead(from: IncomingMessage, to: ServerResponse, fields: readonly Field[]): void {
  validate(fields);
  const ours = new Set(to.getHeaderNames());
  for (const [name, value] of fields) {
    if (!ours.has(name.toLowerCase())) to.appendHeader(name, value);
    else if (SHARED.test(name)) {
      const known = membersOf(String(to.getHeader(name)));
      const added = value.split(",").filter((member) => !known.includes(member.trim().toLowerCase()));
      to.setHeader(name, [to.getHeader(name), ...added.map((member) => member.trim())].join(", "));
    }
  }
  const status = from.statusCode ?? 0;
  const reason = from.statusMessage ?? "";
  to.writeHead(status, /^[\t -~\x80-\xff]*$/.test(reason) ? reason : STATUS_CODES[status]);
}

/** Streams a body and its trailers. `broken` runs if the body does not arrive whole. */
function pour(from: IncomingMessage, to: OutgoingMessage, edit: Edit, broken: () => void): void {
  // This sends the head at once, as `flushHeaders` would, but does not re-encode its bytes as UTF-8.
  to.write(Buffer.alloc(0));
  from.pipe(to, { end: false });
  from.on("close", () => from.complete || broken());
  from.on("end", () => {
    // A trailer may be dropped (RFC 9110 §6.5.1), as these are if Node will not write them.
    orUndefined(() => to.addTrailers(edit(endToEnd(from, from.rawTrailers)) as [string, string][]));
    to.end();
  });
}

/**
 * Streams a request's body into `to`, whose headers end with `framingOf(from)`. If `to` closes first, as
 * after an early 413, the rest is read and dropped, since many clients read nothing until they have sent all.
 */
export function relayBody(from: IncomingMessage, to: ClientRequest, edit: Edit = unchanged): void {
  pour(from, to, edit, () => to.destroy());
  to.on("close", () => from.unpipe(to).resume());
}

/** Ends a response so that its client cannot take it for whole. */
export function breakOff(response: ServerResponse): void {
  // Where only the end of the connection marks the end of the body, an orderly one would pass for that.
  const framed = response.chunkedEncoding || response.hasHeader("content-length");
  if (!framed && response.socket?.writable) orUndefined(() => response.socket?.resetAndDestroy());
  response.destroy();
}

/** Relays a final response. A body that breaks off is broken off for the client too. */
export function relayResponse(from: IncomingMessage, to: ServerResponse, edit: Edit = unchanged): void {
  const status = from.statusCode ?? 0;
  if (status < 200) throw new Error(`its status is ${status}`);
  const empty = to.req.method === "HEAD" || status === 204 || status === 304;
  if (!empty && hasUnknownCoding(from)) throw new Error("its transfer coding is not chunked");
  const mayChunk = !empty && to.req.httpVersion === "1.1";
  const framing = framingOf(from).filter(([name]) => (name === "Content-Length" ? status !== 204 : mayChunk));
  writeHead(from, to, [...edit(endToEnd(from)), ...framing]);

  pour(from, to, edit, () => breakOff(to));
  to.on("close", () => from.destroy());
}

/** Relays an interim response, such as 103 Early Hints, if the client can take one. Node sends 100 itself. */
export function relayInterim(
  { statusCode, rawHeaders, headers }: Pick<IncomingMessage, "statusCode" | "rawHeaders" | "headers">,
  to: ServerResponse,
  edit: Edit = unchanged,
): void {
  if (statusCode === 100 || to.req.httpVersion !== "1.1" || to.headersSent) return;
  const fields = edit(endToEnd({ rawHeaders, headers }));
  validate(fields);
  const lines = fields.map(([name, value]) => `${name}: ${value}\r\n`).join("");
  const head = `HTTP/1.1 ${statusCode} ${STATUS_CODES[statusCode ?? 0] ?? ""}\r\n${lines}\r\n`;
  if (!to.socket?.writableNeedDrain) to.socket?.write(head, "latin1");
}

/**
 * Relays the 101 that a `ClientRequest`'s `upgrade` event brings, and then joins the two connections.
 * Nothing that the client sent after its request goes on before this. `to` is from a listener that takes
 * WebSockets, and closes when the WebSocket does.
 */
export function relayWebSocket(
  from: IncomingMessage,
  far: Socket,
  head: Buffer,
  to: ServerResponse,
  edit: Edit = unchanged,
): void {
  const near = to.req.socket;
  far.on("error", () => near.destroy());
  try {
    if (membersOf(from.headers.upgrade).join() !== "websocket")
      throw new Error("it switched protocols unasked");
    writeHead(from, to, [...edit(endToEnd(from)), ...WEBSOCKET]);
  } catch (error) {
    far.destroy();
    throw error;
  }
  to.end();
  if (near.destroyed) far.destroy();
  near.on("close", () => far.destroy()).write(head);
  far.on("close", () => near.destroySoon()).setTimeout(0);
  near.pipe(far).pipe(near);
}

/**
 * Lets a connection be read to its end after its peer has stopped reading. A server that refuses an upload
 * answers and closes; Node would meet the failed write first, and throw the answer away unread.
 */
export function readDespiteReset<S extends Socket>(socket: S): S {
  const { _write: write, _writev: writev } = socket;
  const forgiving = (done: (error?: Error | null) => void) => (error?: NodeJS.ErrnoException | null) => {
    // The write is left unfinished, which holds back the rest of the body until reading ends the connection.
    if (error?.code !== "EPIPE" && error?.code !== "ECONNRESET") done(error);
  };
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, forgiving(done));
  socket._writev = (chunks, done) => writev?.call(socket, chunks, forgiving(done));
  return socket;
}
