// What clients need of HTTP, with a bound on the time and size of every answer.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { BadInput, printable, Unavailable } from "../../base/errors.ts";

/** A message's body: whole, or to be read once as it comes. */
export type Body = Uint8Array | AsyncIterable<Uint8Array>;

/** A request. */
export interface Outgoing {
  /** Its method. */
  readonly method: string;
  /** Its path and query, if they are to differ from the URL's, which are normalised. */
  readonly target?: string | undefined;
  /** Its headers, by lower-case name, with a character for each byte. A transport adds as few as it can. */
  readonly headers: Readonly<Record<string, string | string[]>>;
  /** Its body. */
  readonly body?: Body | undefined;
  /** For a relay: the answer's body is Node's own message, unread and unbounded, and its status may be 101. */
  readonly relayed?: boolean | undefined;
}

/** A response whose head is in. A `Response` will do, but costs Node more than a whole exchange does. */
export interface Answer {
  readonly status: number;
  readonly statusText: string;
  readonly headers: Pick<Headers, "get"> & Iterable<[string, string]>;
  readonly body: Body | null;
  /** What a browser gives for a redirect. It shows nothing, and no script can make its like. */
  readonly opaque?: Response | undefined;
}

/** A connection that nobody else uses. It follows no redirect, and keeps no cookie or cache. */
export interface Connection {
  /** Sends a request, once. `signal` ends the exchange at any point, its bodies included. */
  send(url: URL, request: Outgoing, signal: AbortSignal): Promise<Answer>;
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

/** Bounds on one response, its body included. Either may be infinite. */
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
    if (error instanceof BadInput) return new Unavailable({ message: error.message });
    const { message, code } = error as { message?: string; code?: string };
    if (message?.includes("wrong version number")) {
      return new Unavailable({ message: `${url.origin} does not speak TLS; is it http://?` });
    }
    return new Unavailable({
      message: `no answer from ${url.origin}: ${printable(message || code || "unknown cause")}`,
    });
  };

/** An answer whose body fails with `Unavailable` if it breaks off or passes a limit. */
export interface Bounded extends Answer {
  /** Drops whatever is left of the exchange. */
  cancel(): void;
}

/** The longest delay that a timer can hold. */
const FOREVER = 2 ** 31 - 1;

/** Sends a request. */
export const ask = (
  connection: Connection,
  url: URL,
  request: Outgoing,
  limits: Limits,
): Effect.Effect<Bounded, Unavailable> =>
  Effect.callback((resume) => {
    const abort = new AbortController();
    const late = (): void =>
      abort.abort(
        new Unavailable({
          message: `${url.origin} took more than ${limits.milliseconds / 1000} s to answer`,
        }),
      );
    const timer = limits.milliseconds > FOREVER ? undefined : setTimeout(late, limits.milliseconds);
    const stop = (reason?: unknown): void => {
      clearTimeout(timer);
      abort.abort(reason);
    };
    const failure = (reason: unknown): Unavailable => {
      stop(reason);
      return networkError(url)(abort.signal.reason);
    };

    async function* metered(body: Body): AsyncGenerator<Uint8Array> {
      let left = limits.bytes;
      try {
        for await (const chunk of body instanceof Uint8Array ? [body] : body) {
          left -= chunk.length;
          if (left < 0) throw new TooLong({ message: `${url.origin} sent more than ${limits.bytes} bytes` });
          yield chunk;
        }
        // A body that we cut off can look as if it had ended.
        abort.signal.throwIfAborted();
      } catch (error) {
        throw failure(error);
      } finally {
        clearTimeout(timer);
      }
    }

    connection.send(url, request, abort.signal).then(
      ({ status, statusText, headers, body, opaque }) => {
        const over = !body || request.relayed || (body instanceof Uint8Array && body.length <= limits.bytes);
        if (over) clearTimeout(timer);
        resume(
          Effect.succeed({
            status,
            statusText,
            headers,
            opaque,
            body: over ? body : metered(body),
            cancel: stop,
          }),
        );
      },
      (error: unknown) => resume(Effect.fail(failure(error))),
    );
    return Effect.sync(stop);
  });

/** Drops an answer's body unread. If it is all in, the connection stays open. */
export function discard({ body, cancel }: Bounded): void {
  if (body && !(body instanceof Uint8Array)) cancel();
}

/** An answer as the platform's `Response`. */
export function responseOf({ status, headers, body, opaque, cancel }: Bounded): Response {
  if (opaque) return opaque;
  const head = { status, headers: [...headers] };
  if (!body || body instanceof Uint8Array) return new Response(body as BodyInit | null, head);
  const chunks = body[Symbol.asyncIterator]();
  const stream = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => cancel(),
  });
  return new Response(stream, head);
}

/** `ask`, for a `Response`. */
export const send = (...request: Parameters<typeof ask>): Effect.Effect<Response, Unavailable> =>
  Effect.map(ask(...request), responseOf);

/** A stream's chunks. Not every browser can iterate one. */
export async function* chunksOf(
  stream: ReadableStream<Uint8Array>,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  signal?.addEventListener("abort", () => reader.cancel().catch(() => {}));
  for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
}

/** All of a body. Memory follows the bytes that arrive, however they are cut. */
export async function gather(body: Body | null): Promise<Uint8Array> {
  if (!body || body instanceof Uint8Array) return body ?? new Uint8Array(0);
  let buffer = new Uint8Array(0);
  let length = 0;
  for await (const chunk of body) {
    const needed = length + chunk.length;
    if (needed > buffer.length) {
      const larger = new Uint8Array(Math.max(needed, Math.min(2 * length, 2 ** 32 - 1)));
      larger.set(buffer.subarray(0, length));
      buffer = larger;
    }
    buffer.set(chunk, length);
    length = needed;
  }
  return buffer.subarray(0, length);
}

/** The whole body of what `ask` or `send` returned. */
export function readBody(url: URL, answer: Bounded | Response): Effect.Effect<Uint8Array, Unavailable> {
  const { body } = answer;
  if (!body || body instanceof Uint8Array) return Effect.succeed(body ?? new Uint8Array(0));
  return Effect.tryPromise({
    try(interrupted) {
      if ("cancel" in answer) interrupted.addEventListener("abort", () => answer.cancel());
      return gather(body instanceof ReadableStream ? chunksOf(body, interrupted) : body);
    },
    catch: networkError(url),
  });
}

/** A connection for as long as the scope lasts. */
export const connection = Effect.acquireRelease(
  Transport.useSync((transport) => transport.connect()),
  (opened) => Effect.sync(() => opened.close()),
);
