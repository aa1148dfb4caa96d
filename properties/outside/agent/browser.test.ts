import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { WebSocketServer } from "ws";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { useChromium } from "../browser/chromium.ts";
import { protectedSite } from "./site.ts";

const newProfile = useChromium();

/** Serves each page as HTML, and records every request. */
async function siteOf(pages: (origin: string) => Record<string, string | ((response) => void)>) {
  const seen = [];
  const site = await protectedSite(async (request, response) => {
    seen.push({ path: request.url, headers: request.headers, body: await text(request) });
    const page = pages(site.url)[request.url.split("?")[0]] ?? "";
    if (typeof page === "function") page(response);
    else response.setHeader("content-type", "text/html; charset=utf-8").end(page);
  });
  return { ...site, seen, paths: () => seen.map(({ path }) => path) };
}

test("a site with links, assets, a form, an upload, a redirect and a WebSocket", async () => {
  const site = await siteOf((origin) => ({
    "/": `<link rel=stylesheet href="${origin}/style"><h1>Home</h1><a href="${origin}/form">Report</a>`,
    "/style": (response) =>
      response.setHeader("content-type", "text/css").end(`h1 { background: url(${origin}/image) }`),
    "/form": `<meta name=referrer content=no-referrer><form method=post enctype=multipart/form-data action="${origin}/send">
      <input name=what><input type=file name=file><button>Send</button></form>`,
    "/send": (response) => response.writeHead(303, { location: `${origin}/thanks` }).end(),
    "/thanks": `<script>new WebSocket("ws://" + location.host).onmessage = ({ data }) => document.body.append(data)</script><body>`,
  }));
  new WebSocketServer({ server: site.server }).on("connection", (peer) => peer.send("Thank you"));
  const agent = await site.agent();
  const page = await (await newProfile()).newPage();

  await page.goto(agent.url);
  await page.getByText("Report").click();
  await page.locator("[name=what]").fill("Zürich");
  await page
    .locator("[name=file]")
    .setInputFiles({ name: "e.txt", mimeType: "text/plain", buffer: Buffer.alloc(3e6, "e") });
  await page.getByText("Send").click();
  await page.getByText("Thank you").waitFor();
  expect(page.url()).toBe(`${agent.url}thanks`);
  expect(site.paths()).toEqual(["/", "/style", "/image", "/form", "/send", "/thanks"]);
  expect(site.seen[4].body).toContain("Zürich");
  expect(site.seen[4].body.length).toBeGreaterThan(3e6);
  expect(new Set(site.seen.map(({ headers }) => headers["lara-pseudonym"])).size).toBe(6);
  expect([...new Set(site.seen.flatMap(({ headers }) => Object.keys(headers)))].sort().join(" ")).toBe(
    "accept connection content-length content-type host lara-pseudonym origin via",
  );

  await site.ca.revoke("alice").then(site.distribute);
  await expect.poll(async () => (await page.reload())?.status(), EVENTUALLY).toBe(403);
  expect(await page.getByRole("heading").textContent()).toBe("You are revoked");
});

test("a page leaves nothing for the next one, unless cookies are kept", async () => {
  const script = `(async () => {
    const found = { local: localStorage.id, session: sessionStorage.id, cookie: document.cookie.includes("js="),
      database: (await indexedDB.databases()).length, cache: await caches.has("id"),
      worker: (await navigator.serviceWorker.getRegistrations()).length };
    localStorage.id = sessionStorage.id = "1"; document.cookie = "js=1; max-age=99"; await caches.open("id");
    await new Promise((done) => { indexedDB.open("id").onsuccess = ({ target }) => done(target.result.close()) });
    await navigator.serviceWorker.register("/worker").catch(() => {});
    document.body.innerHTML = "<output>" + Object.keys(found).filter((name) => found[name]).join(" ") + ".";
  })()`;
  const site = await siteOf(() => ({
    "/": (response) =>
      response
        .writeHead(200, { "content-type": "text/html", "set-cookie": "id=1" })
        .end(`<body><script>${script}</script>`),
    "/worker": (response) => response.setHeader("content-type", "text/javascript").end(),
  }));
  async function secondVisit(url) {
    const page = await (await newProfile()).newPage();
    let found: string | null = null;
    for (const _ of [1, 2]) {
      await page.goto(url);
      found = await page.locator("output").textContent();
    }
    return [found, site.seen.findLast(({ path }) => path === "/").headers.cookie];
  }
  expect(await secondVisit((await site.agent()).url)).toEqual([".", undefined]);
  const keeping = await site.agent("--keep-cookies");
  expect(await secondVisit(keeping.url)).toEqual(["local session cookie database cache.", "id=1"]);
  expect(keeping.output.stderr).toContain("can link all the requests");
  expect((await secondVisit(site.upstream))[0]).toBe("local session cookie database cache worker.");
});

