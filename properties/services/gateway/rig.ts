import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { onTestFinished } from "vitest";
import { listen } from "../../../src/http/listen.ts";
import { makeGateway } from "../../../src/http/verifier/gateway.ts";
import { type ProxyOptions, proxyTo } from "../../../src/http/verifier/proxy.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { loadWallet } from "../../bench/wallets.ts";
import { shell } from "../../support/cli.ts";
import { deployment } from "../../support/deployment.ts";
import { type Asking, ask, authorize } from "../../support/presenter.ts";
import { tempDir } from "../../support/temp.ts";

/** The origin of `openGateway`. */
export const ORIGIN = "https://service.example";

/** The gateway in this process, behind a gate that admits everyone as "the-pseudonym". */
export async function openGateway(upstream: string, options: ProxyOptions = {}, headers = {}, limits = {}) {
  const errors: string[] = [];
  const handler = makeGateway({
    gate: () => Effect.succeed({ _tag: "Admit", pseudonym: "the-pseudonym", headers }),
    upstream: proxyTo(upstream, (error) => errors.push((error as Error).message), options),
    ...{ origins: [ORIGIN], allowOrigins: [], publicPaths: [], warn: undefined },
  });
  const { value, close } = await acquire(
    Effect.tap(listen({ port: 0 }, { drainTimeout: 0, ...limits }), ({ handle }) =>
      handle(handler, { webSockets: true }),
    ),
  );
  onTestFinished(close);
  return { url: value.url, errors };
}

/** A CA with the member Alice, and a way to start `lara verifier serve` on its list. */
export async function site() {
  const deployed = await deployment();
  const alice = await deployed.client("alice");
  const wallet = await loadWallet(alice.wallet);
  const lara = shell();

  async function serve(flags = "") {
    const running = await lara.serve(
      `verifier serve --port 0 ${flags}`,
      "--ca-key",
      deployed.caKey,
      "--list",
      deployed.list,
    );
    const { url } = running;
    /** Sends a request with a presentation that was made for `origin`. */
    async function admitted(target: string, options: Asking = {}, origin = url) {
      const { method = "GET", ca, headers } = options;
      const authorization = await authorize(wallet, url, { origin, method, target }, { ca, headers });
      return ask(url, target, { ...options, headers: { ...headers, authorization } });
    }
    return { ...running, admitted };
  }
  return { ...deployed, alice, wallet, lara, serve };
}

/** Listens on loopback until the running test ends, and returns the port. */
export async function portOf(server: Server, host = "127.0.0.1"): Promise<number> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) =>
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket))),
  );
  await once(server.listen(0, host), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as AddressInfo).port;
}

/** A service that speaks whatever bytes it likes. Returns its origin. */
export const rawServer = async (serve: (socket: Socket) => void): Promise<string> =>
  `http://127.0.0.1:${await portOf(createServer(serve))}`;

/** A self-signed certificate for loopback, with its key, as files and as text. */
export function certificate(name = "test", algorithm = "ed25519") {
  const dir = tempDir();
  const [certFile, keyFile] = [join(dir, "tls.crt"), join(dir, "tls.key")];
  const words = `req -x509 -newkey ${algorithm} -nodes -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1,DNS:localhost`;
  execFileSync("openssl", [...words.split(" "), "-keyout", keyFile, "-out", certFile], { stdio: "ignore" });
  return { certFile, keyFile, cert: readFileSync(certFile, "utf8"), key: readFileSync(keyFile, "utf8") };
}

/** A service that answers each request with what it saw of it. */
export const mirror = ({ method, url, headers }, response) =>
  response.end(JSON.stringify({ method, url, headers }));
