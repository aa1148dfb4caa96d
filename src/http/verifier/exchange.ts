// One request's life at the service: sending, waiting, sending again, and every way to end.
import type { ClientRequest, IncomingMessage, ServerResponse } from "node:http";
import { hasBody, opensWebSocket } from "../hop.ts";
import { breakOff, type Edit, relayBody, relayInterim, relayResponse, relayWebSocket } from "../relay.ts";
import { send } from "./middleware.ts";
import { type Reply, text } from "./replies.ts";

/** How to carry out an exchange. Times are in seconds. */
export interface Plan {
  /** Begins the request to the service. `again` asks for a new connection, after a pooled one has failed. */
  open(again: boolean): ClientRequest;
  /** For the request's trailers. */
  readonly scrub: Edit;
  /** For the response's headers and trailers. */
  readonly edit: Edit;
  /** For the service to begin its response, from the last that it took of the request. */
  readonly timeout: number;
  /** For the whole exchange. */
  readonly maxStream: number | undefined;
  /** Hears of a failure that is the service's. */
  onError(error: unknown): void;
}

const BAD_GATEWAY = text(502, "the service behind the verifier did not answer");
const TIMED_OUT = text(504, "the service behind the verifier did not answer in time");

/** Relays a request and its response. Whatever either side does, nothing is thrown and nothing is left open. */
export function exchange(request: IncomingMessage, response: ServerResponse, plan: Plan): void {
  let outgoing: ClientRequest | undefined;
  let over = false;

  function end(): void {
    over = true;
    clearTimeout(silence);
    clearTimeout(limit);
    outgoing?.destroy();
  }

  function fail(error: unknown, answer: Reply = BAD_GATEWAY): void {
    if (over) return;
    end();
    if (error !== undefined) plan.onError(error);
    if (response.headersSent) breakOff(response);
    else send(response, answer);
  }

  function guarded(step: () => void): void {
    try {
      if (!over) step();
    } catch (error) {
      fail(error);
    }
  }

  const silence = setTimeout(() => {
    // While the service is waiting for more of the request, the silence is the client's.
    const waiting =
      !request.complete && outgoing?.socket?.connecting === false && !outgoing.writableNeedDrain;
    if (waiting) silence.refresh();
    else fail(new Error(`it did not answer within ${plan.timeout} s`), TIMED_OUT);
  }, 1000 * plan.timeout);
  const limit = plan.maxStream
    ? setTimeout(() => fail(undefined, TIMED_OUT), 1000 * plan.maxStream)
    : undefined;
  response.on("close", end);

  function attempt(again: boolean): void {
    const sent = plan.open(again);
    let incoming: IncomingMessage | undefined;
    outgoing = sent;
    sent.maxHeadersCount = 0;
    const retry = (): void => {
      sent.destroy();
      guarded(() => attempt(true));
    };
    const lost = (error: NodeJS.ErrnoException): void => {
      if (sent !== outgoing || incoming?.complete) return;
      // A service that refuses an upload may reset the connection right behind its answer.
      if (incoming && error.code === "ECONNRESET" && hasBody(request) && Number(incoming.statusCode) >= 400)
        return;
      if (!incoming && sent.reusedSocket) retry();
      else fail(error);
    };

    sent.on("error", lost);
    sent.on("close", () => incoming ?? lost(new Error("it closed the connection")));
    sent.on("information", (interim) =>
      guarded(() => {
        silence.refresh();
        relayInterim(interim, response, plan.edit);
      }),
    );
    sent.on("response", (from) => {
      // Some servers say this as they close an idle connection, and it has crossed with our request.
      if (from.statusCode === 408 && sent.reusedSocket) return retry();
      incoming = from;
      clearTimeout(silence);
      from.on("close", () => from.complete || fail(new Error("its response broke off")));
      guarded(() => relayResponse(from, response, plan.edit));
    });
    if (opensWebSocket(request)) {
      sent.on("upgrade", (from, socket, head) => {
        if (incoming || over) return void socket.destroy();
        incoming = from;
        clearTimeout(silence);
        guarded(() => relayWebSocket(from, socket, head, response, plan.edit));
      });
    }

    if (!hasBody(request)) return void sent.end();
    relayBody(request, sent, plan.scrub);
    request.on("data", () => incoming ?? (over || silence.refresh()));
  }

  guarded(() => attempt(false));
}
