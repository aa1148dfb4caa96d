// One application, written for each framework and reached over real sockets.
import type { RequestListener } from "node:http";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { describe, expect, onTestFinished, test } from "vitest";
import { type Admission, type Guard, Revoked, startVerifier } from "../../../src/library/verifier.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";

const PAGE = "https://app.example";

const withExpress = (guard: Guard, reached: () => void): RequestListener =>
  express()
    .use(guard.middleware)
    .use((_request, _response, next) => {
      reached();
      next();
    })
    .use(
      "/api",
      express.Router().all("/echo/:id", express.text({ type: "*/*", limit: "2mb" }), (request, response) => {
        const { method, params, query, body = "", lara } = request;
        response.vary("accept").json({ method, id: params.id, q: query.q, body, ...lara });
      }),
    )
    .get("/empty", (_request, response) => response.sendStatus(204))
    .get("/moved", (_request, response) => response.redirect("/empty"))
    .get("/own-401", (_request, response) => response.set("www-authenticate", "Bearer").sendStatus(401));

function withHono(guard: Guard, reached: () => void): RequestListener {
  const app = new Hono<{ Bindings: Admission }>()
    .use((_, next) => {
      reached();
      return next();
    })
    .all("/api/echo/:id", async ({ req, env, json }) => {
      const echo = { method: req.method, id: req.param("id"), q: req.query("q"), body: await req.text() };
      return json({ ...echo, ...env }, 200, { vary: "accept" });
    })
    .get("/empty", (c) => c.body(null, 204))
    .get("/moved", (c) => c.redirect("/empty"))
    .get("/own-401", (c) => c.text("", 401, { "www-authenticate": "Bearer" }));
  // As by default, it replaces the global `Request` and `Response`, which the client must then live with.
  return getRequestListener(guard.protect(app.fetch));
}

describe.each([
  ["Express", withExpress],
  ["Hono", withHono],
])("behind %s", (_, framework) => {
  async function site() {
    const world = await deployment();
    const seen = { reached: 0, authorizations: [] as string[] };
    const url = await httpServer((request, response) => {
      if (request.headers.authorization) seen.authorizations.push(request.headers.authorization);
      application(request, response);
    });
    const guard = await startVerifier({
      caKey: world.caKey,
      list: world.list,
      origin: url,
      allowOrigins: [PAGE],
    });
    onTestFinished(() => guard.close());
    const application = framework(guard, () => seen.reached++);
    return { ...world, url, guard, seen, alice: await world.client("alice") };
  }

  test("a request arrives whole, with a pseudonym that the CA can trace", async () => {
    const { url, alice, ca } = await site();
    const body = "é".repeat(200_000);
    const response = await alice.fetch(`${url}/api/echo/a%20b?q=x%26y+z`, { method: "PUT", body });
    const echo = await response.json();
    expect(echo).toEqual({ method: "PUT", id: "a b", q: "x&y z", body, pseudonym: expect.any(String) });
    expect(await ca.trace(echo.pseudonym)).toMatchObject({ name: "alice" });

    const again = await alice.fetch(
      new Request(`${url}/api/echo/1`, { method: "POST", body: "from a Request" }),
    );
    const second = await again.json();
    expect(second.body).toBe("from a Request");
    expect(second.pseudonym).not.toBe(echo.pseudonym);
  });

  test("the application's own answers come back as they are", async () => {
    const { url, alice } = await site();
    const statuses = { "/empty": 204, "/moved": 302, "/own-401": 401, "/missing": 404 };
    for (const [path, status] of Object.entries(statuses)) {
      const response = await alice.fetch(url + path);
      await response.text();
      expect([path, response.status]).toEqual([path, status]);
    }
    const head = await alice.fetch(`${url}/api/echo/1`, { method: "HEAD" });
    expect([head.status, await head.text()]).toEqual([200, ""]);
  });

  test("no request without a good presentation reaches the application", async () => {
    const { url, alice, seen } = await site();
    await (await alice.fetch(`${url}/api/echo/1`)).text();
    expect(seen.reached).toBe(1);

    for (const authorization of ["", "Bearer x", 'Lara presentation="AAAA"', seen.authorizations[0]]) {
      const response = await fetch(`${url}/api/echo/1`, { headers: { authorization } });
      expect(response.status).toBe(401);
      expect(response.headers.get("www-authenticate")).toMatch(/^Lara /);
    }
    expect(seen.reached).toBe(1);
  });

  test("a revoked client stops before its request leaves", async () => {
    const { url, alice, ca, list, guard, seen } = await site();
    const { sequence } = await ca.revoke("alice");
    await ca.exportList(list);
    await expect.poll(() => guard.list()?.sequence, EVENTUALLY).toBe(sequence);

    await expect(alice.fetch(`${url}/api/echo/1`)).rejects.toBeInstanceOf(Revoked);
    expect(seen).toEqual({ reached: 0, authorizations: [] });
    expect(await alice.status()).toMatchObject({ revoked: true });
  });

  test("an allowed page gets CORS headers beside the application's own", async () => {
    const { url, alice } = await site();
    const from = async (origin: string) => {
      const response = await alice.fetch(`${url}/api/echo/1`, { headers: { origin } });
      await response.text();
      return response.headers;
    };
    const allowed = await from(PAGE);
    expect(allowed.get("access-control-allow-origin")).toBe(PAGE);
    expect(allowed.get("vary")?.split(", ").sort()).toEqual(["accept", "origin"]);
    expect((await from("https://other.example")).has("access-control-allow-origin")).toBe(false);
  });
});
