// `lara verifier serve` as an operator runs it.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { Agent } from "node:http";
import { createServer } from "node:https";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { ABOUT_PATH, CHALLENGE_PATH, FORWARD_AUTH_PATH, HEALTH_PATH } from "../../../src/http/routes.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { ask, authorize } from "../../support/presenter.ts";
import { sendRaw } from "../../support/tap.ts";
import { certificate, mirror, portOf, site } from "./rig.ts";

test("public paths, a page for browsers, a private TLS root, and one warning about addresses", async () => {
  const { cert, key, certFile } = certificate();
  const upstream = `https://127.0.0.1:${await portOf(createServer({ cert, key }, mirror))}`;
  const { serve } = await site();
  const [gateway, distrustful] = await Promise.all([
    serve(
      `--upstream ${upstream} --upstream-tls-ca ${certFile} --public /static --public /robots.txt --keep-alive 75`,
    ),
    serve(`--upstream ${upstream} --strip-addresses`),
  ]);
  const { url, admitted, output } = gateway;
  const headers = { "lara-pseudonym": "forged", "x-real-ip": "192.0.2.7" };

  for (const path of ["/static/a.css", "/robots.txt"]) {
    const seen = JSON.parse((await ask(url, path, { headers })).text);
    expect([seen.url, seen.headers["lara-pseudonym"]]).toEqual([path, undefined]);
  }
  for (const path of ["/", "/statics", "/static/../secret", "/static/%2e%2e/secret"]) {
    expect(await ask(url, path)).toMatchObject({ status: 401, text: "" });
  }
  expect(
    await sendRaw(url, "GET / HTTP/1.1\r\nHost: x\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n"),
  ).toMatch(/^HTTP\/1.1 401/);
  expect((await ask(url, FORWARD_AUTH_PATH)).status).toBe(404);
  expect(JSON.parse((await admitted("/secret", { headers })).text).headers["lara-pseudonym"]).toMatch(
    /^[\w-]{100,}$/,
  );
  expect((await ask(url, "/", { agent: new Agent({ keepAlive: true }) })).headers["keep-alive"]).toBe(
    "timeout=75",
  );

  const page = await ask(url, "/<script>", {
    headers: { accept: "text/html,*/*;q=0.8", host: "evil.example" },
  });
  expect(page).toMatchObject({
    status: 401,
    headers: { "www-authenticate": expect.stringMatching(/^Lara /) },
  });
  expect(page.text).toContain(`lara client proxy --wallet my.wallet --port 8080 ${url}<`);
  expect(page.text).not.toMatch(/script|evil/);
  expect(await ask(url, ABOUT_PATH)).toMatchObject({ status: 200, text: page.text });

  expect((await distrustful.admitted("/", { headers })).status).toBe(502);
  for (const { child } of [gateway, distrustful]) child.kill("SIGHUP") && child.kill("SIGTERM");
  expect(await gateway.ended).toMatchObject({ code: 0 });
  expect(output.stderr.match(/warn.*/g)).toEqual([expect.stringMatching(/"x-real-ip".*--strip-addresses/)]);
  expect(output.stderr).not.toContain("192.0.2.7");
  expect((await distrustful.ended).stderr.match(/warn.*/g)).toEqual([
    expect.stringMatching(/upstream failed.*certificate/),
  ]);
});

test("with several origins, a presentation is good only at the one that it was made for", async () => {
  const [a, b] = ["https://a.example", "http://b.example:8080"];
  const { url, admitted } = await (await site()).serve(
    `--upstream ${await httpServer(mirror)} --origin ${a} --origin ${b}`,
  );
  const at = (host) => ({
    headers: { host, "x-forwarded-host": "b.example:8080", forwarded: "host=b.example:8080" },
  });

  for (const host of ["a.example", "A.Example:443"]) {
    const { headers } = JSON.parse((await admitted("/", at(host), a)).text);
    expect(headers).toMatchObject({ "x-forwarded-host": "a.example", "x-forwarded-proto": "https" });
    expect(headers.forwarded).toBeUndefined();
  }
  expect((await admitted("/", at("b.example:8080"), b)).status).toBe(200);
  expect((await admitted("/", at("a.example"), b)).headers["www-authenticate"]).toMatch(
    /realm="https:\/\/a.example".*error="proof"/,
  );
  expect((await admitted("/", at("b.example:8080"), a)).status).toBe(401);
  for (const path of ["/", CHALLENGE_PATH])
    expect((await ask(url, path, at("evil.example"))).status).toBe(421);
  expect((await ask(url, HEALTH_PATH)).status).toBe(200);
});

