// Serves the example page on one origin, and a protected service on another.
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import express, { type ErrorRequestHandler } from "express";
import { BadInput, Invalid, openAuthority, Revoked } from "lara-auth/authority";
import { startVerifier } from "lara-auth/verifier";
import { caKey, dir, list, listen } from "../setup.ts";

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const [site, service] = [express(), express()];
const siteOrigin = await listen(createServer(site), Number(process.env.PORT ?? 8300));
const origin = await listen(createServer(service));

// The service sees pseudonyms, and nothing else of the wallet.
const verifier = await startVerifier({ caKey, list, origin, allowOrigins: [siteOrigin] });
service.use(verifier.middleware);
service.get("/whoami", (request, response) => response.json(request.lara));

// The site is trusted: its script holds the wallet.
const [script] = buildSync({
  entryPoints: [here("page.ts")],
  bundle: true,
  format: "esm",
  write: false,
}).outputFiles;
const ca = await openAuthority({ dir });
const settings = { service: origin, wallet: `lara-example-${(await ca.status()).epochStarted}` };
site.get("/", (_request, response) => response.sendFile("index.html", { root: here(".") }));
site.get("/page.js", (_request, response) => response.type("js").send(script.text));
site.get("/settings", (_request, response) => response.json(settings));
site.post("/ca/grant", express.raw({ limit: 256 }), async (request, response) => {
  response.send(await ca.grant(request.body));
});

// These two play the administrator, for anyone who asks. A real site has nothing like them.
let visitors = 0;
site.post("/admin/invite", async (_request, response) => {
  response.json(await ca.invite({ name: `visitor ${++visitors}`, pseudonyms: 20 }));
});
site.post("/admin/revoke", express.json(), async (request, response) => {
  const { sequence } = await ca.revoke(request.body.name);
  await ca.exportList(list);
  while ((verifier.list()?.sequence ?? 0) < sequence) await setTimeout(20);
  response.json({ sequence });
});

// A client reads a refusal from its status and its message.
const refuse: ErrorRequestHandler = (error, _request, response, next) => {
  if (![BadInput, Invalid, Revoked].some((kind) => error instanceof kind)) return next(error);
  response.status(error instanceof Revoked ? 403 : 400).json({ message: error.message });
};
site.use(refuse);

process.on("SIGINT", () => process.exit()).on("SIGTERM", () => process.exit());
console.log(`open ${siteOrigin}`);