test("a page does not take the browser around the agent, and without scripts it cannot try", async () => {
  const reached = [];
  const other = await httpServer((request, response) => response.end(String(reached.push(request.url))));
  const site = await siteOf(() => ({
    "/": `<img src="${other}/image"><style>@import "${other}/style";</style><iframe src="${other}/frame"></iframe>
      <a href="${other}/link">Away</a><script>fetch("${other}/fetch").catch(() => {}).then(() => document.title = "done")</script>`,
    "/redirect": (response) => response.writeHead(302, { location: `${other}/redirect` }).end(),
    "/refresh": `<meta http-equiv=refresh content="0; url=${other}/refresh">`,
    "/script": `<script>location = "${other}/script"</script><h1>Stayed</h1>`,
  }));
  const page = await (await newProfile()).newPage();
  const warned = () => page.getByText("This leads to another site").waitFor();
  async function wander(url, arrived) {
    await page.goto(url);
    await expect.poll(() => page.title(), EVENTUALLY).toBe("done");
    await page.getByText("Away").click();
    await arrived("link");
    for (const path of ["redirect", "refresh"]) {
      await page.goto(url + path, { waitUntil: "commit" });
      await arrived(path);
    }
  }
  const agent = await site.agent();
  await wander(agent.url, warned);
  await page.goto(`${(await site.agent("--no-scripts")).url}script`);
  expect(await page.getByRole("heading").textContent()).toBe("Stayed");
  expect(reached).toEqual([]);

  // The limit: a script can leave.
  await page.goto(`${agent.url}script`, { waitUntil: "commit" });
  await page.waitForURL(`${other}/script`);
  // The control: without the agent, every way works.
  await wander(`${site.upstream}/`, (path) => page.waitForURL(`${other}/${path}`));
  expect(reached).toEqual(
    expect.arrayContaining("/image /style /frame /fetch /link /redirect /refresh".split(" ")),
  );
});

test("another site's page spends nothing", async () => {
  const site = await siteOf(() => ({}));
  const agent = await site.agent();
  const other = await httpServer((request, response) => {
    const to = new URL(request.url, "http://any").searchParams.get("to");
    response.setHeader("content-type", "text/html").end(`<meta name=referrer content=no-referrer>
      <img src="${to}image"><iframe src="${to}frame"></iframe><form method=post action="${to}form"><button>Post</button></form>
      <script>Promise.allSettled([fetch("${to}fetch", { mode: "no-cors" }),
        new Promise((done) => { new WebSocket("${to?.replace("http", "ws")}socket").onclose = done }),
      ]).then(() => document.title = "done")</script>`);
  });
  const page = await (await newProfile()).newPage();
  async function attack(to) {
    await page.goto(`${other}/?to=${to}`);
    await expect.poll(() => page.title(), EVENTUALLY).toBe("done");
    await page.getByText("Post").click();
    await page.waitForURL(`${to}form`);
  }
  await attack(agent.url);
  expect(await page.getByRole("heading").textContent()).toBe("Another site made this request");
  expect((await site.lara.json("client status --wallet alice.wallet")).epochs[0].spent).toBe(0);
  await page.getByRole("link").click();
  await expect.poll(site.paths, EVENTUALLY).toEqual(["/"]);

  await attack(`${site.upstream}/`);
  expect(site.paths()).toEqual(expect.arrayContaining(["/image", "/frame", "/fetch", "/socket", "/form"]));
});
