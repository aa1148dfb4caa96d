import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { EXAMPLES } from "../../services/library/examples.ts";
import { SNIPPETS } from "../manual/snippets.ts";
import { CHECKOUT, gitUrl, install, run, tarball } from "./project.ts";

const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));
const manifest = readJson(CHECKOUT, "package.json");

/** What the examples need besides the package. */
const TOOLS = [
  "typescript",
  "@types/node",
  "express",
  "@types/express",
  "hono",
  "@hono/node-server",
  "esbuild",
];

describe.each([
  ["npm pack", tarball, ["--engine-strict"]],
  // This one builds the package, with tools of which some ask for a later Node.
  ["a git URL", gitUrl, []],
])("installed from %s", (_, source, flags) => {
  let home: string;
  let project: string;
  const installed = (file = "") => join(project, "node_modules/lara-auth", file);
  const lara = (words: string) => run(project, join(project, "node_modules/.bin/lara"), ...words.split(" "));

  beforeAll(async () => {
    home = mkdtempSync(join(tmpdir(), "lara-test-"));
    project = join(home, "project");
    await install(project, ...flags, await source(home));
  });
  afterAll(() => rmSync(home, { recursive: true, force: true }));

  test("it brings no source, no development tool and nothing of PostgreSQL or Redis", () => {
    expect(readdirSync(installed())).not.toContain("src");
    const names = Object.keys(readJson(project, "node_modules/.package-lock.json").packages).map(
      (path) => path.split("node_modules/").at(-1) as string,
    );
    expect(names).toEqual(expect.arrayContaining(["lara-auth", ...Object.keys(manifest.dependencies)]));
    expect(names.filter((name) => /(^|[/-])pg|postgres|redis/.test(name))).toEqual([]);
    const withSqlite = ["@types/node", "ws"];
    expect(names.filter((name) => name in manifest.devDependencies && !withSqlite.includes(name))).toEqual(
      [],
    );
  });

  test("it depends on the packages that its code loads, and on no other", () => {
    const LOADS =
      /(?:^(?:import|export|\})[^\n"]* from |\bimport\(|\brequire(?:\.resolve)?\(|import\.meta\.url\)\()"((?:@[\w-]+\/)?[\w-]+)[/"]/gm;
    const loaded = readdirSync(installed("dist"), { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".js"))
      .flatMap((file) => [...readFileSync(installed(`dist/${file}`), "utf8").matchAll(LOADS)])
      .map(([, name]) => name)
      // What the bundled WebSocket library tries, and does without.
      .filter((name) => !isBuiltin(name) && !["bufferutil", "utf-8-validate"].includes(name));
    expect(new Set(loaded)).toEqual(
      new Set(Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })),
    );
  });

  test("its README's links and picture lead to files that it has", () => {
    const readme = readFileSync(installed("README.md"), "utf8");
    const targets = [...readme.matchAll(/(?:\]\(|src=")(?!https?:)([^)#"]+)/g)].map(([, target]) => target);
    expect(targets.length).toBeGreaterThan(20);
    expect(targets.filter((target) => !existsSync(installed(target)))).toEqual([]);
  });

  test("lara demo runs to its end", async () => {
    expect(await lara("--version")).toContain(manifest.version);
    expect(await lara("demo")).toContain("cannot tell which of those visits were Bob's");
  });

  test("the CA's threads make tokens with the kernel, and cannot without it", async () => {
    const kernel = installed("dist/kernel.wasm");
    expect(readFileSync(kernel).equals(readFileSync(join(CHECKOUT, "dist/kernel.wasm")))).toBe(true);
    await lara("ca init --dir ca");
    await lara("ca enroll --dir ca alice --wallet alice.wallet --pseudonyms 5000 --threads 2");
    expect(await lara("ca revoke --dir ca alice --threads 2")).toContain("5,000 tokens");

    renameSync(kernel, `${kernel}.away`);
    onTestFinished(() => renameSync(`${kernel}.away`, kernel));
    await expect(lara("ca publish --dir ca --threads 2")).rejects.toThrow("kernel.wasm");
  });

  // Last, so that the tools cannot stand in for a dependency that the package forgot.
  test("the examples and every entry point compile under strict tsc, and run", async () => {
    await install(project, ...TOOLS.map((name) => `${name}@${manifest.devDependencies[name]}`));
    cpSync(join(CHECKOUT, "docs/examples"), join(project, "src"), { recursive: true });
    cpSync(join(CHECKOUT, "properties/outside/package/consumer.ts"), join(project, "src/consumer.ts"));
    for (const [i, { code }] of SNIPPETS.entries()) writeFileSync(join(project, `src/snippet-${i}.ts`), code);
    const compilerOptions = {
      strict: true,
      skipLibCheck: false,
      module: "NodeNext",
      target: "ES2023",
      lib: ["ESNext", "DOM"],
      types: ["node"],
      rootDir: "src",
      outDir: "out",
      rewriteRelativeImportExtensions: true,
    };
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["src"] }));
    await run(project, join(project, "node_modules/.bin/tsc"));

    for (const [name, lines] of Object.entries({ ...EXAMPLES, consumer: ["true true true"] })) {
      const printed = (await run(project, process.execPath, `out/${name}.js`)).trimEnd().split("\n");
      expect(printed.filter((line) => !line.includes(" INFO "))).toEqual(lines);
    }
  });
});
