// Starts a suggestion box: the issuer (a CA), the members' page, the box, and the moderator's page, each on
// an origin of its own. A deployment gives the first two to someone other than whoever has the last two.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import express from "express";
import { openAuthority } from "lara-auth/authority";
import { startVerifier } from "lara-auth/verifier";
import { MAX_LENGTH, suggestionBox } from "./box.ts";

const home = resolve(process.env.BOX_DIR ?? "suggestion-box");
const firstPort = Number(process.env.PORT ?? 8300);
const every = Number(process.env.RENEW_EVERY ?? 120);
const portOf = (offset: number) => firstPort && firstPort + offset;
const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

async function listen(offset: number) {
  const server = createServer().listen(portOf(offset), "127.0.0.1");
  await once(server, "listening").catch((error) => {
    console.error(`${error.message}; choose other ports with PORT`);
    process.exit(1);
  });
  return { server, origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

/** Serves a page and its script, which may talk to its own origin and to `peers`. */
function pageOf(html: string, name: string, ...peers: string[]) {
  const built = buildSync({ entryPoints: [here(`${name}.ts`)], bundle: true, format: "esm", write: false });
  const policy = `default-src 'self'; img-src data:; connect-src 'self' ${peers.join(" ")}; frame-ancestors 'none'`;
  return express()
    .use((_request, response, next) => {
      response.set({ "content-security-policy": policy, "cache-control": "no-store" });
      next();
    })
    .get("/", (_request, response) => response.sendFile(html, { root: here(".") }))
    .get("/style.css", (_request, response) => response.sendFile("style.css", { root: here(".") }))
    .get(`/${name}.js`, (_request, response) => response.type("js").send(built.outputFiles[0].text));
}

const [site, service, office] = await Promise.all([0, 1, 2].map(listen));

// The issuer is the stock `lara ca serve`.
const LARA = join(
  dirname(createRequire(import.meta.url).resolve("lara-auth/package.json")),
  "dist/bin/lara.js",
);
const [dir, tokenFile] = [join(home, "ca"), join(home, "moderator.token")];
const caKey = join(dir, "ca.pub");
const command = (...words: string[]) => [LARA, "ca", ...words, "--dir", dir];
const lara = (...words: string[]) => execFileSync(process.execPath, command(...words), { encoding: "utf8" });

mkdirSync(home, { recursive: true, mode: 0o700 });
if (!existsSync(caKey)) lara("init");
if (!existsSync(tokenFile)) lara("token", "issue", "box", "--role", "moderator", "--out", tokenFile);
const issuer = spawn(process.execPath, command("serve", "--json", "--port", `${portOf(3)}`), {
  stdio: ["ignore", "pipe", "inherit"],
}).on("exit", (code) => process.exit(code ?? 1));
process.on("exit", () => issuer.kill());
for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => issuer.kill(signal));
const { url: ca } = JSON.parse(await once(issuer.stdout, "data").then(String));

// The members' page is trusted, since its script holds the wallet.
const wallet = `suggestion-box ${readFileSync(caKey, "utf8").split(" ")[3]}`;
const settings = { ca, box: service.origin, wallet, every, maxLength: MAX_LENGTH };
const members = pageOf("index.html", "page", ca, service.origin);
site.server.on(
  "request",
  members.get("/settings", (_request, response) => response.json(settings)),
);

// The box is not.
const verifier = await startVerifier({
  caKey,
  ca,
  origin: service.origin,
  allowOrigins: [site.origin],
  state: join(home, "verifier.state"),
});
await verifier.waitForList(1);
const moderator = await openAuthority({ url: ca, token: readFileSync(tokenFile, "utf8") });
const key = randomBytes(32).toString("base64url");
const { box, desk } = suggestionBox(join(home, "messages.jsonl"), verifier, moderator, key);
service.server.on("request", box);
office.server.on("request", pageOf("moderator.html", "moderator").use(desk));

// Each start makes one invitation, so that there is always a link to try.
const linking = ["--ca-url", ca, "--link", `${site.origin}/`];
const linkFile = join(home, "guest.link");
lara("invite", `guest ${new Date().toISOString()}`, "--out", linkFile, ...linking);
console.log(`
Join as a member:  ${readFileSync(linkFile, "utf8").trim()}

Moderate:          ${office.origin}/#${key}

Members return to  ${site.origin}/
Invite another:    node ${relative(".", LARA)} ca invite NAME --out NAME.link --dir ${JSON.stringify(relative(".", dir))} ${linking.join(" ")}`);
