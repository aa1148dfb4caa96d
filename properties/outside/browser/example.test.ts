// The suggestion box, as its users meet it. Screenshots go to reports/.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Browser, launch, type Page } from "puppeteer-core";
import { expect, onTestFinished, test } from "vitest";
import { LARA } from "../../support/cli.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { tempDir } from "../../support/temp.ts";
import { launchOptions } from "./chromium.ts";
import { FIREFOX, launchFirefox } from "./firefox.ts";

function launchChromium(): Promise<Browser> {
  const { executablePath, args } = launchOptions();
  return launch({ executablePath, args: [...args, "--no-sandbox"], timeout: 120_000 });
}

async function startBox(home: string, every = 86_400) {
  const server = spawn(process.execPath, ["--import", "tsx", "docs/examples/browser/server.ts"], {
    env: { ...process.env, PORT: "0", BOX_DIR: home, RENEW_EVERY: `${every}` },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(server, "close");
  async function stop() {
    server.kill();
    await closed;
  }
  onTestFinished(stop);
  let said = "";
  for await (const text of server.stdout) {
    said += text;
    if (said.includes("Invite another")) break;
  }
  expect(said).toContain("Invite another");
  const [link, moderate, site, caUrl] = said.match(/http:\S+/g) as string[];
  function invite(words: string) {
    const command = `ca invite ${words} --dir ca --out next.link --ca-url ${caUrl} --link ${site}`;
    execFileSync(process.execPath, [LARA, ...command.split(" ")], { cwd: home });
    return readFileSync(join(home, "next.link"), "utf8").trim();
  }
  return { link, moderate, site, invite, stop };
}

/** Starts a browser. The function returned opens a URL in an empty profile, at a phone's width. */
async function visitor(start: () => Promise<Browser>) {
  const browser = await start();
  onTestFinished(() => browser.close());
  return async (url: string): Promise<Page> => {
    const page = await (await browser.createBrowserContext()).newPage();
    page.setDefaultTimeout(60_000);
    await page.setViewport({ width: 375, height: 667 });
    page.on("dialog", (dialog) => dialog.accept());
    await page.goto(url);
    return page;
  };
}

const textsOf = (page: Page, selector: string) =>
  page.$$eval(selector, (found) => found.map((one) => one.textContent));

const told = (page: Page, words: string) =>
  expect.poll(async () => (await textsOf(page, "#notice"))[0], EVENTUALLY).toContain(words);

/** Presses Tab until the focus is on what `selector` names. */
async function tabTo(page: Page, selector: string) {
  const focused = () => page.evaluate((wanted) => document.activeElement.matches(wanted), selector);
  await page.waitForSelector(selector, { visible: true });
  for (let i = 0; i < 8 && !(await focused()); i++) await page.keyboard.press("Tab");
  expect(await focused()).toBe(true);
}

/** By keyboard alone. */
async function write(page: Page, text: string) {
  await page.bringToFront();
  await tabTo(page, "#text");
  await page.keyboard.type(text);
  await tabTo(page, "#send");
  await page.keyboard.press("Enter");
}

async function shoot(page: Page, name: string) {
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
  mkdirSync("reports", { recursive: true });
  await page.screenshot({ path: `reports/box-${name}.png`, fullPage: true });
}

const MARKUP = `<img src=x onerror="document.title='run'"> ${"W".repeat(60)}`;
const BROWSERS = [["Chromium", launchChromium], ...(FIREFOX ? [["Firefox", launchFirefox]] : [])];
if (!FIREFOX)
  process.stderr.write("No Firefox on PATH or in $FIREFOX: the box is tried in Chromium alone.\n");

test.each(BROWSERS)(
  "in %s, by keyboard at 375 px, a member writes and a moderator revokes",
  async (name, start) => {
    const home = tempDir();
    const box = await startBox(home);
    const visit = await visitor(start);

    const ann = await visit(box.link);
    await told(ann, "You have joined");
    expect(await ann.evaluate(() => location.href)).toBe(box.site);
    await write(ann, "Zürich needs a bike shed.");
    await told(ann, "Sent");
    await shoot(ann, `${name}-sent`);
    const bob = await visit(box.invite("bob"));
    await write(bob, MARKUP);
    await told(bob, "Sent");

    const desk = await visit(box.moderate);
    await told(desk, "2 so far");
    expect(await textsOf(desk, "#messages p")).toEqual([MARKUP, "Zürich needs a bike shed."]);
    expect(await textsOf(desk, "#messages img")).toEqual([]);
    await tabTo(desk, ".danger");
    await desk.keyboard.press("Enter");
    await told(desk, "The author is revoked");
    await shoot(desk, `${name}-moderator`);

    await bob.reload();
    await write(bob, "A draft that never leaves.");
    await told(bob, "You have been revoked");
    expect(await bob.$eval("#text", (field) => field.value)).toBe("A draft that never leaves.");
    await shoot(bob, `${name}-revoked`);
    await bob.reload();
    await told(bob, "You have been revoked");
    await ann.reload();
    await write(ann, "Still here.");
    await told(ann, "Sent");
    expect(readFileSync(join(home, "messages.jsonl"), "utf8")).not.toMatch(/never leaves|bob|guest/);
  },
);

test("the page renews by itself, turns away bad links and strangers, and the box outlasts a restart", async () => {
  const home = tempDir();
  const box = await startBox(home, 0.5);
  const visit = await visitor(launchChromium);
  const page = await visit(box.site);
  await told(page, "You need an invitation");
  await page.goto(box.link.slice(0, -1));
  await told(page, "copy the whole invitation again");
  const [replaced, link] = [1, 2].map(() => box.invite("carol --pseudonyms 2"));
  await page.goto(replaced);
  await told(page, "ask whoever invited you");
  await page.goto(box.link);
  await told(page, "You have joined");
  await page.goto(link);
  await told(page, "holds a membership already");
  await Promise.all([page.waitForNavigation(), page.click("#forget")]);
  await told(page, "You need an invitation");

  await page.goto(link);
  await expect.poll(async () => (await textsOf(page, "#wallet"))[0], EVENTUALLY).toMatch(/^1,000 /);
  await write(page, "The late shift has no hot food. Could the canteen leave something out?");
  await told(page, "Sent");
  await page.setViewport({ width: 760, height: 600 });
  await page.type("#text", "Could we hear about roster changes before the day itself?");
  await shoot(page, "wide");

  const stranger = await visit(box.moderate.split("#")[0]);
  await told(stranger, "open the moderator's link");
  const refused = await fetch(new URL("/messages/0/revoke", box.moderate), { method: "POST" });
  expect(refused.status).toBe(401);

  await box.stop();
  await told(await visit((await startBox(home)).moderate), "1 so far");
});
