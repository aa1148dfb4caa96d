// The members' page, run as written but on free ports.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";

test("a member gets in, and the agent renews the wallet by itself", async () => {
  const lara = shell();
  await lara.ok("ca init --dir ca");
  const ca = await lara.serve("ca serve --dir ca --port 0");
  const upstream = await httpServer((_request, response) => response.end("hello"));
  const [service] = await Promise.all([
    lara.serve(`verifier serve --ca-key ca/ca.pub --ca ${ca.url} --port 0 --upstream ${upstream}`),
    lara.ok(`ca invite --dir ca me --pseudonyms 4 --ca-url ${ca.url} --out my.invitation`),
  ]);

  const section = readFileSync("docs/members.md", "utf8").split("## Get in\n")[1].split("\n## ")[0];
  const outputs = [];
  for (const [, line, background] of section.matchAll(/^lara (.*?)( &)?$/gm)) {
    const command = line.replace("http://127.0.0.1:8400", service.url).replace("--port 8080", "--port 0");
    outputs.push(
      background ? await (await fetch((await lara.serve(command)).url)).text() : await lara.ok(command),
    );
  }
  expect(outputs).toEqual([
    expect.stringContaining("4 left"),
    "hello",
    "hello",
    expect.stringContaining("2 spent"),
  ]);

  await lara.serve(
    `client proxy --wallet my.wallet --port 0 --renew-every 0.2 --pseudonyms 4 ${service.url}`,
  );
  await expect
    .poll(() => lara.ok("client status --wallet my.wallet"), EVENTUALLY)
    .toContain("4 left, 2 spent");
});
