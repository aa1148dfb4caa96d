import dns from "node:dns";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { routing } from "../../../src/http/client/proxies.ts";
import { createClient } from "../../../src/library/client.ts";
import { deployment, httpServer } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { freePort } from "../../support/port.ts";
import { recordingSocks } from "../../support/proxies.ts";

describe("the choice of a proxy, which connects to nothing", () => {
  const portFor = (url, env, options: object = { envProxy: true }) =>
    routing(options, env)(new URL(url))?.port;
  const all = { ALL_PROXY: "socks5h://127.0.0.1:1" };

  test.each([
    ["https://a.test", all, 1],
    ["http://a.test", all, 1],
    ["https://a.test", { ...all, HTTPS_PROXY: "127.0.0.1:2" }, 2],
    ["https://a.test", { https_proxy: "http://127.0.0.1:80/", HTTPS_PROXY: "127.0.0.1:2" }, 80],
    ["https://a.test", { ...all, https_proxy: "" }, 1],
    ["https://a.test", { https_proxy: "SOCKS5://[::1]" }, 1080],
    ["http://a.test", { http_proxy: "localhost:3" }, 3],
    ["http://a.test", { HTTP_PROXY: "localhost:3", https_proxy: "localhost:2" }, undefined],
    ["http://127.0.0.2:9", all, undefined],
    ["https://localhost", all, undefined],
    ["https://[::1]", all, undefined],
    ["https://localhost.a.test", all, 1],
    ["https://a.test", { ...all, NO_PROXY: "*" }, undefined],
    ["https://www.a.test.", { ...all, no_proxy: "b.test, A.test" }, undefined],
    ["https://a.test", { ...all, no_proxy: ".a.test" }, undefined],
    ["https://ba.test", { ...all, no_proxy: "a.test,,*,." }, 1],
    ["https://192.0.2.7", { ...all, no_proxy: "192.0.2.0/29" }, undefined],
    ["https://192.0.2.8", { ...all, no_proxy: "192.0.2.0/29,2.8,a.test" }, 1],
    ["https://[2001:db8::1]", { ...all, no_proxy: "2001:db8::/32" }, undefined],
  ])("%s with %j", (url, env, port) => expect(portFor(url, env)).toBe(port));

  test("the library reads the environment only if Node would", () => {
    const env = { HTTP_PROXY: "localhost:3" };
    expect(portFor("https://a.test", all, {})).toBeUndefined();
    expect(portFor("http://a.test", { ...env, NODE_USE_ENV_PROXY: "1" }, {})).toBe(3);
    expect(portFor("http://a.test", { ...env, NODE_OPTIONS: "--use-env-proxy" }, {})).toBe(3);
    expect(portFor("http://a.test", { ...env, NODE_USE_ENV_PROXY: "0" }, {})).toBeUndefined();
  });

  test("a proxy that is given has no exceptions", () => {
    expect(portFor("http://127.0.0.1:9", { no_proxy: "*" }, { proxy: "socks5h://127.0.0.1:4" })).toBe(4);
  });

  test.each([
    "",
    " ",
    "socks4://u:hunter2@h:1",
    "socks5h://",
    "http://u:hunter2@h:99999",
    "http://u:hunter2/x@h",
    "u:%zz@h",
  ])("%j is refused, and not repeated", (proxy) => {
    expect(() => createClient({ wallet: "none", proxy })).toThrow(/^`proxy` is not a usable proxy; [^@]*$/);
    if (proxy) expect(() => portFor("https://a.test", { ALL_PROXY: proxy })).toThrow(/^ALL_PROXY is not/);
  });

  test("an onion service needs a proxy, and plain HTTP one on this machine", () => {
    for (const url of ["http://a.onion", "https://www.a.ONION."]) {
      expect(() => portFor(url, {})).toThrow("only through Tor");
      expect(() => portFor(url, { ...all, no_proxy: "*" })).toThrow("only through Tor");
    }
    const proxy = "socks5h://tor.test:9050";
    expect(() => portFor("http://a.onion", {}, { proxy })).toThrow("plain HTTP");
    expect(portFor("http://a.onion", {}, { proxy, insecureHttp: true })).toBe(9050);
  });
});

test("an onion name goes to the proxy alone, with a fresh login for each attempt", async () => {
  const { lookup } = dns;
  const names = [];
  const spy = vi.spyOn(dns, "lookup").mockImplementation((name, ...rest) => {
    if (name === "127.0.0.1") return lookup(name, ...rest);
    names.push(name);
    return rest.at(-1)(new Error("no name is resolved in this test"));
  });
  onTestFinished(() => spy.mockRestore());

  const [site, socks] = [await deployment(), await recordingSocks()];
  const alice = await site.client("alice", 4, { proxy: socks.url });
  socks.to = Number(new URL((await site.verifier({ origin: "http://lara.onion" })).url).port);
  for (const _ of [1, 2, 3]) expect((await alice.fetch("http://lara.onion/")).status).toBe(200);
  expect(socks.asked).toMatchObject(new Array(3).fill({ name: "lara.onion", port: 80 }));
  expect(new Set(socks.asked.map(({ login }) => login)).size).toBe(3);
  expect(names).toEqual([]);
});

test("a proxy that fails never means a direct connection, nor a verifier that misbehaved", async () => {
  const { wallet } = await (await deployment()).client("alice");
  let reached = 0;
  const url = await httpServer((_request, response) => response.end(String(reached++)));
  const saying = async (words) => {
    const server = createServer((socket) =>
      socket.on("error", () => {}).once("data", () => words && socket.end(words)),
    );
    onTestFinished(() => void server.close());
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    return server.address().port;
  };
  const ports = [
    await freePort(),
    await saying("HTTP/1.1 404 No\r\n\r\n"),
    await saying(Buffer.of(5, 255)),
    await saying(""),
  ];
  for (const proxy of ports.flatMap((port) =>
    ["socks5h", "http"].map((kind) => `${kind}://u:hunter2@127.0.0.1:${port}`),
  )) {
    const failure = await failureOf(createClient({ wallet, proxy, stepTimeout: 0.2 }).fetch(url));
    expect(failure).toMatchObject({
      _tag: "Unavailable",
      message: expect.stringMatching(/the proxy at|took more/),
    });
    expect(failure.message).not.toContain("hunter2");
  }
  expect(reached).toBe(0);
  await failureOf(createClient({ wallet }).fetch(url));
  expect(reached).toBe(1);
});
