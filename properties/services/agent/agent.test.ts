import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { startAgent } from "../../../adversary/attacks/member-tools.ts";
import { WELL_KNOWN } from "../../../src/http/routes.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { freePort } from "../../support/port.ts";
import { sendRaw } from "../../support/tap.ts";

async function agentAt(wallet, url, options = {}) {
  const agent = await startAgent(wallet, url, options);
  onTestFinished(agent.close);
  const open = (path, headers = {}, method = "GET") =>
    httpRequest(agent.value, { path, headers, method, agent: false });
  async function ask(...args: Parameters<typeof open>) {
    const [answer] = await once(open(...args).end(), "response");
    return {
      status: answer.statusCode,
      headers: answer.headers,
      body: (await buffer(answer)).toString("latin1"),
    };
  }
  return { own: agent.value, open, ask };
}

/** An agent in front of a verifier in front of `service`. */
async function scene(
  service = (_request, response, _origin) => response.end(),
  options = {},
  pseudonyms = 32,
) {
  const site = await deployment();
  const alice = await site.client("alice", pseudonyms);
  const [seen, paths] = [[], []];
  const verifier = await site.verifier({}, (request, response) => {
    paths.push(request.url);
    if (request.url.startsWith(WELL_KNOWN)) return undefined;
    verifier.middleware(request, response, () => {
      seen.push(request);
      service(request, response, verifier.url);
    });
    return new Promise(() => {});
  });
  return {
    site,
    alice,
    seen,
    paths,
    service: verifier.url,
    ...(await agentAt(alice.wallet, verifier.url, options)),
  };
}

const PAGE = { "sec-fetch-site": "none", "sec-fetch-dest": "document", accept: "text/html,image/avif" };

test("each request has its own pseudonym and connection, its exact target, and nothing that links it", async () => {
  const { ask, seen, own, service } = await scene();
  const linking =
    `cookie authorization user-agent accept-language accept-encoding if-none-match if-modified-since
    if-match if-range range sec-ch-ua sec-ch-ua-platform device-memory dpr viewport-width downlink ect rtt save-data dnt
    sec-gpc priority cache-control x-forwarded-for forwarded via from traceparent proxy-authorization`.split(
      /\s+/,
    );
  const headers = {
    ...Object.fromEntries(linking.map((name) => [name, "me"])),
    ...PAGE,
    referer: `${own}/last`,
  };
  await ask("//a/../^b|?", headers);
  await ask(
    "/",
    { "x-b": "Z\xc3\xbcrich", "if-match": '"1"', accept: "application/json", origin: own },
    "DELETE",
  );

  const sent = seen.map(({ headers: { authorization, host, connection, ...rest } }) => Object.entries(rest));
  expect(sent).toEqual([
    [["accept", "text/html,*/*;q=0.8"]],
    Object.entries({
      accept: "application/json",
      "if-match": '"1"',
      origin: service,
      "x-b": "Z\xc3\xbcrich",
    }),
  ]);
  expect(seen[0].url).toBe("//a/../^b|?");
  expect(seen[0].lara.pseudonym).not.toBe(seen[1].lara.pseudonym);
  expect(seen[0].socket).not.toBe(seen[1].socket);
});

test("the program is given nothing to remember or to report to", async () => {
  const planted =
    `set-cookie strict-transport-security alt-svc nel report-to reporting-endpoints accept-ch critical-ch
    link speculation-rules content-security-policy-report-only access-control-allow-origin www-authenticate
    cache-control referrer-policy clear-site-data lara-agent`.split(/\s+/);
  const { ask } = await scene((_request, response) => {
    for (const name of planted) response.setHeader(name, "bait");
    response
      .setHeader("content-security-policy", "img-src 'none'; report-uri /bait")
      .setHeader("x-total", "3")
      .end();
  });
  const { headers } = await ask("/", PAGE);
  expect(JSON.stringify(headers)).not.toContain("bait");
  expect(headers).toMatchObject({ "x-total": "3", "cache-control": "no-store" });
  expect(headers["content-security-policy"]).toMatch(/^default-src 'self'.*, img-src 'none';$/);
});

