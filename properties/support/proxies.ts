// For tests of proxies: nothing here lets a name be resolved, or a connection leave loopback.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Every variable that could choose a proxy, unset. */
export const NO_PROXIES = Object.fromEntries(
  ["http_proxy", "https_proxy", "all_proxy", "no_proxy", "node_use_env_proxy"]
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => [name, ""]),
);

/** The exit code of a process under `NO_LOOKUPS` that tried to resolve a name. */
export const LOOKED_UP = 99;

const guard = `import dns from "node:dns"; const { lookup } = dns;
dns.lookup = (name, ...rest) => (/^(localhost|127.0.0.1)$/.test(name) ? lookup(name, ...rest) : process.exit(${LOOKED_UP}));`;

/** An environment in which Node ends rather than ask a resolver for anything but loopback. */
export const NO_LOOKUPS = {
  ...NO_PROXIES,
  NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(guard)}`,
};

/** A SOCKS5 server that, as Tor does, takes any login. It joins every name to the loopback port `to`. */
export async function recordingSocks() {
  const socks = { url: "", to: 0, asked: [] as Array<{ login: string; name: string; port: number }> };
  const sockets = new Set<Socket>();
  const server = createServer(async (client) => {
    sockets.add(client.on("error", () => {}));
    const next = (): Promise<Buffer> => new Promise((resolve) => client.once("data", resolve));
    await next();
    client.write(Buffer.of(5, 2));
    const login = (await next()).toString("hex");
    client.write(Buffer.of(1, 0));
    const request = await next();
    const name = request[3] === 3 ? request.toString("latin1", 5, 5 + request[4]) : "an address";
    socks.asked.push({ login, name, port: request.readUInt16BE(request.length - 2) });
    const far = connect(socks.to, "127.0.0.1", () => {
      client.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
      client.pipe(far).pipe(client);
    });
    sockets.add(far.on("error", () => client.end(Buffer.of(5, 5, 0, 1, 0, 0, 0, 0, 0, 0))));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  socks.url = `socks5h://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return socks;
}
