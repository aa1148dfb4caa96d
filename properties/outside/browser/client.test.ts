import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { startVerifier } from "../../../src/library/verifier.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { shell } from "../../support/cli.ts";
import { blocksOf } from "../manual/snippets.ts";
import { useChromium } from "./chromium.ts";
import { site, visit, walletIn } from "./site.ts";

const profile = useChromium();

test.each(ENCODERS)(
  "a page on another origin is admitted, then learns of its revocation (%s)",
  async (encoder) => {
    const { page, origin, ca, verifier, distribute } = await site(await profile(), 8, { encoder });
    const targets: unknown[] = [];
    const { url } = await verifier({ allowOrigins: [origin] }, (request) => targets.push(request.url));

    const { body } = await visit(page, `${url}/first`);
    expect(await ca.trace(JSON.parse(body).pseudonym)).toMatchObject({ name: "alice" });
    await ca.revoke("alice");
    await distribute();
    expect(await visit(page, `${url}/second`)).toMatchObject({ error: "Revoked" });
    expect(targets).toContain("/first");
    expect(targets).not.toContain("/second");
  },
);

test("the API reference's examples run as shown", async () => {
  const { page, origin, ca, verifier } = await site(await profile());
  const { url } = await verifier({ allowOrigins: [origin] });
  await page.goto(`${origin}/#${await ca.invite({ name: "bob" })}`);
  const examples = blocksOf("src/library/browser.ts", "js");
  expect(examples).toHaveLength(2);
  for (const code of examples) {
    const stdin = { contents: code.replace("https://service.example", url), resolveDir: "." };
    const [{ text: content }] = buildSync({ stdin, bundle: true, format: "esm", write: false }).outputFiles;
    const printed = page.waitForEvent("console", (message) => message.type() === "log");
    await page.addScriptTag({ content, type: "module" });
    expect((await printed).text()).toBe(code.split("// → ")[1].trim());
  }
});

test("a page that is not allowed gets nowhere, and spends nothing", async () => {
  const { page, verifier } = await site(await profile());
  const { url } = await verifier({ allowOrigins: ["https://other.example"] });
  expect(await visit(page, url)).toMatchObject({ error: "Unavailable" });
  expect(await walletIn(page)).toMatchObject({ remaining: 8 });
});

test("methods, bodies and the application's statuses cross origins", async () => {
  const { page, origin, verifier } = await site(await profile());
  const paths: unknown[] = [];
  const { url } = await verifier({ allowOrigins: [origin] }, async (request, response) => {
    paths.push(request.url);
    if (!request.headers.authorization) return;
    const status = Number(request.url?.slice(1));
    const echo = `${request.method} ${request.headers["x-note"]} ${await text(request)}`;
    response.writeHead(status, { "access-control-allow-origin": origin, location: "/elsewhere" }).end(echo);
  });

  const init = { method: "PUT", headers: { "x-note": "hi" }, body: "né" };
  expect(await visit(page, `${url}/201`, init)).toEqual({ status: 201, body: "PUT hi né" });
  expect(await visit(page, `${url}/204`)).toEqual({ status: 204, body: "" });
  expect(await visit(page, `${url}/200`, { method: "HEAD" })).toEqual({ status: 200, body: "" });
  expect(await visit(page, `${url}/302`)).toEqual({ status: 0, body: "" });
  expect(paths).not.toContain("/elsewhere");
});

test("no cookie, referrer or cache entry links two requests, though their connection does", async () => {
  const { page, origin, routes, caKey, list } = await site(await profile());
  const guard = await startVerifier({ caKey, list, origin });
  onTestFinished(() => guard.close());
  const seen: Array<Pick<IncomingMessage, "url" | "headers" | "socket">> = [];
  const tag = (...[request, response]: Parameters<NonNullable<typeof routes.other>>) => {
    const headers = {
      "set-cookie": `${request.url?.slice(1)}=1`,
      etag: '"tag"',
      "cache-control": "no-cache",
    };
    response.writeHead(200, headers).end("hello");
  };
  routes.other = (request, response) => {
    seen.push({ url: request.url, headers: request.headers, socket: request.socket });
    if (request.url === "/plain") tag(request, response);
    else guard.middleware(request, response, () => tag(request, response));
  };
  const TELLTALES = ["cookie", "referer", "if-none-match"];
  const telltales = () => TELLTALES.filter((name) => seen.some(({ headers }) => name in headers));

  // The negative control: the page's own `fetch` gives all three away.
  for (const _ of [1, 2]) await page.evaluate(async () => (await fetch("/plain")).text());
  expect(telltales()).toEqual(TELLTALES);

  seen.length = 0;
  const insistent = { credentials: "include", cache: "default", referrerPolicy: "unsafe-url" } as const;
  for (const _ of [1, 2])
    expect(await visit(page, "/guarded", insistent)).toEqual({ status: 200, body: "hello" });
  expect(telltales()).toEqual([]);
  expect(await page.evaluate(() => document.cookie)).toBe("plain=1");

  // The limit that docs/browser.md states: some connection carries parts of both handshakes.
  const first = new Set(seen.slice(0, seen.length / 2).map(({ socket }) => socket));
  expect(seen.slice(seen.length / 2).some(({ socket }) => first.has(socket))).toBe(true);
});

test("a page enrols and renews at `lara ca serve`, and hears why it is refused", async () => {
  const { page, ca, dir } = await site(await profile());
  const { url } = await shell().serve("ca serve --port 0 --standby 0 --dir", dir);
  const invitation = await ca.invite({ name: "bob", pseudonyms: 2 });

  const outcomes = await page.evaluate(
    async ([url, invitation]) => {
      const [bob, thief] = ["bob", "thief"].map((wallet) => lara.createClient({ wallet }));
      return [
        await bob.enrol(url, invitation),
        await bob.renew(url, 5),
        await thief.enrol(url, invitation).catch((error) => error instanceof lara.BadInput && error.message),
      ];
    },
    [url, invitation],
  );
  expect(outcomes).toMatchObject([{ remaining: 2 }, { remaining: 5 }, expect.stringContaining("is used")]);
  expect(await walletIn(page)).toMatchObject({ name: "alice", remaining: 8 });
});

test("the client runs in a worker, on the page's wallet", async () => {
  const { page, origin, verifier } = await site(await profile());
  const { url } = await verifier({ allowOrigins: [origin] });
  const source = `importScripts("${origin}/lara.js");
    lara.createClient().fetch("${url}").then((response) => response.status, String).then(postMessage);`;
  const status = await page.evaluate(
    (source) =>
      new Promise((resolve) => {
        new Worker(URL.createObjectURL(new Blob([source]))).onmessage = ({ data }) => resolve(data);
      }),
    source,
  );
  expect(status).toBe(200);
  expect(await walletIn(page)).toMatchObject({ remaining: 7 });
});
