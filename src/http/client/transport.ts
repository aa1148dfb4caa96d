// What clients need of HTTP, with a bound on the time and size of every answer.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { printable, Unavailable } from "../../base/errors.ts";

/** A request. */
export interface Outgoing {
  /** Its method. */
  readonly method: string;
  /** Its headers, by lower-case name. A transport adds as few as it can. */
  readonly headers: Readonly<Record<string, string>>;
  /** Its body. */
  readonly body?: Uint8Array | undefined;
}

/** A connection that nobody else uses. It follows no redirect, and keeps no cookie or cache. */
export interface Connection {
  /** Sends a request, and resolves when the response's headers are in. */
  send(url: URL, request: Outgoing, signal: AbortSignal): Promise<Response>;
  /** Closes the connection, once any response in progress ends. */
  close(): void;
}

/** Makes connections. */
export interface Transport {
  /** A new connection, which shares nothing with any other. */
  connect(): Connection;
}

/** The HTTP transport. */
export const Transport = Context.Service<Transport>("lara-auth/Transport");

/** Bounds on one response, its body included. */
export interface Limits {
  readonly milliseconds: number;
  readonly bytes: number;
}

/** Reading a body fails with this when it passes its limit. */
export class TooLong extends Unavailable {}

/** Describes a failure to talk to `url`. */
export const networkError =
  (url: URL) =>
  (error: unknown): Unavailable => {
    if (error instanceof Unavailable) return error;
    const { message, code } = error as { message?: string; code?: string };
    if (message?.includes("wrong version number")) {
      return new Unavailable({ message: `${url.origin} does not speak TLS; is it http://?` });
    }
    return new Unavailable({
      message: `no answer from ${url.origin}: ${printable(message || code || "unknown cause")}`,
    });
  };

/** The longest delay that a timer can hold. */
const FOREVER = 2 ** 31 - 1;

/** Sends a request. The response's body fails with `Unavailable` if it breaks off or passes a limit. */
export const send = (
  connection: Connection,
  url: URL,
  request: Outgoing,
  limits: Limits,
): Effect.Effect<Response, Unavailable> =>
  Effect.tryPromise({
    try: async (interrupted) => {
      const abort = new AbortController();
      const late = (): void =>
        abort.abort(
          new Unavailable({
            message: `${url.origin} took more than ${limits.milliseconds / 1000} s to answer`,
          }),
        );
      const timer = setTimeout(late, Math.min(limits.milliseconds, FOREVER));
      const stop = (reason: unknown): never => {
        clearTimeout(timer);
        abort.abort(reason);
        throw networkError(url)(abort.signal.reason);
      };
      interrupted.addEventListener("abort", () => abort.abort());

      const response = await connection.send(url, request, abort.signal).catch(stop);
      if (response.body === null) {
        clearTimeout(timer);
        return response;
      }
      const reader = response.body.getReader();
      let left = limits.bytes;
      const body = new ReadableStream<Uint8Array>({
        async pull(controller) {
          const { done, value } = await reader.read().catch(stop);
          if (done) {
            clearTimeout(timer);
            return controller.close();
          }
          left -= value.length;
          if (left < 0) stop(new TooLong({ message: `${url.origin} sent more than ${limits.bytes} bytes` }));
          controller.enqueue(value);
        },
        cancel() {
          clearTimeout(timer);
          return reader.cancel();
        },
      });
      return new Response(body, response);
    },
    catch: networkError(url),
  });

/** The whole body of a response from `send`. Memory follows the bytes that arrive, however they are cut. */
export const readBody = (url: URL, response: Response): Effect.Effect<Uint8Array, Unavailable> =>
  Effect.tryPromise({
    try: async (interrupted) => {
      let buffer = new Uint8Array(0);
      let length = 0;
      const reader = response.body?.getReader();
      interrupted.addEventListener("abort", () => reader?.cancel().catch(() => {}));
      for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) {
        const needed = length + read.value.length;
        if (needed > buffer.length) {
          const larger = new Uint8Array(Math.max(needed, Math.min(2 * length, 2 ** 32 - 1)));
          larger.set(buffer.subarray(0, length));
          buffer = larger;
        }
        buffer.set(read.value, length);
        length = needed;
      }
      return buffer.subarray(0, length);
    },
    catch: networkError(url),
  });

/** Drops a response's body unread. */
export const discard = (response: Response): Effect.Effect<void> =>
  Effect.promise(async () => response.body?.cancel().catch(() => {}));

/** A connection for as long as the scope lasts. */
export const connection = Effect.acquireRelease(
  Transport.useSync((transport) => transport.connect()),
  (opened) => Effect.sync(() => opened.close()),
);
