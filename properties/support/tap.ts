import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Sends raw bytes to a server on loopback, and returns all that it says before it closes. */
export function sendRaw(url: string, bytes: string | Uint8Array): Promise<string> {
  return new Promise((resolve) => {
    let answer = "";
    const socket = connect(Number(new URL(url).port), "127.0.0.1", () => socket.write(bytes));
    socket.on("data", (data) => {
      answer += data.toString("latin1");
    });
    socket.on("error", () => {}).on("close", () => resolve(answer));
  });
}

/** A TCP relay on loopback that records what clients send on each connection. Set `to` before use. */
export async function tap() {
  const sockets = new Set<Socket>();
  const relay = { url: "", to: "", sent: [] as string[] };
  const server = createServer((client) => {
    const index = relay.sent.push("") - 1;
    const upstream = connect(Number(new URL(relay.to).port), "127.0.0.1");
    client.on("data", (data) => {
      relay.sent[index] += data.toString("latin1");
    });
    client.pipe(upstream).pipe(client);
    for (const socket of [client, upstream]) sockets.add(socket.on("error", () => client.destroy()));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  relay.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return relay;
}
