import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { useChromium } from "./chromium.ts";

const profile = useChromium();

async function startExample(): Promise<string> {
  const server = spawn(process.execPath, ["--import", "tsx", "docs/examples/browser/server.ts"], {
    env: { ...process.env, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(server, "close");
  onTestFinished(async () => {
    server.kill();
    await closed;
  });
  const [said] = await Promise.race([once(server.stdout, "data"), closed]);
  expect(String(said)).toMatch(/^open http:/);
  return String(said).slice("open ".length).trim();
}

test("the example page shows an authentication and a revocation", async () => {
  const page = await (await profile()).newPage();
  const errors: Error[] = [];
  page.on("pageerror", (error) => errors.push(error));
  const presented: string[] = [];
  page.on("request", (request) => request.url().endsWith("/whoami") && presented.push(request.url()));
  await page.goto(await startExample());

  const click = (name: string) => page.getByRole("button", { name }).click();
  for (const name of ["Enrol", "Authenticate", "Authenticate", "Revoke me", "Authenticate"])
    await click(name);
  await page.locator("#state", { hasText: "revoked" }).waitFor();
  await page.screenshot({ path: "reports/browser-example.png", fullPage: true });

  const outcomes = await page.locator("#log b").allTextContents();
  expect(outcomes).toEqual(["Enrolled", "Admitted", "Admitted", "Published", "Revoked"]);
  expect(new Set(await page.locator(".admitted").allTextContents()).size).toBe(2);
  expect(presented).toHaveLength(2);

  await page.reload();
  await page.locator("#state", { hasText: "revoked" }).waitFor();
  for (const name of ["Start again", "Enrol", "Authenticate"]) await click(name);
  await page.locator(".admitted").waitFor();
  expect(errors).toEqual([]);
});
