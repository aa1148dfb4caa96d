// The member's agent: it serves a protected service on loopback to programs that know nothing of LARA.
// Each request gets an attempt of its own, and so a fresh pseudonym and connection. None is ever repeated.
import type { IncomingMessage, ServerResponse } from "node:http";
import { PassThrough } from "node:stream";
import { pipeline } from "node:stream/promises";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { orUndefined, printable, Unavailable } from "../../base/errors.ts";
import type { AttemptError } from "../../client/authenticate.ts";
import { causeOf, type FileError } from "../../platform/files.ts";
import {
  authenticatedSend,
  type ClientServices,
  type FetchOptions,
  ListChanged,
  type Served,
} from "../client/fetch.ts";
import { endToEnd, type Field, hasBody, hasUnknownCoding, opensWebSocket } from "../hop.ts";
import { listen } from "../listen.ts";
import { relayResponse, relayWebSocket } from "../relay.ts";
import { WELL_KNOWN } from "../routes.ts";
import { portOf } from "../url.ts";
import { destination, ELSEWHERE, isWeb, type Place } from "./addresses.ts";
import { Causes } from "./causes.ts";
import { Cookies } from "./cookies.ts";
import { forProgram, forService, type Liberties, safeguards } from "./headers.ts";
import { type Reason, refuse } from "./pages.ts";
import { type Rewriter, rewriterFor } from "./rewrite.ts";
import { fromBrowser, objectionTo, ownOrigin } from "./visitors.ts";

/** How to run an agent. */
export interface AgentOptions extends Liberties, Omit<FetchOptions, "maxTime" | "maxBytes"> {
  /** The port on 127.0.0.1, or 0 for any that is free. */
  readonly port: number;
}

const REASONS: Readonly<Record<AttemptError["_tag"], Reason>> = {
  Revoked: "revoked",
  OutOfPseudonyms: "out-of-pseudonyms",
  VerifierMisbehaved: "misbehaved",
  Unavailable: "unavailable",
  BadInput: "wallet",
  Invalid: "wallet",
};

/** Answers a request that is not for the service. False if it is. */
function answeredHere(request: IncomingMessage, response: ServerResponse, { own, target }: Place): boolean {
  const objection = objectionTo(request, own);
  const leaving = target.startsWith(ELSEWHERE)
    ? orUndefined(() => new URL(decodeURIComponent(target.slice(ELSEWHERE.length))))
    : undefined;
  // The other site chose the path, and could know the member by it.
  if (objection) refuse(response, objection, { onward: `${own}/` });
  else if (leaving && isWeb(leaving)) refuse(response, "elsewhere", { detail: leaving.href });
  else if (target.startsWith(WELL_KNOWN)) refuse(response, "reserved");
  else if (hasUnknownCoding(request)) refuse(response, "coding");
  // A browser asks for this unbidden, and remembers the answer whatever it is told.
  else if (target === "/favicon.ico" && request.headers["sec-fetch-dest"] === "image")
    response.writeHead(204).end();
  else return false;
  return true;
}

/** A request's body. What the service does not take is dropped, so that the program can read its answer. */
function bodyOf(request: IncomingMessage, response: ServerResponse): PassThrough | undefined {
  if (!hasBody(request)) return undefined;
  const body = request.pipe(new PassThrough());
  const drop = (): unknown => request.unpipe(body).resume();
  response.on("finish", drop);
  return body.on("close", drop);
}

/** Only a whole page that a browser will show is changed. Other programs get the service's exact bytes. */
function rewriterOf(request: IncomingMessage, answer: IncomingMessage): Rewriter | undefined {
  const {
    "content-type": type,
    "content-encoding": coding,
    "content-disposition": disposition,
  } = answer.headers;
  const shown = fromBrowser(request) || request.headers.accept?.includes("text/html");
  const whole = request.method !== "HEAD" && ![204, 205, 206, 304].includes(answer.statusCode ?? 0);
  const plain = !coding && !hasUnknownCoding(answer) && !/^attachment/i.test(disposition ?? "");
  return shown && whole && plain ? rewriterFor(type) : undefined;
}

