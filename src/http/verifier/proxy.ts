// Passes an admitted request to the service, and its response back.
import http, { type ClientRequest, type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { createSecureContext } from "node:tls";
import {
  endToEnd,
  type Field,
  framingOf,
  hasBody,
  hasUnknownCoding,
  opensWebSocket,
  WEBSOCKET,
} from "../hop.ts";
import { type Edit, readDespiteReset } from "../relay.ts";
import { relocated } from "../relocate.ts";
import { PSEUDONYM_HEADER } from "../routes.ts";
import { bareHost } from "../url.ts";
import { exchange } from "./exchange.ts";
import { send } from "./middleware.ts";
import { mayClimb } from "./paths.ts";
import { type Reply, reply, text } from "./replies.ts";
import { ADDRESSES, FORGEABLE, ORIGINS } from "./withheld.ts";

/** How to treat the service. Times are in seconds. */
export interface ProxyOptions {
  /** For the service to begin its response. */
  readonly upstreamTimeout?: number | undefined;
  /** For which an idle connection to it is kept, or 0 to keep none. */
  readonly upstreamKeepAlive?: number | undefined;
  /** PEM certificates to trust for its TLS, in place of the system's. */
  readonly upstreamTlsCa?: string | undefined;
  /** After which a request is ended, however busy it is. */
  readonly maxStream?: number | undefined;
  /** Give the service the origin's `Host`, in place of its own. */
  readonly preserveHost?: boolean | undefined;
  /** Tell the service the origin, in `X-Forwarded-Host` and `X-Forwarded-Proto`. */
  readonly nameOrigin?: boolean | undefined;
  /** Withhold the headers that give a client's address. */
  readonly stripAddresses?: boolean | undefined;
}

/** What is done with a request that may pass. `origin` is the one that it was checked for. */
export type Application = (request: IncomingMessage, response: ServerResponse, origin?: string) => void;

/** The default for `upstreamTimeout`. */
export const UPSTREAM_TIMEOUT = 120;

/** Just below the 5 s after which Node's and Apache's servers close an idle connection. */
const UPSTREAM_KEEP_ALIVE = 4;

const MAX_RESPONSE_HEAD = 65_536;
const IDEMPOTENT = /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE)$/;
/** With any other method, Node would send a chunked body for a request that has none. */
const USUALLY_EMPTY = /^(GET|HEAD|OPTIONS|TRACE|DELETE)$/;

/** The hops left to a request that counts them (RFC 9110 §7.6.2). */
const hopsOf = ({ method, headers }: IncomingMessage): number | undefined =>
  (method === "OPTIONS" || method === "TRACE") && /^\d{1,9}$/.test(String(headers["max-forwards"]))
    ? Number(headers["max-forwards"])
    : undefined;

/** Our own answer to a request that is not to go on. */
function refusal(request: IncomingMessage, prefix: string): Reply | undefined {
  if (hasUnknownCoding(request)) return text(501, "chunked is the only transfer coding here");
  if (prefix !== "" && mayClimb(request.url ?? "")) return text(400, "the path may not go up a level");
  if (hopsOf(request) !== 0) return undefined;
  return request.method === "OPTIONS" ? reply(204) : text(501, "the verifier does not answer TRACE");
}

/**
 * Streams requests to the URL `upstream`, with the pseudonym in a header, and responses back. `onError`
 * hears of each failure that is the service's.
 */
export function proxyTo(
  upstream: string,
  onError: (error: unknown) => void,
  options: ProxyOptions = {},
): Application {
  const { upstreamTimeout = UPSTREAM_TIMEOUT, upstreamKeepAlive = UPSTREAM_KEEP_ALIVE, maxStream } = options;
  const url = new URL(upstream);
  const prefix = url.pathname.replace(/\/+$/, "");
  const client = url.protocol === "https:" ? https : http;
  const tls = client === https && { secureContext: createSecureContext({ ca: options.upstreamTlsCa }) };
  const single: http.Agent = new client.Agent({ ...tls, noDelay: true });
  const pool = new client.Agent({ ...tls, keepAlive: true, timeout: 1000 * upstreamKeepAlive });
  const connect = single.createConnection.bind(single);
  single.createConnection = (...given) => readDespiteReset(connect(...given) as Socket);

  const withheld = [
    FORGEABLE,
    // We write the first ourselves, and have answered the second.
    /^(host|expect)$/i,
    ...(options.stripAddresses ? [ADDRESSES, /^via$/i] : []),
    ...(options.nameOrigin ? [ORIGINS] : []),
  ];
  const scrub: Edit = (fields) => fields.filter(([name]) => !withheld.some((names) => names.test(name)));

  function fieldsOf(request: IncomingMessage, host: string, origin: string): Field[] {
    const hops = hopsOf(request);
    const fields: Field[] = [["Host", host]];
    for (const [name, value] of scrub(endToEnd(request))) {
      fields.push([name, hops && /^max-forwards$/i.test(name) ? String(hops - 1) : value]);
    }
    fields.push(["Via", `${request.httpVersion} lara`]);
    if (options.nameOrigin) {
      const [scheme, authority] = origin.split("://");
      fields.push(["X-Forwarded-Host", authority], ["X-Forwarded-Proto", scheme]);
    }
    if (request.lara) fields.push([PSEUDONYM_HEADER, request.lara.pseudonym]);
    if (opensWebSocket(request)) fields.push(...WEBSOCKET);
    const framing = framingOf(request);
    if (framing.length === 0 && !USUALLY_EMPTY.test(request.method ?? ""))
      framing.push(["Content-Length", "0"]);
    return [...fields, ...framing];
  }

  return (request, response, origin = url.origin) => {
    const refused = refusal(request, prefix);
    if (refused) return send(response, refused);
    const { method = "", url: target = "" } = request;
    const host = options.preserveHost ? new URL(origin).host : url.host;
    const mount = { inner: new URL(`${url.protocol}//${host}`).origin + prefix, outer: origin };
    const headers = fieldsOf(request, host, origin).flat();
    const open = (agent: http.Agent): ClientRequest =>
      client.request({
        ...{ agent, method, headers, maxHeaderSize: MAX_RESPONSE_HEAD },
        ...{ hostname: bareHost(url), port: url.port, path: prefix + target },
      });
    // A pooled connection may turn out to be closed, so only a request that can be sent again takes one. And
    // a service that leaves a body unread would take it for the next request, under any pseudonym it names.
    const pooled =
      upstreamKeepAlive > 0 && IDEMPOTENT.test(method) && !hasBody(request) && !opensWebSocket(request);
    exchange(request, response, {
      open: (again) => open(pooled && !again ? pool : single),
      ...{ scrub, onError, timeout: upstreamTimeout, maxStream },
      edit: (fields) => relocated(fields, target, mount),
    });
  };
}
