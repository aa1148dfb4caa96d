// Node's `fetch` pools connections and TLS sessions across a whole process, which would link one
// authentication to the next. So there is no pool here: each connection has a socket of its own.
import http from "node:http";
import { connect, isIP, type Socket } from "node:net";
import { Readable } from "node:stream";
import tls from "node:tls";
import { readDespiteReset } from "../relay.ts";
import { bareHost, portOf } from "../url.ts";
import { type ProxyOptions, routing } from "./proxies.ts";
import type { Answer, Body, Connection, Outgoing, Transport } from "./transport.ts";
import { tunnel } from "./tunnel.ts";

/** How to connect. */
export interface NodeTransportOptions extends ProxyOptions {
  /** PEM certificates to trust for TLS, in place of the system's. */
  readonly ca?: string | undefined;
  /** Allow plain HTTP through a proxy on another machine. */
  readonly insecureHttp?: boolean | undefined;
}

function answerOf(incoming: http.IncomingMessage, body: Body | null): Answer {
  const { statusCode: status = 0, statusMessage: statusText = "", rawHeaders } = incoming;
  const headers: Answer["headers"] = {
    get: (name) => incoming.headersDistinct[name]?.join(", ") ?? null,
    *[Symbol.iterator]() {
      for (let i = 0; i < rawHeaders.length; i += 2) yield [rawHeaders[i], rawHeaders[i + 1]];
    },
  };
  return { status, statusText, headers, body };
}

/** A small body has usually come with its head, and needs no stream. */
function bodyOf(incoming: http.IncomingMessage): Body | null {
  const bodiless = [204, 205, 304].includes(incoming.statusCode ?? 0);
  if (!incoming.complete && !bodiless) return incoming;
  const whole: Buffer | null = incoming.read();
  if (incoming.complete) incoming.resume();
  else incoming.destroy();
  return bodiless ? null : whole;
}

function headersOf({ headers, body }: Outgoing): http.OutgoingHttpHeaders {
  if (!body || "transfer-encoding" in headers) return headers;
  if (body instanceof Uint8Array) return { ...headers, "content-length": body.length };
  return "content-length" in headers ? headers : { ...headers, "transfer-encoding": "chunked" };
}

function write(outgoing: http.ClientRequest, body: Body | undefined, fail: (error: unknown) => void): void {
  if (!body || body instanceof Uint8Array) return void outgoing.end(body);
  // The head goes at once, for its presentation is good only briefly. `flushHeaders` would write it as UTF-8.
  outgoing.write(new Uint8Array(0));
  const source = Readable.from(body, { objectMode: false }).on("error", fail);
  source.pipe(outgoing).on("close", () => source.destroy());
}

/** Sends a request on `socket`. When the exchange is over, `release` gets the socket, unless it has left HTTP. */
function exchange(
  socket: Socket,
  url: URL,
  request: Outgoing,
  signal: AbortSignal,
  release: (socket?: Socket) => void,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const outgoing = http.request({
      createConnection: () => (request.body ? readDespiteReset(socket) : socket),
      method: request.method,
      path: request.target ?? url.pathname + url.search,
      headers: { host: url.host, connection: "keep-alive", ...headersOf(request) },
    });
    const fail = (error: unknown): void => {
      reject(error);
      outgoing.destroy();
    };
    let answered = false;
    signal.addEventListener("abort", () => fail(signal.reason));
    outgoing.on("error", reject).on("response", (incoming) => {
      const { statusCode = 0 } = incoming;
      if (statusCode < 200 || statusCode > 599) return fail(new Error("its answer is not valid HTTP"));
      answered = true;
      // By then the parser has been through all that came with the head.
      process.nextTick(() => resolve(answerOf(incoming, request.relayed ? incoming : bodyOf(incoming))));
    });
    outgoing.on("upgrade", (incoming, _socket, head) => {
      if (!request.relayed) return reject(new Error("it switched protocols unasked"));
      socket.unshift(head);
      signal.addEventListener("abort", () => socket.destroy());
      release();
      resolve(answerOf(incoming, incoming));
    });
    outgoing.on("close", () => {
      release(socket);
      if (!answered) reject(new Error("it closed the connection"));
    });
    write(outgoing, request.body, fail);
  });
}

/** HTTP/1.1 over `node:http`. Throws `BadInput` if `proxy` is not one. */
export function nodeTransport(options: NodeTransportOptions = {}): Transport {
  const proxyFor = routing(options);
  // A client's context holds the trusted certificates, and no session.
  let secureContext: tls.SecureContext | undefined;

  async function dial(url: URL, signal: AbortSignal): Promise<Socket> {
    const [host, proxy] = [bareHost(url), proxyFor(url)];
    if (url.protocol === "https:")
      secureContext ??= tls.createSecureContext(options.ca ? { ca: options.ca } : {});
    const socket = proxy
      ? await tunnel(proxy, url, signal)
      : connect({ host, port: portOf(url), noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
    const servername = isIP(host) ? undefined : host;
    const wire =
      url.protocol === "https:" ? tls.connect({ socket, host, secureContext, servername }) : socket;
    // It can fail while no request has it.
    return wire.on("error", () => {});
  }

  return {
    connect(): Connection {
      // The socket, as the last exchange leaves it. If the server has closed it, the next one dials again.
      let free = Promise.resolve<Socket | undefined>(undefined);
      return {
        async send(url, request, signal) {
          const last = free;
          let release: (socket?: Socket) => void = () => {};
          free = new Promise((resolve) => {
            release = resolve;
          });
          let socket = await last;
          try {
            if (!socket?.writable) socket = await dial(url, signal);
            return await exchange(socket, url, request, signal, release);
          } catch (error) {
            release(socket?.destroy());
            throw error;
          }
        },
        close: () => void free.then((socket) => socket?.destroy()),
      };
    },
  };
}
