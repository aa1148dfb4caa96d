// Runs the examples against the build, in this process. `npm run test:package` type-checks them and runs
// each as a program of its own, and `npm run test:browser` drives the page.
import { readdirSync, readFileSync } from "node:fs";
import { format } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempDir } from "../../support/temp.ts";
import { EXAMPLES } from "./examples.ts";

test.each(Object.entries(EXAMPLES))("docs/examples/%s.ts runs", async (name, lines) => {
  const log = vi.spyOn(console, "log").mockReturnValue();
  vi.stubEnv("TMPDIR", tempDir());
  onTestFinished(() => void vi.restoreAllMocks().unstubAllEnvs().resetModules());
  await import(`../../../docs/examples/${name}.ts`);
  const printed = log.mock.calls.map((args) => format(...args));
  expect(printed.filter((line) => !line.includes(" INFO "))).toEqual(lines);
});

const sources = readdirSync("docs/examples", { recursive: true, encoding: "utf8" }).filter((file) =>
  file.endsWith(".ts"),
);

test("no example is left out", () => {
  const run = [
    ...Object.keys(EXAMPLES),
    "setup",
    ...["page", "moderator", "dom", "box", "server"].map((name) => `browser/${name}`),
  ];
  expect(sources.toSorted()).toEqual(run.map((name) => `${name}.ts`).sort());
});

/** Lines without their indentation, each between two line ends. */
const unindented = (code: string) => `\n${code.trim().replace(/^ +/gm, "")}\n`;

test("all the code in docs/browser.md is from the suggestion box", () => {
  const examples = sources.map((file) => unindented(readFileSync(`docs/examples/${file}`, "utf8")));
  const blocks = [...readFileSync("docs/browser.md", "utf8").matchAll(/^```(\w*)\n(.*?)^```$/gms)];
  expect(blocks).not.toEqual([]);
  for (const [, language, code] of blocks) {
    if (language === "sh") expect(sources.map((file) => `npx tsx docs/examples/${file}\n`)).toContain(code);
    else expect(examples, code).toContainEqual(expect.stringContaining(unindented(code)));
  }
});
