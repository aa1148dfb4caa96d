// A Hono application behind the Fetch-API handler. The admission arrives as Hono's `env`.
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { createClient } from "lara-auth/client";
import { type Admission, startVerifier } from "lara-auth/verifier";
import { caKey, list, listen, wallet } from "./setup.ts";

const server = createServer();
const origin = await listen(server);

const app = new Hono<{ Bindings: Admission }>();
app.get("/whoami", (c) => c.text(c.env.pseudonym));

const verifier = await startVerifier({ caKey, list, origin });
server.on("request", getRequestListener(verifier.protect(app.fetch)));

const client = createClient({ wallet });
const whoami = async () => (await client.fetch(`${origin}/whoami`)).text();
console.log("without a wallet:", (await fetch(`${origin}/whoami`)).status);
console.log("pseudonyms in two visits:", new Set([await whoami(), await whoami()]).size);

await verifier.close();
server.close();
