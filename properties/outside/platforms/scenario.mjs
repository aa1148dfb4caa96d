// Run inside a project that has installed the package: all three parties, and every way of changing a file.
import { once } from "node:events";
import { closeSync, linkSync, openSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { createAuthority, createClient, startVerifier } from "lara-auth";

const ca = await createAuthority({ dir: "ca", threads: 1 });
const alice = { name: "alice", wallet: "alice.wallet", pseudonyms: 16 };
await ca.enrol(alice);
await ca.exportList("current.list");
linkSync("alice.wallet", "link.wallet");

const server = createServer((request, response) =>
  verifier.middleware(request, response, () => response.end(request.lara.pseudonym)),
);
await once(server.listen(0, "127.0.0.1"), "listening");
const origin = `http://127.0.0.1:${server.address().port}`;
const verifier = await startVerifier({ caKey: "ca/ca.pub", list: "current.list", origin });

const visit = async (wallet) => (await createClient({ wallet, stepTimeout: 120 }).fetch(origin)).text();
const visits = () => ["alice.wallet", "link.wallet", "alice.wallet", "link.wallet"].map(visit);
const [, ...shown] = await Promise.all([ca.enrol(alice), ...visits()]);
shown.push(...(await Promise.all(visits())));

await ca.rotate();
const { sequence } = await ca.revoke("alice");
await ca.exportList("current.list");
await verifier.waitForList(sequence);

function succeeds(work) {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}

const require = createRequire(import.meta.url);
const found = {
  platform: process.platform,
  pseudonyms: new Set(shown).size,
  afterRevocation: await visit("link.wallet").catch((error) => error._tag),
  keys: readFileSync("ca/ca.pub", "utf8").trim().split("\n").length,
  addons: Object.keys(require.cache).filter((path) => path.endsWith(".node")),
  // Controls: what the package must not rely on.
  loadsLockPackage: succeeds(() => require("fs-native-extensions")),
  replacesOpenFile: succeeds(() => {
    writeFileSync("new", "");
    const held = openSync("old", "w");
    renameSync("new", "old");
    closeSync(held);
  }),
};
writeFileSync("found.json", JSON.stringify(found));
process.exit();
