import { once } from "node:events";
import { request as post } from "node:http";
import { expect, test } from "vitest";
import { proxyTo } from "../../../src/http/verifier/gateway.ts";
import { httpServer } from "../../support/deployment.ts";
import { sendRaw } from "../../support/tap.ts";

/** The proxy behind a gate that admits everyone as "the-pseudonym". */
async function gateway(application, errors = []) {
  const proxy = proxyTo(await httpServer(application), (error) => errors.push(error));
  return httpServer((request, response) =>
    proxy(Object.assign(request, { lara: { pseudonym: "the-pseudonym" } }), response),
  );
}

test("credentials and forged identities never reach the application", async () => {
  let seen: unknown;
  const url = await gateway((request, response) => {
    const { host: _host, connection, ...headers } = request.headers;
    seen = { url: request.url, named: /lara/i.test(connection ?? ""), headers };
    response.end();
  });
  const forged = [
    "Lara-Pseudonym",
    "lara_pseudonym",
    "X-Lara-Client",
    "X-Forwarded-User",
    "X-Forwarded-Email",
    "X-Auth-Request-User",
    "Remote_User",
    "Authorization",
    "Proxy-Authorization",
  ];
  const lines = [
    ...forged.map((name) => `${name}: forged`),
    "Connection: close, lara-pseudonym",
    "Accept: text/plain",
  ];
  await sendRaw(url, `GET //a/%2e?b=c HTTP/1.1\r\nHost: x\r\n${lines.join("\r\n")}\r\n\r\n`);
  expect(seen).toEqual({
    url: "//a/%2e?b=c",
    named: false,
    headers: { accept: "text/plain", "lara-pseudonym": "the-pseudonym", via: "1.1 lara" },
  });
});

test("both bodies stream: the echo starts before the request ends", async () => {
  const url = await gateway((request, response) => request.pipe(response));
  const request = post(url, { method: "POST" });
  request.write("first");
  const [response] = await once(request, "response");
  expect(String(await once(response, "data"))).toBe("first");
  request.end("second");
  expect(String(await once(response, "data"))).toBe("second");
});

test("a service that fails is a 502, and a body that breaks off is not passed off as whole", async () => {
  const errors = [];
  const url = await gateway((request, response) => {
    if (request.url === "/half") response.write("half", () => response.destroy());
    else response.destroy();
  }, errors);
  expect((await fetch(url)).status).toBe(502);
  expect(errors).toHaveLength(1);
  await expect(fetch(`${url}/half`).then((response) => response.text())).rejects.toThrow();
});
