// What the gateway changes of a message, and what it leaves.
import { createServer } from "node:http";
import { describe, expect, test } from "vitest";
import { relocate } from "../../../src/http/relocate.ts";
import { httpServer } from "../../support/deployment.ts";
import { ask } from "../../support/presenter.ts";
import { sendRaw } from "../../support/tap.ts";
import { mirror, ORIGIN, openGateway, portOf, rawServer } from "./rig.ts";

const seen = async (url, path, options = {}) => JSON.parse((await ask(url, path, options)).text);
const allOf = (names, value) => Object.fromEntries(names.map((name) => [name, value]));

test("credentials, forged identities and hop-by-hop headers never reach the service", async () => {
  const upstream = await httpServer(mirror);
  const { url } = await openGateway(upstream);
  const withheld = [
    ...["Lara-Pseudonym", "lara_pseudonym", "X-Lara-Client", "X-Forwarded-User", "X-Forwarded-Email"],
    ...["X-Auth-Request-User", "Remote_User", "Authorization", "Proxy-Authorization", "X-Original-URL"],
    ...["Keep-Alive", "Proxy-Connection", "TE", "Upgrade", "X-Named"],
  ];
  const headers = {
    ...allOf(withheld, "x"),
    connection: "close, lara-pseudonym, X-NAMED",
    accept: "text/plain",
  };
  expect(await seen(url, "//a/%2e?b=c", { headers })).toEqual({
    method: "GET",
    url: "//a/%2e?b=c",
    headers: {
      ...{ host: new URL(upstream).host, connection: "keep-alive", via: "1.1 lara" },
      ...{ accept: "text/plain", "lara-pseudonym": "the-pseudonym" },
    },
  });
});

test("the service's hop-by-hop headers stop here, and its others merge with ours", async () => {
  const theirs = [
    ...[
      "Connection: x-named",
      "X-Named: 1",
      "Keep-Alive: timeout=99",
      "Proxy-Authenticate: Basic",
      "Upgrade: h2",
    ],
    ...["Vary: Accept, Origin", "Access-Control-Allow-Origin: *", "Access-Control-Expose-Headers: ETag"],
    ...["Set-Cookie: a=1", "Set-Cookie: b=2", "Date: then", "Content-Length: 0"],
  ];
  const upstream = await rawServer((socket) =>
    socket.end(`HTTP/1.1 200 OK\r\n${theirs.join("\r\n")}\r\n\r\n`),
  );
  const ours = {
    vary: "origin",
    "access-control-allow-origin": "https://app.example",
    "access-control-expose-headers": "*",
  };
  expect((await ask((await openGateway(upstream, {}, ours)).url, "/")).headers).toEqual({
    ...{ ...ours, vary: "origin, Accept", "access-control-expose-headers": "*, ETag" },
    ...{ "set-cookie": ["a=1", "b=2"], date: "then", "content-length": "0", connection: "close" },
  });
});

test("`stripAddresses` removes every header with an address, however it is spelled", async () => {
  const names = [
    ...["X-Forwarded-For", "x_forwarded_for", "X-Real-IP", "Forwarded", "True-Client-IP", "CF-Connecting-IP"],
    ...[
      "CF-Connecting-IPv6",
      "CF-IPCountry",
      "X-Client-IP",
      "Client-IP",
      "Fastly-Client-IP",
      "X-Cluster-Client-IP",
    ],
    ...[
      "X-Original-Forwarded-For",
      "X-Envoy-External-Address",
      "CloudFront-Viewer-Address",
      "X-Azure-ClientIP",
    ],
    ...["X-Remote-Addr", "Forwarded-For", "X-Forwarded", "X-Real-Port", "Via"],
  ];
  const headers = { ...allOf(names, "192.0.2.7"), "x-zip": "kept", "x-forwarded-proto": "https" };
  const upstream = await httpServer(mirror);
  const through = async (options) =>
    (await seen((await openGateway(upstream, options)).url, "/", { headers })).headers;
  const addressed = (found) => Object.keys(found).filter((name) => found[name].includes("192.0.2.7"));
  const stripped = await through({ stripAddresses: true });
  expect(addressed(stripped)).toEqual([]);
  expect(stripped).toMatchObject({ "x-zip": "kept", "x-forwarded-proto": "https" });
  expect(addressed(await through({}))).toHaveLength(names.length);
});

