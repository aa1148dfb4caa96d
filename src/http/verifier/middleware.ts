// A gate in the two shapes that JavaScript servers take.
import type { IncomingMessage, ServerResponse } from "node:http";
import * as Effect from "effect/Effect";
import { transferMilliseconds } from "../routes.ts";
import type { Gate, Reply } from "./gate.ts";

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

function write(response: ServerResponse, { status, body }: Reply): void {
  response.writeHead(status, { "content-length": body.length }).end(body);
  if (body.length < 1 << 16) return;
  // A client that reads a filter slowly would otherwise keep a replaced list in memory.
  const timer = setTimeout(() => response.destroy(), 10_000 + transferMilliseconds(body.length));
  timer.unref();
  response.once("close", () => clearTimeout(timer));
}

/** The gate as Node middleware. */
export const nodeMiddleware =
  (gate: Gate): Middleware =>
  (request, response, next) => {
    const decision = gate({
      method: request.method ?? "",
      // Express shortens `url` under a mount point.
      target: (request as { originalUrl?: string }).originalUrl ?? request.url ?? "",
      header: (name) => request.headers[name]?.toString(),
    });
    Effect.runPromise(decision).then(
      (decided) => {
        if (response.headersSent || response.destroyed) return;
        for (const [name, value] of Object.entries(decided.headers)) response.setHeader(name, value);
        if (decided._tag === "Reply") return write(response, decided);
        request.lara = { pseudonym: decided.pseudonym };
        next();
      },
      () => response.destroy(),
    );
  };

/** The gate around a Fetch-API handler, which sees only admitted requests. */
export const fetchHandler =
  (gate: Gate, application: (request: Request, admission: Admission) => Response | Promise<Response>) =>
  async (request: Request): Promise<Response> => {
    const { pathname, search } = new URL(request.url);
    const header = (name: string): string | undefined => request.headers.get(name) ?? undefined;
    const decided = await Effect.runPromise(
      gate({ method: request.method, target: pathname + search, header }),
    );
    if (decided._tag === "Reply") {
      return new Response(decided.body.length > 0 ? (decided.body as BodyInit) : null, decided);
    }

    const response = await application(request, { pseudonym: decided.pseudonym });
    const added = Object.entries(decided.headers);
    if (added.length === 0) return response;
    const copy = new Response(response.body, response);
    for (const [name, value] of added)
      name === "vary" ? copy.headers.append(name, value) : copy.headers.set(name, value);
    return copy;
  };
