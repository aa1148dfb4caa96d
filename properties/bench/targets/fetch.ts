// The time of a whole `client.fetch`, with its body read, against three bare `node:http` exchanges over a new
// connection. Each server is a process of its own, and the three kinds of request take turns.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { Agent, get } from "node:http";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { nodeTransport } from "../../../src/http/client/node-transport.ts";
import { openAuthority } from "../../../src/library/authority.ts";
import { type Client, createClient } from "../../../src/library/client.ts";
import { makeClient } from "../../../src/library/client-core.ts";
import { builtCa } from "../deployment.ts";
import type { Experiment } from "../lab.ts";
import { elapsed, median, medians, repeat } from "../measure.ts";
import { memoryWallet, walletFrom } from "../wallets.ts";

/** Of each kind before any is timed, so that the code is compiled. */
const WARM_UP = 2000;

const BARE = `require("node:http").createServer((_, response) => response.end("ok"))
  .listen(0, "127.0.0.1", function () { console.log(this.address().port) })`;

async function bareExchanges(url: string): Promise<void> {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  await repeat(
    3,
    () => new Promise((resolve) => get(url, { agent }, (answer) => answer.resume().on("end", resolve))),
  );
  agent.destroy();
}

export const wholeFetch: Experiment = async (lab) => {
  const { largestTokens, rounds, authentications } = lab.sizes;
  const { dir, caKey, file } = await builtCa(lab, Math.min(1_000_000, largestTokens));
  // With some to spare for false positives.
  const pseudonyms = WARM_UP + 3 * rounds * authentications + 10;
  const held = await walletFrom(lab, dir, "fetching from memory", pseudonyms);
  const [ca, wallet] = [await openAuthority({ dir }), lab.path("wallet")];
  await ca.enrol({ name: "fetching from a file", pseudonyms, wallet }).finally(ca.close);

  const verifier = await lab.serve("verifier", { "ca-key": caKey, list: file, state: lab.path("state") });
  const fetching = (client: Client) => async () => {
    const response = await client.fetch(verifier.url);
    if (!(await response.text()).includes("pseudonym")) throw new Error("a request was refused");
  };
  const server = spawn(process.execPath, ["-e", BARE]);
  try {
    const bareUrl = `http://127.0.0.1:${Number.parseInt(String(await once(server.stdout, "data")), 10)}`;
    const kinds = [
      () => bareExchanges(bareUrl),
      fetching(makeClient(nodeCrypto, memoryWallet(held), nodeTransport(), {})),
      fetching(createClient({ wallet })),
    ];
    const sample = (count: number): Promise<number[]> =>
      repeat(kinds.length, async (i) => 1e6 * median(await repeat(count, () => elapsed(kinds[i]))));

    await sample(WARM_UP);
    const samples = await repeat(3 * rounds, async () => {
      const [bareMicroseconds, memoryMicroseconds, fileMicroseconds] = await sample(authentications);
      return {
        ...{ bareMicroseconds, memoryMicroseconds, fileMicroseconds },
        fetchOverBare: memoryMicroseconds / bareMicroseconds,
        fileFetchOverBare: fileMicroseconds / bareMicroseconds,
      };
    });
    return [medians(samples)];
  } finally {
    server.kill();
  }
};
