// What `lara verifier serve` costs, against servers that are nothing but `node:http`. Each is a process of its
// own, and they take turns.
import { fork } from "node:child_process";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { Readable } from "node:stream";
import { ask, authorize } from "../../support/presenter.ts";
import { builtCa } from "../deployment.ts";
import type { Experiment, Lab, Server } from "../lab.ts";
import { elapsed, medians, repeat } from "../measure.ts";
import { walletFrom } from "../wallets.ts";

const PLAIN = new URL("../plain.mjs", import.meta.url);
const PROBE = new URL("../probe.mjs", import.meta.url);

/** Of each kind before any is timed, so that the code is compiled. */
const WARM_UP = 3000;
const BLOCK = Buffer.alloc(1_000_000, "lara");
const BODY_BYTES = 1e9;

async function plain(...words: string[]): Promise<Server> {
  const child = fork(PLAIN, words, { execArgv: ["--import", PROBE.href] });
  const next = async () => (await once(child, "message"))[0];
  return {
    url: await next(),
    usage: () => child.send("usage") && next(),
    stop: async () => void (child.kill() && (await once(child, "exit"))),
  };
}

/** A verifier on a list of a million tokens at most, and the means to be admitted there. */
async function verifierOf(lab: Lab, name: string, flags = {}) {
  const { dir, caKey, file } = await builtCa(lab, Math.min(1_000_000, lab.sizes.largestTokens));
  const wallet = await walletFrom(lab, dir, name, 10);
  const server = await lab.serve("verifier", { "ca-key": caKey, list: file, ...flags });
  const credentials = async (method: string, target: string, agent?: Agent) => ({
    authorization: await authorize(wallet, server.url, { origin: server.url, method, target }, { agent }),
  });
  return { ...server, credentials };
}

/** The server's processor time for one admission, over a bare server's for three exchanges on a new connection. */
export const admission: Experiment = async (lab) => {
  const [verifier, bare] = [await verifierOf(lab, "admitted"), await plain()];

  async function microseconds(
    server: Server,
    count: number,
    visit: (agent: Agent) => Promise<{ status?: number }>,
  ) {
    const before = await server.usage();
    await repeat(count, async () => {
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      if ((await visit(agent)).status !== 200) throw new Error("a request was refused");
      agent.destroy();
    });
    return (1e6 * ((await server.usage()).cpu - before.cpu)) / count;
  }

  async function sample(count: number) {
    const bareMicroseconds = await microseconds(
      bare,
      count,
      async (agent) => (await repeat(3, () => ask(bare.url, "/", { agent })))[2],
    );
    const cpuMicroseconds = await microseconds(verifier, count, async (agent) =>
      ask(verifier.url, "/", { agent, headers: await verifier.credentials("GET", "/", agent) }),
    );
    return { bareMicroseconds, cpuMicroseconds, admissionOverBare: cpuMicroseconds / bareMicroseconds };
  }

  try {
    await sample(WARM_UP);
    return [medians(await repeat(3 * lab.sizes.rounds, () => sample(4 * lab.sizes.authentications)))];
  } finally {
    await bare.stop();
  }
};

/** Moves a body one way, and returns the bytes a second. */
async function rateOf(url: string, method: string, headers = {}): Promise<number> {
  const [up, down] = method === "POST" ? [BODY_BYTES, 0] : [0, BODY_BYTES];
  const seconds = await elapsed(async () => {
    const sent = request(`${url}/${BODY_BYTES}`, {
      method,
      agent: false,
      headers: { ...headers, "content-length": up },
    });
    Readable.from(Array(up / BLOCK.length).fill(BLOCK)).pipe(sent);
    const [response] = await once(sent, "response");
    let received = 0;
    await once(
      response.on("data", (data: Buffer) => (received += data.length)),
      "end",
    );
    if (response.statusCode !== 200 || received !== down) throw new Error("the body did not arrive");
  });
  return BODY_BYTES / seconds;
}

/** A body of 1 GB through the gateway, each way, against a plain pipe. */
export const throughput: Experiment = async (lab) => {
  const service = await plain();
  const [gateway, pipe] = [
    await verifierOf(lab, "streaming", { upstream: service.url }),
    await plain(service.url),
  ];
  const atRest = (await gateway.usage()).peakBytes;
  try {
    return await repeat(2, async (i) => {
      const method = ["GET", "POST"][i];
      const samples = await repeat(lab.sizes.rounds, async () => {
        const pipeBytesPerSecond = await rateOf(pipe.url, method);
        const bytesPerSecond = await rateOf(
          gateway.url,
          method,
          await gateway.credentials(method, `/${BODY_BYTES}`),
        );
        return {
          pipeBytesPerSecond,
          bytesPerSecond,
          throughputOverPipe: bytesPerSecond / pipeBytesPerSecond,
        };
      });
      const addedPeakBytes = (await gateway.usage()).peakBytes - atRest;
      return { direction: ["download", "upload"][i], ...medians(samples), addedPeakBytes };
    });
  } finally {
    await Promise.all([pipe.stop(), service.stop()]);
  }
};
