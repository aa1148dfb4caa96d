// An Express application with one open route, and everything after it protected.
import { createServer } from "node:http";
import express from "express";
import { createClient } from "lara-auth/client";
import { startVerifier } from "lara-auth/verifier";
import { caKey, list, listen, wallet } from "./setup.ts";

const app = express();
const server = createServer(app);
const origin = await listen(server);

const verifier = await startVerifier({ caKey, list, origin });
app.get("/about", (_request, response) => response.send("open to all"));
app.use(verifier.middleware);
app.post("/reports", express.json(), (request, response) => {
  response.status(201).json({ text: request.body.text, by: request.lara?.pseudonym });
});

const report = {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ text: "the lift is broken" }),
};
console.log("about:", await (await fetch(`${origin}/about`)).text());
console.log("without a wallet:", (await fetch(`${origin}/reports`, report)).status);
const response = await createClient({ wallet }).fetch(`${origin}/reports`, report);
console.log("with one:", response.status, (await response.json()).text);

await verifier.close();
server.close();
