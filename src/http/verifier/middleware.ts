// A gate in the two shapes that JavaScript servers take.
import type { IncomingMessage, ServerResponse } from "node:http";
import * as Effect from "effect/Effect";
import type * as Exit from "effect/Exit";
import { transferMilliseconds } from "../routes.ts";
import type { Admit, Gate, Incoming, Reply } from "./gate.ts";

/** A request that was admitted. */
export interface Admission {
  /** The client's one-time pseudonym. Keep it to report abuse: the CA can trace it. */
  readonly pseudonym: string;
}

declare module "http" {
  interface IncomingMessage {
    /** Set by LARA's middleware on a request that it admits. */
    lara?: Admission;
  }
}

/** Middleware for `node:http`, Express or Connect. It calls `next` only for an admitted request. */
export type Middleware = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** A filter goes out in pieces of this size, so that TLS never holds a copy of it whole. */
const PIECE = 1 << 18;

function writeFilter(response: ServerResponse, { body, unsent }: Reply): void {
  let sent = 0;
  function more(): void {
    while (sent < body.length) {
      const piece = body.subarray(sent, sent + PIECE);
      sent += piece.length;
      if (!response.write(piece)) return void response.once("drain", more);
    }
    response.end();
  }
  // A client that reads a filter slowly would otherwise keep a replaced list in memory.
  const timer = setTimeout(() => response.destroy(), 10_000 + transferMilliseconds(body.length)).unref();
  response.once("close", () => {
    clearTimeout(timer);
    unsent?.(body.length - sent);
  });
  more();
}

/** Adds headers to a response that has not begun. */
export function setHeaders(response: ServerResponse, headers: Reply["headers"]): void {
  for (const name in headers) response.setHeader(name, headers[name]);
}

/** Sends a reply. */
export function send(response: ServerResponse, answer: Reply): void {
  const { status, headers, body } = answer;
  setHeaders(response, headers);
  response.writeHead(status, status === 204 ? {} : { "content-length": body.length });
  if (body.length === 0) response.end();
  else if (body.length < 1 << 16) response.end(body);
  else writeFilter(response, answer);
}

/** What a gate reads of one of Node's requests. */
export const incomingOf = (request: IncomingMessage): Incoming => ({
  method: request.method ?? "",
  // Express shortens `url` under a mount point.
  target: (request as { originalUrl?: string }).originalUrl ?? request.url ?? "",
  address: () => request.socket.remoteAddress,
  header: (name) =>
    (request.headers[name] ?? (name === "host" ? request.headers[":authority"] : undefined))?.toString(),
});

/** Sends the reply that a gate decides on, or else calls `admitted`. */
export function obey(
  decision: Effect.Effect<Admit | Reply>,
  response: ServerResponse,
  admitted: (pseudonym: string) => void,
): void {
  function act(exit: Exit.Exit<Admit | Reply>): void {
    if (response.headersSent || response.destroyed) return;
    if (exit._tag === "Failure") response.destroy();
    else if (exit.value._tag === "Reply") send(response, exit.value);
    else {
      setHeaders(response, exit.value.headers);
      admitted(exit.value.pseudonym);
    }
  }
  // Unless nonces are shared, the decision is made by now.
  const fiber = Effect.runFork(decision);
  const decided = fiber.pollUnsafe();
  if (decided) act(decided);
  else fiber.addObserver((exit) => queueMicrotask(() => act(exit)));
}

/** The gate as Node middleware. */
export const nodeMiddleware =
  (gate: Gate): Middleware =>
  (request, response, next) =>
    obey(gate(incomingOf(request)), response, (pseudonym) => {
      request.lara = { pseudonym };
      next();
    });

/** The gate around a Fetch-API handler, which sees only admitted requests. */
export const fetchHandler =
  (gate: Gate, application: (request: Request, admission: Admission) => Response | Promise<Response>) =>
  async (request: Request): Promise<Response> => {
    // Parsing the URL again could only take it further from what the client wrote.
    const [, host, target = ""] = /^\w+:\/\/([^/]*)([^#]*)/.exec(request.url) ?? [];
    // The application routes by the URL, so its host is the one that counts.
    const header = (name: string): string | undefined =>
      name === "host" ? host : (request.headers.get(name) ?? undefined);
    const decided = await Effect.runPromise(gate({ method: request.method, target, reparsed: true, header }));
    if (decided._tag === "Reply") {
      return new Response(decided.body.length > 0 ? (decided.body as BodyInit) : null, decided);
    }

    const response = await application(request, { pseudonym: decided.pseudonym });
    const added = Object.entries(decided.headers);
    if (added.length === 0) return response;
    const copy = new Response(response.body, response);
    for (const [name, value] of added) {
      if (name === "access-control-allow-origin") copy.headers.set(name, value);
      else copy.headers.append(name, value);
    }
    return copy;
  };
