// The time of a whole `client.fetch`, with its body read, against three bare `node:http` exchanges over a new
// connection. The kinds of request take turns. The servers are processes of their own, and then in this one,
// where no wait for another process pads the bare exchanges. It times the built package, since the loader that
// runs the sources slows the making of every closure.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { Agent, createServer, get } from "node:http";
import type { AddressInfo } from "node:net";
import { nodeCrypto } from "../../../dist/crypto/node.js";
import { nodeTransport } from "../../../dist/http/client/node-transport.js";
import { openAuthority } from "../../../dist/library/authority.js";
import { type Client, createClient } from "../../../dist/library/client.js";
import { makeClient } from "../../../dist/library/client-core.js";
import { startVerifier } from "../../../dist/library/verifier.js";
import { builtCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { elapsed, median, medians, repeat } from "../measure.ts";
import { memoryWallet, walletFrom } from "../wallets.ts";

/** Requests before any is timed, so that the code is compiled. */
const WARM_UP = 1500;

const BARE = `require("node:http").createServer((_, response) => response.end("ok"))
  .listen(0, "127.0.0.1", function () { console.log(String(this.address().port)) })`;

const urlAt = (port: number): string => `http://127.0.0.1:${port}`;

async function bareExchanges(url: string): Promise<void> {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  await repeat(
    3,
    () => new Promise((resolve) => get(url, { agent }, (answer) => answer.resume().on("end", resolve))),
  );
  agent.destroy();
}

async function fetchWhole(client: Client, url: string): Promise<void> {
  const response = await client.fetch(url);
  if (!(await response.text()) || !response.ok) throw new Error("a request was refused");
}

export const wholeFetch: Experiment = async (lab) => {
  const { largestTokens, rounds, authentications } = lab.sizes;
  const { dir, caKey, file: list } = await builtCa(lab, Math.min(1_000_000, largestTokens));
  // With some to spare for false positives.
  const pseudonyms = 2 * (WARM_UP + 3 * rounds * authentications) + 10;
  const held = await walletFrom(lab, dir, "fetching from memory", pseudonyms);
  const [ca, wallet] = [await openAuthority({ dir }), lab.path("wallet")];
  await ca.enrol({ name: "fetching from a file", pseudonyms, wallet }).finally(ca.close);
  const clients = [makeClient(nodeCrypto, memoryWallet(held), nodeTransport(), {}), createClient({ wallet })];

  async function measure(servers: string, bare: string, verifier: string) {
    const kinds = [() => bareExchanges(bare), ...clients.map((client) => () => fetchWhole(client, verifier))];
    const sample = (count: number): Promise<number[]> =>
      repeat(kinds.length, async (i) => 1e6 * median(await repeat(count, () => elapsed(kinds[i]))));
    await repeat(WARM_UP, async (i) => {
      // The file's wallet waits for the disk, and shares most of its code.
      for (const kind of kinds.slice(0, i % 10 === 0 ? 3 : 2)) await kind();
    });
    const samples = await repeat(3 * rounds, async () => {
      const [bareMicroseconds, memoryMicroseconds, fileMicroseconds] = await sample(authentications);
      return {
        ...{ bareMicroseconds, memoryMicroseconds, fileMicroseconds },
        fetchOverBare: memoryMicroseconds / bareMicroseconds,
        fileFetchOverBare: fileMicroseconds / bareMicroseconds,
      };
    });
    return { servers, ...medians(samples) };
  }

  const apart = await lab.serve("verifier", { "ca-key": caKey, list, state: lab.path("state") });
  const here = [
    createServer((_request, response) => response.end("ok")),
    createServer((request, response) => guard.middleware(request, response, () => response.end("ok"))),
  ];
  await Promise.all(here.map((server) => once(server.listen(0, "127.0.0.1"), "listening")));
  const [bare, origin] = here.map((server) => urlAt((server.address() as AddressInfo).port));
  const logger = { info() {}, warn: console.error, error: console.error };
  const guard = await startVerifier({ caKey, list, origin, state: lab.path("state"), logger });
  const child = spawn(process.execPath, ["-e", BARE]);
  try {
    const bareApart = urlAt(Number(String(await once(child.stdout, "data"))));
    return [await measure("apart", bareApart, apart.url), await measure("in one process", bare, origin)];
  } finally {
    child.kill();
    for (const server of here) server.close();
    await guard.close();
  }
};
