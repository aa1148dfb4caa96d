// Node's `fetch` pools connections and TLS sessions across a whole process, which would link one
// authentication to the next. So each connection here has an agent of its own.
import http from "node:http";
import https from "node:https";
import { Readable } from "node:stream";
import type { Transport } from "./transport.ts";

function toResponse(incoming: http.IncomingMessage): Response {
  const headers = new Headers();
  for (let i = 0; i < incoming.rawHeaders.length; i += 2)
    headers.append(incoming.rawHeaders[i], incoming.rawHeaders[i + 1]);
  const status = incoming.statusCode ?? 0;
  if ([204, 205, 304].includes(status) || incoming.headers["content-length"] === "0") {
    incoming.resume();
    return new Response(null, { status, headers });
  }
  const strategy = new ByteLengthQueuingStrategy({ highWaterMark: 1 << 20 });
  return new Response(Readable.toWeb(incoming, { strategy }) as ReadableStream<Uint8Array>, {
    status,
    headers,
  });
}

/** HTTP/1.1 over `node:http`. `ca` replaces the system's trusted TLS certificates. */
export const nodeTransport = (options: { readonly ca?: string | undefined } = {}): Transport => ({
  connect() {
    let agent: http.Agent | undefined;
    return {
      send: (url, { method, headers, body }, signal) =>
        new Promise((resolve, reject) => {
          const { Agent, request } = url.protocol === "https:" ? https : http;
          agent ??= new Agent({
            keepAlive: true,
            maxCachedSessions: 0,
            ...(options.ca && { ca: options.ca }),
          });
          const length = body && { "content-length": String(body.length) };
          const outgoing = request(
            url,
            { method, headers: { ...headers, ...length }, agent, signal },
            (incoming) => {
              try {
                resolve(toResponse(incoming));
              } catch {
                outgoing.destroy(new Error("its answer is not valid HTTP"));
              }
            },
          );
          outgoing.on("error", reject).on("close", () => reject(new Error("it closed the connection")));
          outgoing.end(body);
        }),

      close() {
        if (agent === undefined) return;
        // A socket in use is destroyed when its response ends, as there is no room to keep it.
        agent.maxFreeSockets = 0;
        for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
      },
    };
  },
});
