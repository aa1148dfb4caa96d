// What `lara verifier serve` does with each request.
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { quote } from "../../base/errors.ts";
import { corsHeaders, preflight } from "./cors.ts";
import { allow, isQuestion, subjectOf } from "./forward-auth.ts";
import { type Gate, type Incoming, MISDIRECTED } from "./gate.ts";
import { incomingOf, obey, send, setHeaders } from "./middleware.ts";
import { originChosen, originNamed } from "./origins.ts";
import { isUnder } from "./paths.ts";
import type { Application } from "./proxy.ts";
import { text } from "./replies.ts";
import { ADDRESSES } from "./withheld.ts";

export { proxyTo } from "./proxy.ts";

/** Answers 200, with the pseudonym. */
export const acknowledge: RequestListener = ({ lara }, response) => {
  const body = `${JSON.stringify({ authenticated: lara !== undefined, pseudonym: lara?.pseudonym })}\n`;
  response.setHeader("content-type", "application/json").setHeader("cache-control", "no-store").end(body);
};

/** What a gateway is made of. */
export interface GatewayParts {
  readonly gate: Gate;
  /** The gate's origins. */
  readonly origins: readonly string[];
  /** The origins of the pages that it lets call. */
  readonly allowOrigins: readonly string[];
  /** The prefixes of the paths that need no pseudonym. */
  readonly publicPaths: readonly string[];
  /** The way to the service. Without one, the gateway acknowledges requests, and answers forward authentication. */
  readonly upstream: Application | undefined;
  /** Hears once that a header with a client's address has come. */
  readonly warn: ((message: string) => void) | undefined;
}

/** The headers of a handshake, which need not be searched for an address. */
const USUAL = new Set(["host", "connection", "accept", "authorization"]);

/** Requests that may wait on one connection, behind the one that is being answered. */
const MAX_PIPELINED = 256;
const pipelined = new WeakMap<Socket, number>();

/** Holds a pipelined request until its turn, so that one connection is one request at the service. */
function inTurn({ socket }: IncomingMessage, response: ServerResponse, go: () => void): void {
  if (response.socket) return void go();
  const wait = (change: number): void => void pipelined.set(socket, (pipelined.get(socket) ?? 0) + change);
  if (pipelined.get(socket) === MAX_PIPELINED) return void socket.destroy();
  wait(1);
  response.once("socket", () => {
    wait(-1);
    // Node is still handing the connection over.
    process.nextTick(go);
  });
}

/** Whether another server could take a request differently than we do (RFC 9112 §3.2 and §6.1). */
function isAmbiguous({ rawHeaders, headers, httpVersion }: IncomingMessage): boolean {
  let hosts = 0;
  for (let i = 0; i < rawHeaders.length; i += 2) {
    if (rawHeaders[i].length === 4 && rawHeaders[i].toLowerCase() === "host") hosts++;
  }
  return hosts > 1 || (httpVersion !== "1.1" && headers["transfer-encoding"] !== undefined);
}

/** The gateway's handler. */
export function makeGateway({
  gate,
  origins,
  allowOrigins,
  publicPaths,
  upstream,
  warn,
}: GatewayParts): RequestListener {
  const [named, chosen] = [originNamed(origins), originChosen(origins)];
  const application: Application = upstream ?? acknowledge;
  let warned = false;

  function watchForAddresses({ headers }: IncomingMessage): void {
    const name = Object.keys(headers).find((header) => !USUAL.has(header) && ADDRESSES.test(header));
    if (name === undefined) return;
    warned = true;
    const remedy = upstream ? "stop it at the proxy, or pass `stripAddresses`" : "stop it at the proxy";
    warn?.(`a request came with the header ${quote(name)}, which can tell who a client is; ${remedy}`);
  }

  /** A whole URL of ours as the target stands for its path and its `Host` (RFC 9112 §3.2.2). */
  function shorten(request: IncomingMessage): void {
    const [, scheme, host, rest] = /^(https?:)\/\/([^/?#]*)\/?(.*)/i.exec(request.url ?? "") ?? [];
    if (!named(host)?.startsWith(scheme.toLowerCase())) return;
    request.url = `/${rest}`;
    request.headers.host = host;
  }

  const isPublic = (incoming: Incoming): boolean =>
    isUnder(publicPaths, incoming.target) && !preflight(allowOrigins, incoming);

  function answerQuestion(question: Incoming, response: ServerResponse): void {
    const subject = subjectOf(question, (host) => named(host) !== undefined);
    if ("_tag" in subject) send(response, subject);
    else if (isPublic(subject)) send(response, allow());
    else obey(gate(subject), response, (pseudonym) => send(response, allow(pseudonym)));
  }

  function pass(request: IncomingMessage, incoming: Incoming, response: ServerResponse): void {
    const origin = chosen(request.headers.host);
    if (!isPublic(incoming)) {
      obey(gate(incoming), response, (pseudonym) => {
        request.lara = { pseudonym };
        application(request, response, origin);
      });
    } else if (origin === undefined) send(response, MISDIRECTED);
    else {
      setHeaders(response, corsHeaders(allowOrigins, incoming));
      application(request, response, origin);
    }
  }

  return (request, response) => {
    if (isAmbiguous(request))
      return send(response, text(400, "the request is ambiguous", { connection: "close" }));
    if (warn && !warned) watchForAddresses(request);
    if (!request.url?.startsWith("/")) shorten(request);
    const incoming = incomingOf(request);
    if (!upstream && isQuestion(incoming.target)) return answerQuestion(incoming, response);
    // The wait comes before the gate, or a request could be admitted now and served after a revocation.
    const mayReachService = upstream && (request.headers.authorization !== undefined || isPublic(incoming));
    if (mayReachService) inTurn(request, response, () => pass(request, incoming, response));
    else pass(request, incoming, response);
  };
}
