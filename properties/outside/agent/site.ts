// A service behind the real gateway, and a member who reaches it with the real command line.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { shell } from "../../support/cli.ts";
import { deployment } from "../../support/deployment.ts";
import { NO_LOOKUPS } from "../../support/proxies.ts";

/** Runs another program in `cwd`, with no proxy and no settings of the user's, and returns its output. */
export async function program(cwd: string, name: string, args: string[], input = ""): Promise<string> {
  const env = { PATH: process.env.PATH, HOME: cwd, GIT_CONFIG_NOSYSTEM: "1", GIT_TERMINAL_PROMPT: "0" };
  const running = promisify(execFile)(name, args, { cwd, env, encoding: "latin1" });
  running.child.stdin?.on("error", () => {}).end(input);
  return (await running).stdout;
}

/** Protects `service`, and enrols alice. */
export async function protectedSite(service: RequestListener) {
  const site = await deployment();
  await site.client("alice", 200);
  const server = createServer(service);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const upstream = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const lara = shell(NO_LOOKUPS, site.home);
  const { url } = await lara.serve(
    `verifier serve --ca-key ca/ca.pub --list current.list --port 0 --upstream ${upstream}`,
  );
  const agent = (flags = "") =>
    lara.serve(`client proxy --wallet alice.wallet --port 0 --step-timeout 120 ${flags} ${url}`);
  return { ...site, lara, server, upstream, url, agent };
}
