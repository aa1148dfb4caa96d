import http from "node:http";
import https from "node:https";
import type { AddressInfo, Socket } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { BadInput, printable, quote, Unavailable } from "../base/errors.ts";
import { causeOf, type FileError } from "../platform/files.ts";
import { hasBody } from "./hop.ts";
import { followPair, readPair } from "./tls-files.ts";
import { responseTo, WebSocketOrPlain } from "./upgrade.ts";
import { isLoopback } from "./url.ts";

/** Where and how a server listens. */
export interface ListenOptions {
  /** The port, or 0 for any that is free. */
  readonly port: number;
  /** The address. Default 127.0.0.1. */
  readonly host?: string | undefined;
  /** The PEM file of a TLS certificate chain. It is read again when it changes. */
  readonly tlsCert?: string | undefined;
  /** The PEM file of its private key. */
  readonly tlsKey?: string | undefined;
  /** Serve plain HTTP on an address other than loopback, as behind a proxy that ends TLS. */
  readonly insecureHttp?: boolean | undefined;
  /** Seconds for which a connection stays open between requests. Default 5. */
  readonly keepAlive?: number | undefined;
}

/** What a peer may cost our servers. Times are in milliseconds. */
export const SERVER_LIMITS = {
  maxConnections: 4096,
  maxHeaderSize: 16_384,
  headersTimeout: 10_000,
  /** For a whole request, or 0 for no limit. */
  requestTimeout: 300_000,
  keepAliveTimeout: 5000,
  /** With no byte moving either way. */
  idleTimeout: 120_000,
  /** For the rest of a request that has been answered. */
  lingerTimeout: 30_000,
  /** For requests in progress to finish when we stop. */
  drainTimeout: 10_000,
} as const;

/** One server's limits. */
export type ServerLimits = Readonly<Record<keyof typeof SERVER_LIMITS, number>>;

/** A server that listens. Requests get 503 until it has a handler. */
export interface Listener {
  readonly url: string;
  /**
   * When the scope closes, requests in progress finish before anything acquired earlier is released. With
   * `webSockets`, the handler may answer a request for which `opensWebSocket` holds with `relayWebSocket`.
   * `onConnection` sees each new connection, before any TLS.
   */
  handle(
    handler: http.RequestListener,
    options?: { readonly webSockets?: boolean; readonly onConnection?: (socket: Socket) => void },
  ): Effect.Effect<void, never, Scope.Scope>;
}

const create = Effect.fnUntraced(function* (
  { tlsCert, tlsKey, insecureHttp }: ListenOptions,
  host: string,
  { maxHeaderSize, headersTimeout, requestTimeout, keepAliveTimeout }: ServerLimits,
): Effect.fn.Return<http.Server, FileError, Scope.Scope> {
  const settings = {
    ...{ maxHeaderSize, headersTimeout, requestTimeout, keepAliveTimeout },
    connectionsCheckingInterval: 1000,
    IncomingMessage: WebSocketOrPlain as typeof http.IncomingMessage,
  };
  if (tlsCert === undefined && tlsKey === undefined) {
    if (isLoopback(host) || insecureHttp) return http.createServer(settings);
    return yield* new BadInput({
      message: `to listen on ${quote(host)}, pass \`tlsCert\` and \`tlsKey\`, or else \`insecureHttp\``,
    });
  }
  if (tlsCert === undefined || tlsKey === undefined) {
    return yield* new BadInput({ message: "`tlsCert` and `tlsKey` go together" });
  }
  const pair = yield* readPair([tlsCert, tlsKey]);
  const server = https.createServer({ ...settings, ...pair, handshakeTimeout: headersTimeout });
  yield* followPair(server, [tlsCert, tlsKey], pair);
  return server;
});

/**
 * Goes on reading a request that was answered early, for a time. To close with bytes unread would reset the
 * connection, and the client could lose the answer (RFC 9112 §9.6).
 */
