import { expect, test } from "vitest";
import { deployment, httpServer } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";

test("a server that offers no challenge has misbehaved, unless it is down; it gets nothing", async () => {
  const alice = await (await deployment()).client("alice");
  const asked = new Set();
  let status: number;
  const url = await httpServer((request, response) => {
    asked.add(request.url);
    response.writeHead(status, { "www-authenticate": 'Basic realm="x"', location: "/login" }).end();
  });

  for (status of [200, 204, 301, 304, 400, 401, 403, 404, 405, 409]) {
    expect(await failureOf(alice.fetch(`${url}/secret`))).toMatchObject({
      _tag: "VerifierMisbehaved",
      message: expect.stringContaining(`${status}. Check the address: ${url} may not be a LARA verifier`),
    });
  }
  for (status of [429, 500, 502, 503]) {
    expect(await failureOf(alice.fetch(`${url}/secret`))).toMatchObject({ _tag: "Unavailable" });
  }
  expect([...asked]).toEqual(["/.well-known/lara/challenge"]);
  expect((await alice.status()).epochs[0].spent).toBe(0);
});
