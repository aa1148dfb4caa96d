// A CA's HTTP server inside the test's process.
import { readFileSync } from "node:fs";
import { request as httpRequest, type IncomingHttpHeaders, type RequestOptions } from "node:http";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { onTestFinished } from "vitest";
import { serveCa } from "../../src/http/ca/server.ts";
import { listen } from "../../src/http/listen.ts";
import { createClient, openAuthority } from "../../src/library/index.ts";
import { acquire } from "../../src/library/scoped.ts";
import { deployment } from "./deployment.ts";

/** A deployment whose CA is served at `url`, and takes orders at `adminUrl`. */
export async function served(settings = {}, { adminPort = false, budget = 1 } = {}) {
  const site = await deployment(settings);
  const token = readFileSync(join(site.dir, "admin.token"), "utf8").trim();
  const { value, close } = await acquire(
    Effect.gen(function* () {
      const listener = yield* listen({ port: 0 });
      const admin = adminPort ? yield* listen({ port: 0 }) : undefined;
      yield* serveCa(site.ca.effect, Redacted.make(token), listener, { admin, budget });
      return { url: listener.url, adminUrl: (admin ?? listener).url };
    }),
  );
  onTestFinished(close);
  return {
    ...site,
    ...value,
    token,
    remote: await openAuthority({ url: value.adminUrl, token }),
    stop: close,
    newcomer: (file) => createClient({ wallet: join(site.home, file) }),
  };
}

/** One request on a connection of its own, which `localAddress` can make another peer's. */
export const ask = (url: string, options: RequestOptions = {}, body?: string | Uint8Array) =>
  new Promise<{ status?: number; headers: IncomingHttpHeaders; text: string }>((resolve, reject) => {
    const request = httpRequest(url, { agent: false, ...options }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    });
    request.on("error", reject).end(body);
  });