function linger(request: http.IncomingMessage, response: http.ServerResponse, milliseconds: number): void {
  response.prependListener("finish", () => {
    if (request.complete) return;
    const { socket } = request;
    const cut = setTimeout(() => request.complete || socket.destroy(), milliseconds).unref();
    request.once("end", () => clearTimeout(cut));
    // Node calls this next, if the response was the connection's last.
    socket.destroySoon = () => void socket.end();
  });
}

const drain = (server: http.Server, upgraded: Set<Socket>, milliseconds: number): Effect.Effect<void> =>
  Effect.callback<void>((resume) => {
    const sweep = setInterval(() => server.closeIdleConnections(), 50);
    const cut = setTimeout(() => {
      server.closeAllConnections();
      for (const socket of upgraded) socket.destroy();
    }, milliseconds);
    server.close(() => {
      clearInterval(sweep);
      clearTimeout(cut);
      resume(Effect.void);
    });
  });

/** Listens for as long as the scope lasts. `own` replaces some of the usual limits. */
export const listen = Effect.fnUntraced(function* (
  options: ListenOptions,
  own: Partial<ServerLimits> = {},
): Effect.fn.Return<Listener, FileError, Scope.Scope> {
  const { port, host = "127.0.0.1", keepAlive } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    return yield* new BadInput({ message: "a port is a whole number from 0 to 65535" });
  }
  const limits = { ...SERVER_LIMITS, ...(keepAlive && { keepAliveTimeout: 1000 * keepAlive }), ...own };
  const server = yield* create(options, host, limits);
  server.maxConnections = limits.maxConnections;
  server.timeout = limits.idleTimeout;
  // Their size is limited. Node would hide those beyond the thousandth, though its parser obeys them.
  server.maxHeadersCount = 0;

  const run = Effect.runForkWith(yield* Effect.context());
  let quietUntil = 0;
  server.on("drop", () => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + 60_000;
    run(Effect.logWarning(`refusing connections: ${limits.maxConnections} are open, which is the limit`));
  });

  let handler: http.RequestListener = (_request, response) =>
    response.writeHead(503, { "retry-after": "1" }).end();
  function serve(request: http.IncomingMessage, response: http.ServerResponse): void {
    // It came behind the connection's last response, and could not be answered.
    if (request.socket.writableEnded) return void request.socket.destroy();
    if (hasBody(request)) linger(request, response, limits.lingerTimeout);
    try {
      handler(request, response);
    } catch (error) {
      run(Effect.logError(`a request failed: ${printable(causeOf(error))}`));
      response.destroy();
    }
  }
  server.on("request", serve);

  const upgraded = new Set<Socket>();
  function upgrade(request: http.IncomingMessage, socket: Socket, head: Buffer): void {
    upgraded.add(socket.on("close", () => upgraded.delete(socket)));
    const response = responseTo(request, socket, head);
    if (response) serve(request, response);
  }
  const stop = drain(server, upgraded, limits.drainTimeout);

  yield* Effect.acquireRelease(
    Effect.callback<void, Unavailable>((resume) => {
      server.on("error", (error) =>
        resume(
          Effect.fail(
            new Unavailable({ message: `cannot listen on ${quote(host)}, port ${port}: ${causeOf(error)}` }),
          ),
        ),
      );
      // Every request has a connection of its own, so a burst of requests is one of connections.
      server.listen({ port, host, backlog: limits.maxConnections }, () => resume(Effect.void));
    }),
    () => stop,
  );
  const scheme = server instanceof https.Server ? "https" : "http";
  const authority = `${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  return {
    url: new URL(`${scheme}://${authority}`).origin,
    handle: (next, { webSockets, onConnection } = {}) =>
      Effect.suspend(() => {
        handler = next;
        if (onConnection) server.on("connection", onConnection);
        if (webSockets) server.on("upgrade", upgrade);
        return Effect.addFinalizer(() => stop);
      }),
  };
});
