// Node hands a request for an upgrade to a separate event, with a bare socket and its body unread. Here a
// request for a WebSocket gets a response like any other, and a request for any other upgrade is an ordinary one.
import { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { opensWebSocket } from "./hop.ts";

/** A request that Node takes for an upgrade only if it opens a WebSocket. Node 20 has no option for this. */
export class WebSocketOrPlain extends IncomingMessage {
  declare private asked: boolean;

  get upgrade(): boolean {
    return this.asked && (this.method === "CONNECT" || opensWebSocket(this));
  }

  set upgrade(asked: boolean) {
    this.asked = asked;
  }
}

/** The response to the request of an `upgrade` event. Any status but 101 ends the connection. */
export function responseTo(
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): ServerResponse | undefined {
  const response = new ServerResponse(request);
  const refused = (): boolean => response.statusCode !== 101;
  socket.on("error", () => {}).on("timeout", () => socket.destroy());
  try {
    response.assignSocket(socket);
  } catch {
    // It was pipelined behind a request that is not answered yet.
    socket.destroy();
    return undefined;
  }
  socket.unshift(head);
  socket.on("drain", () => response.emit("drain")).on("end", () => refused() && socket.destroy());
  response.shouldKeepAlive = false;
  return response.on("finish", () => refused() && socket.destroySoon());
}
