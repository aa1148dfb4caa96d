// Shares out a port's connections. When it is full, the oldest that is not being served is closed and the
// newcomer stays, so that strangers, silent ones included, cannot shut out a caller with a token.
import type { RequestListener } from "node:http";
import type { Socket } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";

/** The limits of a CA's public port. */
export const CA_CONNECTIONS = {
  /** Connections that are kept. The listener must take at least one more. */
  total: 8192,
  /** Strangers' requests that are being served, long polls among them. */
  served: 2048,
  /** Those of one peer. */
  each: 1024,
  /** A peer with fewer than this draws on a reserve as large as `each`. */
  few: 16,
  /** Requests that may wait behind another on one connection. */
  pipelined: 16,
} as const;

const queued = new WeakMap<Socket, number>();

/** Starts a pipelined request only in its turn. Until then Node tells it of nothing, not even a hang-up. */
export const inTurn =
  (handler: RequestListener): RequestListener =>
  (request, response) => {
    const { socket } = request;
    if (response.socket) return handler(request, response);
    const waiting = queued.get(socket) ?? 0;
    if (waiting >= CA_CONNECTIONS.pipelined) return void socket.destroy();
    queued.set(socket, waiting + 1);
    response.once("socket", () => {
      queued.set(socket, (queued.get(socket) ?? 1) - 1);
      handler(request, response);
    });
  };

/** Under TLS, a request's socket is not the one that was accepted, but it has the same ends. */
const idOf = ({ remoteAddress, remotePort }: Socket): string => `${remoteAddress} ${remotePort}`;

/** The connections of one port. */
export class Connections {
  readonly #all = new Map<string, Socket>();
  /** Those that may be closed, oldest first. */
  readonly #spare = new Set<string>();
  readonly #served = new Map<string, number>();
  #total = 0;

  /** Takes in a new connection. */
  add(socket: Socket): void {
    const [oldest] = this.#spare;
    if (this.#all.size >= CA_CONNECTIONS.total && oldest !== undefined) {
      this.#all.get(oldest)?.destroy();
      this.#forget(oldest);
    }
    const id = idOf(socket);
    this.#all.set(id, socket);
    this.#spare.add(id);
    socket.once("close", () => this.#all.get(id) === socket && this.#forget(id));
  }

  /** Whether one more request of this peer's can be served. */
  hasRoom(peer: string): boolean {
    const { served, each, few } = CA_CONNECTIONS;
    const own = this.#served.get(peer) ?? 0;
    return own < each && this.#total < (own < few ? served + each : served);
  }

  /** Keeps a connection open for as long as the scope lasts. A stranger's counts against its `peer`. */
  serve(socket: Socket, peer?: string): Effect.Effect<void, never, Scope.Scope> {
    const id = idOf(socket);
    const count = (change: number): void => {
      if (peer === undefined) return;
      const own = (this.#served.get(peer) ?? 0) + change;
      this.#total += change;
      if (own === 0) this.#served.delete(peer);
      else this.#served.set(peer, own);
    };
    return Effect.acquireRelease(
      Effect.sync(() => {
        this.#spare.delete(id);
        count(1);
      }),
      () =>
        Effect.sync(() => {
          if (this.#all.has(id)) this.#spare.add(id);
          count(-1);
        }),
    );
  }

  #forget(id: string): void {
    this.#all.delete(id);
    this.#spare.delete(id);
  }
}