/** Serves the origin of `service` for as long as the scope lasts. Returns the agent's own origin. */
export const serveAgent = Effect.fnUntraced(function* (
  service: URL,
  options: AgentOptions,
): Effect.fn.Return<string, FileError, ClientServices | Scope.Scope> {
  // The program that asks decides how long to wait, and how much to take.
  const listener = yield* listen(
    { port: options.port },
    { requestTimeout: 0, idleTimeout: 0, drainTimeout: 1000 },
  );
  const port = portOf(new URL(listener.url));
  const run = Effect.runForkWith(yield* Effect.context<ClientServices>());
  const cookies = options.keepCookies ? new Cookies() : undefined;
  const causes = new Causes(options.noScripts === true);

  async function relay(
    request: IncomingMessage,
    response: ServerResponse,
    served: Served,
    place: Place,
  ): Promise<void> {
    const answer = served.body as IncomingMessage;
    const { status } = served;
    const { location } = answer.headers;
    causes.served(request, served.list);
    if (status >= 300 && status < 400 && location !== undefined) {
      const next = destination(location, place);
      if (next?.origin !== place.own) {
        return refuse(response, "elsewhere", { detail: next?.href });
      }
      response.setHeader("location", next.href).on("close", causes.redirected(next, served.list));
    }
    for (const field of Object.entries(safeguards(request, answer, place, options)))
      response.setHeader(...field);
    if (cookies) response.setHeader("set-cookie", cookies.set(answer));

    const edit = (fields: Field[]): Field[] => forProgram(fields, request, place);
    if (status === 101 && opensWebSocket(request)) {
      return relayWebSocket(answer, answer.socket, Buffer.alloc(0), response, edit);
    }
    const rewriter = status === 101 ? undefined : rewriterOf(request, answer);
    if (!rewriter) return relayResponse(answer, response, edit);
    const ours = response.getHeaderNames();
    for (const [name, value] of edit(endToEnd(answer))) {
      if (!ours.includes(name.toLowerCase())) response.appendHeader(name, value);
    }
    await pipeline(rewriter(answer, place), response.writeHead(status));
  }

  const carry = Effect.fnUntraced(function* (
    request: IncomingMessage,
    response: ServerResponse,
    place: Place,
  ) {
    const outgoing = {
      method: request.method ?? "GET",
      target: place.target,
      headers: forService(request, service, cookies?.sent(request)),
      body: bodyOf(request, response),
      relayed: true,
    };
    const unbounded = { ...options, maxTime: Infinity, maxBytes: Infinity };
    const served = yield* authenticatedSend(service, outgoing, unbounded, causes.of(request));
    response.on("close", () => served.cancel());
    yield* Effect.tryPromise({
      try: () => relay(request, response, served, place),
      catch: (error) =>
        new Unavailable({ message: `the answer could not be relayed: ${printable(causeOf(error))}` }),
    });
  });

  function explain(
    request: IncomingMessage,
    response: ServerResponse,
    place: Place,
    error: AttemptError,
  ): Effect.Effect<void> {
    // The service's scripts can read our pages, and a cause may name the member's files or proxy.
    const detail = fromBrowser(request) ? "The agent's terminal has the details." : error.message;
    if (error instanceof ListChanged) {
      refuse(response, "list-changed", {
        onward: request.method === "GET" ? place.own + place.target : undefined,
      });
    } else refuse(response, REASONS[error._tag], { detail });
    return Effect.logWarning(error.message);
  }

  yield* listener.handle(
    (request, response) => {
      const own = ownOrigin(request, port);
      if (own === undefined) return refuse(response, "other-host");
      const place = { service, own, target: request.url ?? "/" };
      if (answeredHere(request, response, place)) return;
      const fiber = run(
        carry(request, response, place).pipe(
          Effect.catch((error) => explain(request, response, place, error)),
          Effect.onError(() => Effect.sync(() => response.destroy())),
        ),
      );
      response.on("close", () => fiber.interruptUnsafe());
    },
    { webSockets: true },
  );
  return listener.url;
});
