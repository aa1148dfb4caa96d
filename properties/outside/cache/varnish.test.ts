// A verifier that follows its CA through Varnish, with no configuration but the CA's address.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { tagOf } from "../../support/failure.ts";
import { ask, served } from "../../support/served.ts";
import { tempDir } from "../../support/temp.ts";

/** What the verifier asks for while it has the first list. */
const POLL = "/list?after=1&have=";

async function varnish(backend: string): Promise<string> {
  const home = ["-n", tempDir()];
  const args = [
    "-j",
    "none",
    "-F",
    ...home,
    "-a",
    "127.0.0.1:0",
    "-T",
    "127.0.0.1:0",
    "-b",
    new URL(backend).host,
  ];
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn("varnishd", args, { env, stdio: "ignore" });
  await once(child, "spawn");
  onTestFinished(async () => {
    if (child.kill()) await once(child, "exit");
  });
  const port = () =>
    /127\.0\.0\.1 (\d+)/.exec(
      String(execFileSync("varnishadm", [...home, "debug.listen_address"], { stdio: "pipe" })),
    )?.[1];
  await expect.poll(port, { ...EVENTUALLY, interval: 250 }).toBeDefined();
  return `http://127.0.0.1:${port()}`;
}

/** Bob is revoked just after a long poll has come back empty, which is the answer that a cache would keep. */
async function revokeBehindCache(keepHeader: boolean) {
  const site = await served();
  const bob = await site.client("bob");
  const seen: Array<number | undefined> = [];
  const relay = await httpServer((incoming, outgoing) => {
    const forwarded = request(site.url + incoming.url, (answer) => {
      if (!keepHeader) delete answer.headers["cache-control"];
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
      seen.push(answer.statusCode);
    });
    forwarded.on("error", () => outgoing.destroy()).end();
  });
  const cache = await varnish(relay);
  const verifier = await site.verifier({ list: undefined, ca: cache, state: join(site.home, "state") });
  await expect.poll(() => seen, EVENTUALLY).toContain(204);
  await site.ca.revoke("bob");
  return { bob, verifier, cache };
}

test("a revocation passes a stock cache. Control: without Cache-Control it does not", async () => {
  const [real, control] = await Promise.all([revokeBehindCache(true), revokeBehindCache(false)]);

  expect((await ask(`${real.cache}${POLL}`)).status).toBe(200);
  await expect.poll(() => real.verifier.list()?.sequence, EVENTUALLY).toBe(2);
  expect(await tagOf(real.bob.fetch(real.verifier.url))).toBe("Revoked");

  expect((await ask(`${control.cache}${POLL}`)).status).toBe(204);
  expect((await control.bob.fetch(control.verifier.url)).status).toBe(200);
});