test("with cookies kept, a browser returns only those that the service set", async () => {
  const { ask, seen } = await scene(
    (_request, response) => response.setHeader("set-cookie", "id=1; Domain=a.test; HttpOnly").end(),
    { keepCookies: true },
  );
  expect((await ask("/", PAGE)).headers["set-cookie"]).toEqual(["id=1; HttpOnly"]);
  await ask("/", { ...PAGE, cookie: "notebook=alice; id=other; id=1" });
  await ask("/", { cookie: "chosen=1" });
  expect(seen.map(({ headers }) => headers.cookie)).toEqual([undefined, "id=1", "chosen=1"]);
});

test("nothing is spent or sent for a foreign host or another site", async () => {
  const { ask, paths, own } = await scene();
  const { port } = new URL(own);
  for (const [reason, headers] of [
    ["other-host", { host: `rebound.test:${port}` }],
    ["other-host", { host: `127.0.0.1.rebound.test:${port}` }],
    ["other-host", { host: "127.0.0.1:1" }],
    ["other-site", { "sec-fetch-site": "cross-site" }],
    ["other-site", { "sec-fetch-site": "same-site" }],
    ["other-site", { origin: "http://127.0.0.1:1" }],
    ["other-site", { origin: "null" }],
    ["other-site", { referer: `${own}0/` }],
    ["other-site", { origin: "https://other.test", connection: "upgrade", upgrade: "websocket" }],
    ["unasked", { ...PAGE, "sec-purpose": "prefetch" }],
    ["unasked", { "sec-fetch-site": "same-origin", "service-worker": "script" }],
  ]) {
    expect(await ask("/", headers)).toMatchObject({ status: 403, headers: { "lara-agent": reason } });
  }
  expect((await ask("http://other.test/")).status).toBe(403);
  expect(await sendRaw(own, "GET / HTTP/1.0\r\n\r\n")).toMatch(/^HTTP\/1.1 403/);
  expect((await ask(`${WELL_KNOWN}challenge`)).status).toBe(404);
  expect(paths).toEqual([]);
  expect(
    (await ask("/", { host: `LOCALHOST:${port}`, origin: "null", "sec-fetch-site": "same-origin" })).status,
  ).toBe(200);
});

test("a redirect stays at the agent, or is not made", async () => {
  let location: string;
  const { ask, own, service } = await scene((_request, response) =>
    response.writeHead(302, { location }).end(),
  );
  for (const [given, path] of [
    ["next?a#b", "/dir/next?a#b"],
    [`${service}/x`, "/x"],
    [`${service.replace("http", "https")}//other.test`, "//other.test"],
    ["/Z\xc3\xbcrich", "/Z%C3%BCrich"],
  ]) {
    location = given;
    expect(await ask("/dir/page")).toMatchObject({ status: 302, headers: { location: own + path } });
  }
  for (location of [
    "https://other.test/<b>",
    "//other.test",
    "/\\other.test",
    `${service}@other.test/`,
    "file:///x",
    "http://a b/",
  ]) {
    const { status, headers, body } = await ask("/", PAGE);
    expect([status, headers["lara-agent"], headers.location]).toEqual([502, "elsewhere", undefined]);
    expect(body).not.toMatch(/<b>|<a /);
  }
});

