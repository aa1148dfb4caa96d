import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { FORWARD_AUTH_PATH, HEALTH_PATH } from "../../../src/http/routes.ts";
import { createClient } from "../../../src/library/client.ts";
import { certificate, mirror, portOf, site } from "../../services/gateway/rig.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { ask, authorize, begin } from "../../support/presenter.ts";
import { caddy, freePort, nginx, shipped } from "./programs.ts";

/** An address that only the client has, so that it can be looked for. */
const CLIENT = "127.0.0.77";

const PROXIES = {
  nginx: (port, { certFile, keyFile }, changes) =>
    nginx(
      shipped("nginx.conf", {
        "listen 443": `listen 127.0.0.1:${port}`,
        "server_name service.example": "server_name localhost",
        "service.example": `localhost:${port}`,
        "/etc/lara/tls/chain.pem": certFile,
        "/etc/lara/tls/key.pem": keyFile,
        ...changes,
      }),
      port,
    ),
  caddy: (port, { certFile, keyFile }, changes) =>
    caddy(
      shipped("Caddyfile", {
        "\nservice.example {": `\nhttps://localhost:${port} {\ntls ${certFile} ${keyFile}`,
        ...changes,
      }),
      port,
    ),
};

/** What each shipped configuration has that keeps a client's address from the service and the logs. */
const SAFEGUARDS = {
  nginx: { "error_log /dev/null emerg;": "", 'X-Forwarded-For ""': "X-Forwarded-For $remote_addr" },
  caddy: { "exclude http": "", "header_up -X-Forwarded-For": "" },
};

