// The shell blocks of the README and of the gateway's page, run as written but on free ports.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";

/** Runs each line under a heading, and returns how the clients' requests ended. */
async function follow(page, heading, urls = {}, extra = []) {
  const section = readFileSync(page, "utf8").split(`## ${heading}\n`)[1].split("\n## ")[0];
  const lines = [...section.matchAll(/^lara (.*?)( +#.*)?$/gm)].map((match) => match[1]);
  const lara = shell();
  const ends = [];
  for (const line of [...lines, ...extra]) {
    const command = line.replace(/http:\/\/127.0.0.1:(\d+)/g, (_, port) => urls[port]);
    const port = /--port (\d+).* &$/.exec(command)?.[1];
    if (port) urls[port] = (await lara.serve(command.slice(0, -2).replace(`--port ${port}`, "--port 0"))).url;
    else if (!command.startsWith("client get")) await lara.ok(command);
    else {
      // A person would be slower than the verifier is to install the list.
      const inForce = async () =>
        (await (await fetch(`${urls[8400]}/.well-known/lara/health`)).json()).sequence;
      await expect.poll(inForce, EVENTUALLY).toBe(ends.length + 1);
      ends.push(await lara.run(command));
    }
  }
  return ends;
}

test("README: try it by hand", async () => {
  expect(await follow("README.md", "Try it by hand")).toMatchObject([
    { code: 0, stdout: expect.stringContaining("pseudonym") },
    { code: 3, stdout: "" },
  ]);
});

test("protect a service: set it up", async () => {
  const service = await httpServer((_request, response) => response.end("hello"));
  const again = ["client get --wallet alice.wallet http://127.0.0.1:8400/"];
  expect(await follow("docs/gateway.md", "Set it up", { 3000: service }, again)).toMatchObject([
    { code: 0, stdout: "hello" },
    { code: 3 },
  ]);
});