test("forward authentication answers 2xx only for an admitted request or a public path", async () => {
  const { serve, wallet } = await site();
  const origin = "https://service.example";
  const { url } = await serve(`--origin ${origin} --public /static --allow-origin https://app.example`);
  const question = (method, uri, more = {}) =>
    ask(url, `${FORWARD_AUTH_PATH}?x`, {
      headers: { "x-forwarded-method": method, "x-forwarded-uri": uri, ...more },
    });
  const authorization = await authorize(wallet, url, { origin, method: "POST", target: "/a?x" });

  expect((await question("GET", "/a?x", { authorization })).status).toBe(401);
  expect((await question("POST", "/b?x", { authorization })).status).toBe(401);
  expect(
    (await question("POST", "/a?x", { authorization, "x-forwarded-host": "other.example" })).status,
  ).toBe(403);
  expect(
    await question("POST", "/a?x", { authorization, "x-forwarded-host": "service.example" }),
  ).toMatchObject({
    status: 200,
    headers: { "lara-pseudonym": expect.stringMatching(/^[\w-]{100,}$/) },
  });
  expect((await question("POST", "/a?x", { authorization })).headers["www-authenticate"]).toContain(
    'error="nonce"',
  );

  expect(await question("GET", "/static/a")).toMatchObject({
    status: 200,
    headers: { "lara-pseudonym": "" },
  });
  expect((await question("GET", "/static/../a")).status).toBe(401);
  // The gate itself answers these two with 2xx.
  expect((await question("GET", HEALTH_PATH)).status).toBe(403);
  expect(
    (
      await question("OPTIONS", "/a", {
        origin: "https://app.example",
        "access-control-request-method": "PUT",
      })
    ).status,
  ).toBe(401);
  expect((await ask(url, FORWARD_AUTH_PATH)).status).toBe(400);
});

test("both servers take a renewed certificate, and keep the old one until the new one is whole", async () => {
  const { serve, lara, dir } = await site();
  const [live, second, third] = [
    certificate("first"),
    certificate("second", "ec -pkeyopt ec_paramgen_curve:P-256"),
    certificate("third"),
  ];
  const tls = `--tls-cert ${live.certFile} --tls-key ${live.keyFile}`;
  const servers = await Promise.all([
    serve(tls),
    lara.serve(`ca serve --port 0 --standby 0 ${tls} --dir`, dir),
  ]);
  const names = () =>
    Promise.all(
      servers.map(async ({ url }) => {
        const socket = connect({
          port: Number(new URL(url).port),
          host: "127.0.0.1",
          ca: [live.cert, second.cert, third.cert],
        });
        await once(socket, "secureConnect");
        const { CN } = socket.getPeerCertificate().subject;
        socket.destroy();
        return CN;
      }),
    );

  writeFileSync(live.certFile, second.cert);
  for (const { child } of servers) child.kill("SIGHUP");
  for (const { output } of servers)
    await expect.poll(() => output.stderr, EVENTUALLY).toContain("keeping the old TLS certificate");
  expect(await names()).toEqual(["first", "first"]);
  writeFileSync(live.keyFile, second.key);
  await expect.poll(names, EVENTUALLY).toEqual(["second", "second"]);
  writeFileSync(live.certFile, third.cert);
  writeFileSync(live.keyFile, third.key);
  for (const { child } of servers) child.kill("SIGHUP");
  await expect.poll(names, EVENTUALLY).toEqual(["third", "third"]);
});

test("flags that could not do what they say are refused", async () => {
  const { serve, caKey } = await site();
  const refusals = {
    "--origin http://a.example --origin https://a.example": "two origins have the host a.example",
    "--strip-addresses": "--strip-addresses needs --upstream",
    [`--upstream https://127.0.0.1:1 --upstream-tls-ca ${caKey}`]: "holds no PEM certificate",
  };
  for (const [flags, cause] of Object.entries(refusals)) {
    await expect(serve(flags)).rejects.toThrow(new RegExp(`exited with 2: .*${cause}`));
  }
});
