// How much longer a revocation takes while strangers flood the CA.
import { fork } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { nodeCrypto as crypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { apply } from "../../../src/protocol/application.ts";
import { emptyWallet } from "../../../src/protocol/wallet.ts";
import { createCa, namesOf, serveCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { median, type Row, repeat } from "../measure.ts";

const FLOODER = new URL("../flooder.mjs", import.meta.url);

/** Each flood's request and connections. `overflow` has more connections than a port takes. */
const FLOODS = {
  applications: { path: "/grant", connections: 256 },
  "long polls": { path: "/list?after=1000000", connections: 5000 },
  overflow: { path: "/list?after=1000000", connections: 9000 },
  downloads: { path: "/list", connections: 256 },
};

/** A well-signed application from a wallet that the CA has never heard of. */
function strangersApplication(publicKey: string): string {
  const secret = () => Redacted.make(new Uint8Array(randomBytes(32)));
  const wallet = emptyWallet("stranger", secret(), Result.getOrThrow(parseTrust(crypto, publicKey)));
  const application = apply(crypto, wallet, { want: 1000, replySecret: secret(), code: secret() });
  return Buffer.from(application).toString("hex");
}

async function measure(lab: Lab, flood: keyof typeof FLOODS, port: "shared" | "separate"): Promise<Row> {
  const { pseudonyms, rounds } = lab.sizes;
  const names = namesOf("client", 2 * rounds + 1);
  const dir = await createCa(lab, names, pseudonyms);
  const ca = await serveCa(lab, dir, { standby: 1, ...(port === "separate" && { "admin-port": 0 }) });
  const revoke = async (): Promise<number> => {
    await ca.rested();
    await sleep(200);
    return (await ca.timeRevocation(...names.splice(0, 1))).published;
  };
  await revoke();
  const quiet = median(await repeat(rounds, revoke));

  const body = flood === "applications" ? strangersApplication((await ca.admin.status()).publicKey) : "";
  const flooder = fork(FLOODER, [JSON.stringify({ url: ca.url, body, ...FLOODS[flood] })], { execArgv: [] });
  try {
    await once(flooder, "message");
    const flooded = median(await repeat(rounds, revoke));
    flooder.send("report");
    const [answers] = await once(flooder, "message");
    return { flood, port, quiet, flooded, floodDelay: flooded / quiet, ...answers };
  } finally {
    flooder.kill();
    await ca.stop();
  }
}

export const flood: Experiment = async (lab) => {
  const rows: Row[] = [];
  for (const kind of Object.keys(FLOODS) as Array<keyof typeof FLOODS>) {
    for (const port of ["shared", "separate"] as const) rows.push(await measure(lab, kind, port));
  }
  return rows;
};
