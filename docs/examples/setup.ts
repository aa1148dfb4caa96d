// What every example starts from: a throwaway CA, and one client. In a deployment, `lara ca init` and
// `lara ca enroll` make these files, and the three parties run on different machines.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createAuthority } from "lara-auth/authority";

const home = mkdtempSync(join(tmpdir(), "lara-example-"));
process.on("exit", () => rmSync(home, { recursive: true, force: true }));

export const dir = join(home, "ca");
export const caKey = join(dir, "ca.pub");
export const list = join(home, "current.list");
export const wallet = join(home, "alice.wallet");

const ca = await createAuthority({ dir });
await ca.enrol({ name: "alice", wallet, pseudonyms: 20 });
await ca.exportList(list);
await ca.close();

/** Listens on loopback, and returns the origin. */
export async function listen(server: Server, port = 0): Promise<string> {
  await once(server.listen(port, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