test("a request that two servers could read differently goes no further", async () => {
  let requests = 0;
  const { url } = await openGateway(
    await httpServer((_request, response) => response.end(String(++requests))),
  );
  const status = async (head) =>
    (await sendRaw(url, `${head}\r\nConnection: close\r\n\r\n0\r\n\r\n`)).slice(9, 12);
  expect(await status("POST / HTTP/1.1\r\nHost: a\r\nHost: b\r\nContent-Length: 5")).toBe("400");
  expect(await status("POST / HTTP/1.0\r\nTransfer-Encoding: chunked")).toBe("400");
  expect(await status("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: gzip, chunked")).toBe("501");
  expect(requests).toBe(0);
});

test("Max-Forwards counts down, and a whole URL as the target is its path", async () => {
  const { url } = await openGateway(await httpServer(mirror));
  const options = (hops) => ({ method: "OPTIONS", headers: { "max-forwards": hops } });
  expect((await seen(url, "/", options(3))).headers["max-forwards"]).toBe("2");
  expect((await ask(url, "/", options(0))).status).toBe(204);
  expect((await seen(url, `${ORIGIN}/a?b`)).url).toBe("/a?b");
});

test("an upstream may have an IPv6 address and a prefix, which no path leaves", async () => {
  const port = await portOf(createServer(mirror), "::1");
  const { url } = await openGateway(`http://[::1]:${port}/app/`);
  expect(await seen(url, "/a%2Fb?c=../..")).toMatchObject({
    url: "/app/a%2Fb?c=../..",
    headers: { host: `[::1]:${port}` },
  });
  for (const path of ["/../admin", "/%2e%2e/admin", "/a/..%2f..%2fadmin"])
    expect((await ask(url, path)).status).toBe(400);
});

describe("redirects", () => {
  test.each([
    ...["/login", "next", "../up", "?page=2", "#top", "", "//elsewhere.example/", "mailto:a@b"].map(
      (same) => ["", same, same],
    ),
    ...["https://my app/", "http://[", "/caf\xc3\xa9", "http://app:30001/", "http://app/"].map((same) => [
      "",
      same,
      same,
    ]),
    ["", "http://app:3000", `${ORIGIN}/`],
    ["", "HTTP://APP:3000/x?y#z", `${ORIGIN}/x?y#z`],
    ["", "https://app:3000/x", `${ORIGIN}/x`],
    ["", "//app:3000/caf\xc3\xa9", `${ORIGIN}/caf%C3%A9`],
    ["", "http://app:3000@evil.example/", "http://app:3000@evil.example/"],
    ["/app", "next", "next"],
    ["/app", "/app/login", `${ORIGIN}/login`],
    ["/app", "/app?x", `${ORIGIN}/?x`],
    ["/app", "/apple", "/apple"],
    ["/app", "../../app/x", `${ORIGIN}/x`],
    ["/app", "/app//evil.example", `${ORIGIN}//evil.example`],
  ])("under %j, %j becomes %j", (prefix, location, expected) => {
    expect(relocate(location, "/a/b?c", { inner: `http://app:3000${prefix}`, outer: ORIGIN })).toBe(expected);
  });

  test.each([false, true])(
    "one that is built from Host lands at the origin (preserveHost: %s)",
    async (preserveHost) => {
      const upstream = await httpServer(({ headers: { host } }, response) =>
        response
          .writeHead(302, { location: `http://${host}/login`, refresh: `0; url=http://${host}/later`, host })
          .end(),
      );
      expect((await ask((await openGateway(upstream, { preserveHost })).url, "/")).headers).toMatchObject({
        location: `${ORIGIN}/login`,
        refresh: `0; url=${ORIGIN}/later`,
        host: new URL(preserveHost ? ORIGIN : upstream).host,
      });
    },
  );
});
