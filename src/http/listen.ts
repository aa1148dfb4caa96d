import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { BadInput, quote, Unavailable } from "../base/errors.ts";
import { causeOf, type FileError } from "../platform/files.ts";
import { readText } from "../platform/text.ts";
import { isLoopback } from "./url.ts";

/** Where and how a server listens. */
export interface ListenOptions {
  /** The port, or 0 for any that is free. */
  readonly port: number;
  /** The address. Default 127.0.0.1. */
  readonly host?: string | undefined;
  /** The PEM file of a TLS certificate chain. */
  readonly tlsCert?: string | undefined;
  /** The PEM file of its private key. */
  readonly tlsKey?: string | undefined;
  /** Serve plain HTTP on an address other than loopback, as behind a proxy that ends TLS. */
  readonly insecureHttp?: boolean | undefined;
}

/** What a peer may cost our servers. Times are in milliseconds. */
export const SERVER_LIMITS = {
  maxConnections: 4096,
  maxHeaderSize: 16_384,
  headersTimeout: 10_000,
  requestTimeout: 300_000,
  keepAliveTimeout: 5000,
  /** With no byte moving either way. */
  idleTimeout: 120_000,
  /** For requests in progress to finish when we stop. */
  drainTimeout: 10_000,
} as const;

/** A server that listens. Requests get 503 until it has a handler. */
export interface Listener {
  readonly url: string;
  /** When the scope closes, requests in progress finish before anything acquired earlier is released. */
  handle(handler: http.RequestListener): Effect.Effect<void, never, Scope.Scope>;
}

const create = Effect.fnUntraced(function* ({ tlsCert, tlsKey, insecureHttp }: ListenOptions, host: string) {
  const { maxHeaderSize, headersTimeout, requestTimeout, keepAliveTimeout } = SERVER_LIMITS;
  const limits = {
    maxHeaderSize,
    headersTimeout,
    requestTimeout,
    keepAliveTimeout,
    connectionsCheckingInterval: 1000,
  };
  if (tlsCert === undefined && tlsKey === undefined) {
    if (isLoopback(host) || insecureHttp) return http.createServer(limits);
    return yield* new BadInput({
      message: `to listen on ${quote(host)}, pass \`tlsCert\` and \`tlsKey\`, or else \`insecureHttp\``,
    });
  }
  if (tlsCert === undefined || tlsKey === undefined) {
    return yield* new BadInput({ message: "`tlsCert` and `tlsKey` go together" });
  }
  const [cert, key] = [yield* readText(tlsCert), yield* readText(tlsKey)];
  return yield* Effect.try({
    try: (): http.Server => https.createServer({ ...limits, cert, key, handshakeTimeout: headersTimeout }),
    catch: (error) =>
      new BadInput({ message: `the TLS certificate or key is not usable: ${causeOf(error)}` }),
  });
});

const drain = (server: http.Server): Effect.Effect<void> =>
  Effect.callback<void>((resume) => {
    const sweep = setInterval(() => server.closeIdleConnections(), 50);
    const cut = setTimeout(() => server.closeAllConnections(), SERVER_LIMITS.drainTimeout);
    server.close(() => {
      clearInterval(sweep);
      clearTimeout(cut);
      resume(Effect.void);
    });
  });

/** Listens for as long as the scope lasts. */
export const listen = Effect.fnUntraced(function* (
  options: ListenOptions,
): Effect.fn.Return<Listener, FileError, Scope.Scope> {
  const { port, host = "127.0.0.1" } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    return yield* new BadInput({ message: "a port is a whole number from 0 to 65535" });
  }
  const server = yield* create(options, host);
  server.maxConnections = SERVER_LIMITS.maxConnections;
  server.timeout = SERVER_LIMITS.idleTimeout;
  let handler: http.RequestListener = (_request, response) =>
    response.writeHead(503, { "retry-after": "1" }).end();
  server.on("request", (request, response) => handler(request, response));

  yield* Effect.acquireRelease(
    Effect.callback<void, Unavailable>((resume) => {
      server.on("error", (error) =>
        resume(
          Effect.fail(
            new Unavailable({ message: `cannot listen on ${quote(host)}, port ${port}: ${causeOf(error)}` }),
          ),
        ),
      );
      server.listen(port, host, () => resume(Effect.void));
    }),
    () => drain(server),
  );
  const scheme = server instanceof https.Server ? "https" : "http";
  const authority = `${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  return {
    url: new URL(`${scheme}://${authority}`).origin,
    handle: (next) =>
      Effect.suspend(() => {
        handler = next;
        return Effect.addFinalizer(() => drain(server));
      }),
  };
});