test("a page's links stay at the agent however it is cut, and its other bytes do not change", async () => {
  const page = (service, other) =>
    `<!DOCTYPE html><style>a{background:url(${service}/s)}</style><!-- c --></><A class=x href="${service}/a?b&#38;c" title=\xe9>` +
    `\r\n${service}/text\xff\0</a><a href=rel><img srcset="${service}/1 1x"><a href="${other}">` +
    `<meta http-equiv=Refresh content="1; url=${service}/r"><textarea><a href="SERVICE/kept"></textarea><b `;
  const { ask, own, service } = await scene(async (request, response, origin) => {
    response.setHeader("content-type", "text/html");
    const bytes = page(origin, "&#104;ttps://other.test/x").replace("SERVICE", origin);
    for (const piece of request.url === "/cut" ? bytes : [bytes]) {
      await new Promise((resolve) => response.write(piece, "latin1", resolve));
    }
    response.end();
  });
  const wanted = page(own, `${own}${WELL_KNOWN}elsewhere?https%3A%2F%2Fother.test%2Fx`)
    .replace("SERVICE", service)
    .replace(`${own}/text`, `${service}/text`);
  for (const path of ["/", "/cut"]) expect((await ask(path, PAGE)).body).toBe(wanted);
  expect((await ask("/")).body).not.toContain(own);
});

test("bodies stream both ways, and a program that hangs up ends the request", async () => {
  const { open, seen } = await scene((request, response) => request.pipe(response));
  const request = open("/", {}, "POST").on("error", () => {});
  request.write("one");
  const [answer] = await once(request, "response");
  expect(String(await once(answer, "data"))).toBe("one");
  request.write("two");
  expect(String(await once(answer, "data"))).toBe("two");
  request.destroy();
  await expect.poll(() => seen[0].socket.destroyed, EVENTUALLY).toBe(true);
  expect(seen[0].complete).toBe(false);
});

test("an early answer reaches the program, and a body that breaks off is broken off", async () => {
  const { open, ask } = await scene((request, response) => {
    if (request.method === "PUT") response.writeHead(413, { connection: "close" }).end("too large");
    else response.setHeader("content-type", "text/html").write("<p>half", () => response.destroy());
  });
  const [answer] = await once(open("/", {}, "PUT").end(Buffer.alloc(1 << 24)), "response");
  expect([answer.statusCode, String(await buffer(answer))]).toEqual([413, "too large"]);
  for (const headers of [{}, PAGE]) await expect(ask("/", headers)).rejects.toThrow();
});

test("each refusal has its page and status, and no request is sent twice", async () => {
  const { ask, site, alice, seen } = await scene(
    (_request, response) => response.writeHead(401, { "www-authenticate": 'Lara error="stale"' }).end(),
    {},
    1,
  );
  const refusal = (status, reason, words) => ({
    status,
    headers: { "lara-agent": reason },
    body: expect.stringContaining(words),
  });
  expect(await ask("/", {}, "POST")).toMatchObject(refusal(503, "unavailable", "was not sent again"));
  expect(seen).toHaveLength(1);
  expect(await ask("/", PAGE)).toMatchObject(
    refusal(429, "out-of-pseudonyms", "<h1>You are out of pseudonyms"),
  );

  const liar = await agentAt(alice.wallet, await httpServer((_request, response) => response.end()));
  expect(await liar.ask("/")).toMatchObject(refusal(502, "misbehaved", "may not be a LARA verifier"));
  const absent = `127.0.0.1:${await freePort()}`;
  const down = await agentAt(alice.wallet, `http://${absent}`);
  expect(await down.ask("/")).toMatchObject(refusal(503, "unavailable", absent));
  expect((await down.ask("/", PAGE)).body).not.toContain(absent);

  const bob = await agentAt((await site.client("bob")).wallet, (await site.verifier()).url);
  await site.ca.revoke("bob").then(site.distribute);
  expect(await bob.ask("/", PAGE)).toMatchObject(refusal(403, "revoked", "<h1>You are revoked"));
});

test("a redirect is not followed under a new list until the member asks again", async () => {
  const { ask, site, paths } = await scene((_request, response) =>
    response.writeHead(303, { location: "/^" }).end(),
  );
  await ask("/");
  await site.ca.publish().then(site.distribute);
  paths.length = 0;
  expect(await ask("/%5E")).toMatchObject({ status: 409, headers: { "lara-agent": "list-changed" } });
  expect(paths).toEqual([`${WELL_KNOWN}challenge`]);
  expect((await ask("/%5E")).status).toBe(303);
});
