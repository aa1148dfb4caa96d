// A site whose blank page has the built browser client as the global `lara`.
import type { RequestListener } from "node:http";
import { buffer } from "node:stream/consumers";
import { buildSync } from "esbuild";
import type { BrowserContext, Page } from "playwright-core";
import type { SettingsInput } from "../../../src/library/authority.ts";
import type * as Lara from "../../../src/library/browser.ts";
import { deployment, httpServer } from "../../support/deployment.ts";

declare global {
  const lara: typeof Lara;
}

const [script] = buildSync({
  stdin: { contents: 'export * from "lara-auth/browser"', resolveDir: "." },
  bundle: true,
  globalName: "lara",
  write: false,
}).outputFiles;

/** Serves the page at `/`, and the client at `/lara.js`. Returns whether the request was for one of them. */
function servePage(...[{ url }, response]: Parameters<RequestListener>): boolean {
  const page = '<!doctype html><link rel="icon" href="data:,"><script src="/lara.js"></script>';
  if (url === "/") response.setHeader("content-type", "text/html").end(page);
  if (url === "/lara.js")
    response.setHeader("content-type", "text/javascript; charset=utf-8").end(script.text);
  return response.writableEnded;
}

/** A CA, the site, and a first tab in which alice has enrolled. */
export async function site(context: BrowserContext, pseudonyms = 8, settings: SettingsInput = {}) {
  const world = await deployment(settings);
  const routes: { other?: RequestListener } = {};
  const origin = await httpServer(async (request, response) => {
    if (servePage(request, response)) return;
    if (request.url === "/ca/grant") response.end(await world.ca.grant(await buffer(request)));
    else routes.other?.(request, response);
  });

  async function tab(profile = context): Promise<Page> {
    const page = await profile.newPage();
    await page.goto(origin);
    return page;
  }

  const page = await tab();
  const invitation = await world.ca.invite({ name: "alice", pseudonyms });
  await page.evaluate((text) => lara.createClient().enrol("/ca", text), invitation);
  return { ...world, origin, routes, page, tab };
}

/** Makes a request from a tab. Returns the response's status and body, or the error's tag and message. */
export const visit = (page: Page, url: string, init: RequestInit = {}) =>
  page.evaluate(
    ([url, init]) =>
      lara
        .createClient()
        .fetch(url, init)
        .then(
          async (response) => ({ status: response.status, body: await response.text() }),
          ({ _tag, message }) => ({ error: _tag, message }),
        ),
    [url, init] as const,
  );

/** The status of a tab's wallet. */
export const walletIn = (page: Page) => page.evaluate(() => lara.createClient().status());
