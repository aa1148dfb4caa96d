// The manual stays true: its links lead somewhere, and its paths, scripts, commands and flags exist.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { shell } from "../../support/cli.ts";

const read = (path) => readFileSync(path, "utf8");
const under = (dir) => readdirSync(dir, { recursive: true, encoding: "utf8" }).map((name) => join(dir, name));
const PAGES = [
  "README.md",
  "SECURITY.md",
  ...[...under("docs"), ...under("spec")].filter((path) => path.endsWith(".md")),
];
const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

const anchorsOf = (path) =>
  all(read(path), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

test.each(PAGES)("%s: links, paths and npm scripts exist", (page) => {
  const text = read(page);
  const links = all(text.replace(/```.*?```|`[^`]*`/gs, ""), /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
    const [file, anchor] = link.split("#");
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  const paths = all(text, /`((?:src|spec|properties|adversary|docs)\/[\w./-]*)`/g).filter(
    (path) => !existsSync(path),
  );
  const { scripts } = JSON.parse(read("package.json"));
  const missing = all(text, /npm run (?:-s )?([\w:]+)/g).filter((script) => !(script in scripts));
  expect([...links, ...paths, ...missing]).toEqual([]);
});

test("the command-line page names every command, and every flag in the manual's commands exists", async () => {
  // The completions name every subcommand and flag, at the price of one process.
  const completions = await shell().ok("--completions fish");
  const flags = new Set(all(completions, / -l '?([\w-]+)/g));
  const used = PAGES.flatMap((page) => all(read(page), /\b(lara [a-z][^`\n#]*)/g)).flatMap((line) =>
    all(line, / --([a-z-]+)/g),
  );
  expect(used.length).toBeGreaterThan(30);
  expect(used.filter((flag) => !flags.has(flag) && flag !== "help")).toEqual([]);

  const { lara } = await import("../../../src/cli/lara.ts");
  const leaves = (command) => {
    const below = command.subcommands.flatMap(({ commands }) => commands).flatMap(leaves);
    return below.length > 0 ? below.map((path) => `${command.name} ${path}`) : [command.name];
  };
  expect([...new Set(all(read("docs/cli.md"), /`(lara [a-z]+(?: [a-z][a-z-]*){0,2})`/g))].sort()).toEqual(
    leaves(lara).sort(),
  );
});

test("the audit guide's line counts are within a tenth", () => {
  const rows = [...read("docs/audit.md").matchAll(/\| `([^`]+)` +\| +([\d,]+) +\|/g)];
  expect(rows.length).toBeGreaterThan(5);
  const sources = [...under("src"), ...under("spec")];
  for (const [, glob, stated] of rows) {
    const pattern = glob
      .replaceAll(".", "\\.")
      .replace(/\{(.*)\}/, (_, names) => `(${names.replaceAll(",", "|")})`)
      .replace(/\*\*\/|\*/g, (stars) => (stars === "*" ? "[^/]*" : ".*"));
    const lines = sources
      .filter((path) => new RegExp(`^${pattern}$`).test(path))
      .reduce((sum, path) => sum + read(path).split("\n").length - 1, 0);
    expect(Math.abs(Number(stated.replace(",", "")) / lines - 1), `${glob} has ${lines} lines`).toBeLessThan(
      0.1,
    );
  }
});

test("imports point one way, and the protocol does no I/O", () => {
  const rank = {
    base: 0,
    crypto: 1,
    list: 2,
    protocol: 3,
    platform: 1,
    authority: 4,
    verifier: 4,
    client: 4,
    registrar: 5,
    http: 5,
    library: 6,
    cli: 7,
  };
  const wrong = under("src")
    .filter((path) => path.endsWith(".ts"))
    .flatMap((path) => {
      const layer = path.split("/")[1];
      const allowed = (specifier) => {
        if (!specifier.startsWith("."))
          return (
            !["list", "protocol"].includes(layer) || /^effect\/(Brand|Data|Redacted|Result)$/.test(specifier)
          );
        const target = join(dirname(path), specifier).split("/")[1];
        if (target === "platform" && ["list", "protocol"].includes(layer)) return false;
        return target === layer || rank[target] < rank[layer];
      };
      return all(read(path), /(?:from |import\()"([^"]+)"/g).flatMap((specifier) =>
        allowed(specifier) ? [] : `${path}: ${specifier}`,
      );
    });
  expect(wrong).toEqual([]);
});