describe.each(Object.keys(PROXIES))("forward authentication with %s", (name) => {
  async function stack(changes = {}) {
    const [deployed, tls, port] = [await site(), certificate(), await freePort()];
    const url = `https://localhost:${port}`;
    const seen = [];
    const service = createServer(async (request, response) => {
      const { method, url: target, headers } = request;
      seen.push({ method, target, headers, length: (await buffer(request)).length });
      if (target === "/broken") response.destroy();
      else if (target === "/events")
        response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
      else if (target === "/own")
        response.writeHead(401, { "www-authenticate": "Basic" }).end("the service's");
      else response.end("hello");
    });
    new WebSocketServer({ server: service }).on("connection", (socket, { headers }) =>
      socket.send(headers["lara-pseudonym"]),
    );
    const verifier = await deployed.serve(`--origin ${url} --public /static`);
    const stop = await PROXIES[name](port, tls, {
      "127.0.0.1:8400": new URL(verifier.url).host,
      "127.0.0.1:3000": `127.0.0.1:${await portOf(service)}`,
      ...changes,
    });
    const options = { ca: tls.cert, localAddress: CLIENT, family: 4 };
    const credentials = (target, method = "GET") =>
      authorize(deployed.wallet, url, { origin: url, method, target }, options);
    const send = (target, headers = {}, more = {}) => ask(url, target, { ...options, headers, ...more });
    return { ...deployed, url, seen, verifier, stop, options, credentials, send };
  }

  test("a member's request arrives whole, with a pseudonym by which it is then revoked", async () => {
    const { url, seen, alice, ca, options, distribute, verifier } = await stack();
    const client = createClient({ wallet: alice.wallet, tlsCa: options.ca });
    const response = await client.fetch(`${url}/a%20b//c?d=%2F`, {
      method: "POST",
      body: new Uint8Array(5_000_000),
    });
    expect(await response.text()).toBe("hello");
    expect(seen).toMatchObject([{ method: "POST", target: "/a%20b//c?d=%2F", length: 5_000_000 }]);
    expect((await client.fetch(`${url}/quote/^GSPC|a`)).status).toBe(200);
    expect(await (await client.fetch(`${url}/own`)).text()).toBe("the service's");

    const { sequence } = await ca.revoke((await ca.trace(seen[0].headers["lara-pseudonym"])).name);
    await distribute();
    await expect
      .poll(async () => JSON.parse((await ask(verifier.url, HEALTH_PATH)).text).sequence, EVENTUALLY)
      .toBe(sequence);
    expect(await failureOf(client.fetch(url))).toMatchObject({ _tag: "Revoked" });
  });

  test("nobody else gets in, and nobody chooses a pseudonym", async () => {
    const { seen, credentials, send } = await stack();
    const forged = { "lara-pseudonym": "forged", lara_pseudonym: "forged", "remote-user": "forged" };
    const authorization = await credentials("/a");
    const lying = { ...forged, authorization, "x-forwarded-uri": "/a", "x-forwarded-method": "GET" };

    const page = await send("/", { ...forged, accept: "text/html" });
    expect(page).toMatchObject({ status: 401, text: expect.stringContaining("for members") });
    expect(page.headers["www-authenticate"].match(/Lara /g)).toHaveLength(1);
    expect((await send("/b", lying)).headers["www-authenticate"]).toContain('error="proof"');
    expect((await send("/a", lying, { method: "POST", body: "x" })).headers["www-authenticate"]).toContain(
      'error="proof"',
    );
    expect((await send(FORWARD_AUTH_PATH, lying)).status).toBe(404);
    for (const path of ["/static/../a", "/static/%2e%2e/a", "/static/..%2fa", `${HEALTH_PATH}/../../../a`]) {
      expect((await send(path)).status).toBeGreaterThanOrEqual(400);
    }
    expect(seen).toEqual([]);

    const hops = { connection: "lara-pseudonym, upgrade", upgrade: "h2c" };
    expect((await send("/a", { ...lying, ...hops })).status).toBe(200);
    expect((await send("/a", lying)).headers["www-authenticate"]).toContain('error="nonce"');
    expect((await send("/static/a", forged)).status).toBe(200);
    expect(seen.map(({ headers }) => headers["lara-pseudonym"] ?? "")).toEqual([
      expect.stringMatching(/^[\w-]{100,}$/),
      "",
    ]);
    expect(JSON.stringify(seen)).not.toMatch(/forged|presentation|h2c/);
  });

  test("events and WebSockets pass at once, and nothing passes while the verifier is down", async () => {
    const { url, seen, options, credentials, send, verifier } = await stack();
    const events = await begin(url, "/events", {
      ...options,
      headers: { authorization: await credentials("/events") },
    });
    expect(String(await once(events, "data"))).toBe("data: 1\n\n");
    events.destroy();
    const socket = new WebSocket(url.replace("http", "ws"), {
      ...options,
      headers: { authorization: await credentials("/") },
    });
    expect(String((await once(socket, "message"))[0])).toMatch(/^[\w-]{100,}$/);
    socket.terminate();

    const authorization = await credentials("/");
    verifier.child.kill("SIGKILL");
    await verifier.ended;
    expect((await send("/", { authorization })).status).toBeGreaterThanOrEqual(500);
    expect(seen).toHaveLength(1);
  });

  /** Where the client's address turns up, after a good request, a refused one and one that fails. */
  async function leaks(changes) {
    const { seen, credentials, send, stop, verifier } = await stack(changes);
    const told = { "x-forwarded-for": CLIENT, "x-real-ip": CLIENT, forwarded: `for=${CLIENT}` };
    for (const path of ["/", "/broken"])
      await send(path, { ...told, authorization: await credentials(path) });
    await send("/");
    expect(new Set(seen.map(({ target }) => target))).toEqual(new Set(["/", "/broken"]));
    return {
      service: JSON.stringify(seen).includes(CLIENT),
      logs: (await stop()).includes(CLIENT),
      verifier: verifier.output.stderr.includes("can tell who"),
    };
  }

  test("the client's address reaches neither the service, the verifier nor a log", async () => {
    expect(await leaks({})).toEqual({ service: false, logs: false, verifier: false });
  });

  test("control: without the safeguards it does", async () => {
    expect(await leaks(SAFEGUARDS[name])).toMatchObject({ service: true, logs: true });
  });
});

test.each([false, true])("behind nginx with Debian's proxy_params (--strip-addresses: %s)", async (strip) => {
  const [{ serve, wallet }, port] = [await site(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const gateway = await serve(
    `--origin ${url} --upstream ${await httpServer(mirror)} ${strip ? "--strip-addresses" : ""}`,
  );
  await nginx(
    `server { listen 127.0.0.1:${port}; location / { include /etc/nginx/proxy_params; proxy_pass ${gateway.url}; } }`,
    port,
  );
  const authorization = await authorize(wallet, url, { origin: url, method: "GET", target: "/" });
  const { status, text } = await ask(url, "/", { localAddress: CLIENT, headers: { authorization } });
  gateway.child.kill();
  const warnings = (await gateway.ended).stderr.match(/can tell who/g) ?? [];
  expect([status, text.includes(CLIENT), warnings.length]).toEqual(strip ? [200, false, 0] : [200, true, 1]);
});
