// A client is admitted, traced and revoked, with node:http and Promises.
import { createServer } from "node:http";
import { openAuthority } from "lara-auth/authority";
import { createClient, Revoked } from "lara-auth/client";
import { startVerifier } from "lara-auth/verifier";
import { caKey, dir, list, listen, wallet } from "./setup.ts";

const server = createServer();
const origin = await listen(server);

const verifier = await startVerifier({ caKey, list, origin });
server.on("request", (request, response) => {
  verifier.middleware(request, response, () => response.end(request.lara?.pseudonym));
});

const client = createClient({ wallet });
const response = await client.fetch(`${origin}/hello`);
const pseudonym = await response.text();
console.log(`admitted as ${pseudonym.slice(8, 24)}…`);

const ca = await openAuthority({ dir });
const { name } = await ca.trace(pseudonym);
const { sequence } = await ca.revoke(name);
await ca.exportList(list);
await ca.close();
console.log(`traced to ${name}, and revoked in list ${sequence}`);

// A revocation holds at a verifier once its list is in force there.
await verifier.waitForList(sequence);

try {
  await client.fetch(`${origin}/hello`);
} catch (error) {
  if (!(error instanceof Revoked)) throw error;
  console.log(error.message);
}

await verifier.close();
server.close();
