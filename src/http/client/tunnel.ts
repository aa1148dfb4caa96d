// A connection through a proxy, which is handed the server's name, never its address.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { connect, isIP, type Socket } from "node:net";
import { printable, Unavailable } from "../../base/errors.ts";
import { bareHost, portOf } from "../url.ts";
import type { ProxyServer } from "./proxies.ts";

async function throughSocks(proxy: ProxyServer, url: URL, signal: AbortSignal): Promise<Socket> {
  // Tor keeps streams with different logins on different circuits. Other proxies ignore what they do not need.
  const { user, password } = proxy.login ?? { user: "lara", password: randomBytes(16).toString("hex") };
  const { SocksClient } = await import("socks");
  // The library cannot be interrupted, but its socket can be closed.
  const socket = connect({ host: proxy.host, port: proxy.port, noDelay: true }).on("error", () => {});
  const close = (): void => void socket.destroy();
  signal.addEventListener("abort", close);
  try {
    await once(socket, "connect", { signal });
    await SocksClient.createConnection({
      command: "connect",
      existing_socket: socket,
      proxy: { type: 5, host: proxy.host, port: proxy.port, userId: user, password },
      destination: { host: bareHost(url), port: portOf(url) },
      timeout: 2 ** 31 - 1,
    });
    return socket;
  } catch (error) {
    close();
    throw error;
  }
}

async function throughConnect(proxy: ProxyServer, url: URL, signal: AbortSignal): Promise<Socket> {
  const { kind, host, port, login } = proxy;
  const path = `${url.hostname}:${portOf(url)}`;
  const basic = login && Buffer.from(`${login.user}:${login.password}`).toString("base64");
  const request = (kind === "https" ? https : http).request({
    ...{ host, port, path, signal, method: "CONNECT", agent: false },
    // Or Node would expect the proxy's certificate to be for the name in `Host`.
    servername: isIP(host) ? "" : host,
    headers: {
      host: path,
      connection: "keep-alive",
      ...(basic && { "proxy-authorization": `Basic ${basic}` }),
    },
  });
  const [{ statusCode = 0 }, socket] = (await once(request.end(), "connect")) as [
    http.IncomingMessage,
    Socket,
  ];
  if (statusCode >= 200 && statusCode < 300) return socket.setNoDelay();
  socket.destroy();
  throw new Error(`it answered with status ${statusCode}`);
}

/** A socket to `url`'s host and port. It fails with `Unavailable`, so that no proxy passes for a verifier. */
export const tunnel = (proxy: ProxyServer, url: URL, signal: AbortSignal): Promise<Socket> =>
  (proxy.kind === "socks" ? throughSocks : throughConnect)(proxy, url, signal).catch((error) => {
    const cause = printable(error.message || error.code || "unknown cause");
    throw new Unavailable({
      message: `the proxy at ${proxy.host}, port ${proxy.port}, did not connect us to ${url.origin}: ${cause}`,
    });
  });
