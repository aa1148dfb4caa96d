// Each program runs as shown, but on free ports, in a project that has the package and the files that the
// manual makes. `npm run test:package` type-checks them.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { transformSync } from "esbuild";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../../src/library/client.ts";
import { startVerifier } from "../../../src/library/verifier.ts";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { freePort } from "../../support/port.ts";
import { blocksOf, PAGES, SNIPPETS } from "./snippets.ts";

const template = mkdtempSync(join(tmpdir(), "lara-test-"));
afterAll(() => rmSync(template, { recursive: true, force: true }));
let prepared: Promise<void> | undefined;

async function prepare(): Promise<void> {
  const [commands] = blocksOf(PAGES[0], "sh");
  for (const page of PAGES) expect(blocksOf(page, "sh")).toEqual([commands]);
  for (const line of commands.trim().split("\n")) await shell({}, template).ok(line.replace("npx lara ", ""));
  for (const name of ["lara-auth", "effect", "express", "hono", "@hono/node-server"]) {
    const link = join(template, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve(name === "lara-auth" ? "." : join("node_modules", name)), link);
  }
}

/** A verifier in front of a service that answers with the pseudonym. */
async function service(dir: string): Promise<string> {
  const origin = await httpServer((request, response) =>
    verifier.middleware(request, response, () => response.end(request.lara?.pseudonym)),
  );
  const verifier = await startVerifier({
    caKey: join(dir, "ca/ca.pub"),
    list: join(dir, "current.list"),
    origin,
  });
  onTestFinished(() => verifier.close());
  return origin;
}

test("there are programs to run", () => expect(SNIPPETS.length).toBeGreaterThan(15));

test.each(SNIPPETS)("$name", async ({ code }) => {
  prepared ??= prepare();
  await prepared;
  const lara = shell();
  cpSync(template, lara.dir, { recursive: true, verbatimSymlinks: true });

  const serves = /(listen\(|port: )8400/.test(code);
  const portOf = (url: string) => new URL(url).port;
  const ports = {
    7400: code.includes("7400") && portOf((await lara.serve("ca serve --dir ca --port 0 --standby 0")).url),
    8400: serves ? await freePort() : code.includes("8400") && portOf(await service(lara.dir)),
    8500: await freePort(),
  };
  const program = code.replace(/\b[78][45]00\b/g, (port) => ports[port]);
  writeFileSync(lara.path("try.mjs"), transformSync(program, { loader: "ts" }).code);
  const child = spawn(process.execPath, ["try.mjs"], { cwd: lara.dir });
  onTestFinished(() => void child.kill("SIGKILL"));
  const ended = Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);

  if (serves) {
    const url = `http://127.0.0.1:${ports[8400]}/whoami`;
    await expect.poll(async () => (await fetch(url)).status, EVENTUALLY).toBe(401);
    const response = await createClient({ wallet: lara.path("alice.wallet") }).fetch(url);
    expect(await response.text()).toMatch(/^[\w-]{158}$/);
    return;
  }
  const [[exit], stdout, stderr] = await ended;
  expect(exit, stderr).toBe(0);
  const printed = stdout.split("\n").filter((line) => line !== "" && !line.includes(" INFO "));
  expect(printed).toEqual([...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line));
  expect(printed).not.toEqual([]);
});
