// Playwright drives only its own build of Firefox, so this one is driven by Puppeteer.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, launch } from "puppeteer-core";
import { httpServer } from "../../support/deployment.ts";

/** A stock Firefox, on PATH or in $FIREFOX, if there is one. */
export const FIREFOX =
  process.env.FIREFOX ??
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((dir) => ["firefox-esr", "firefox"].map((name) => join(dir, name)))
    .find(existsSync);

/** Drives it over WebDriver BiDi. What it would send beyond loopback goes to a proxy that refuses it. */
export async function launchFirefox(): Promise<Browser> {
  const port = Number(new URL(await httpServer((_, response) => response.writeHead(403).end())).port);
  return launch({
    browser: "firefox",
    timeout: 120_000,
    executablePath: FIREFOX,
    extraPrefsFirefox: {
      "network.proxy.type": 1,
      "network.proxy.http": "127.0.0.1",
      "network.proxy.http_port": port,
      "network.proxy.ssl": "127.0.0.1",
      "network.proxy.ssl_port": port,
      "network.proxy.allow_bypass": false,
      "network.proxy.failover_direct": false,
      "network.dns.disabled": true,
      "network.trr.mode": 5,
      "network.captive-portal-service.enabled": false,
      "network.connectivity-service.enabled": false,
    },
  });
}
