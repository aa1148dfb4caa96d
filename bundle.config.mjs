// Bundles the compiled command line into dist/bin. Loading Effect's modules one by one takes Node most of a
// second, and this a fraction of it. The library's entry points are not bundled.
import { chmod, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { build } from "esbuild";

const { dependencies, peerDependencies } = JSON.parse(await readFile("package.json", "utf8"));

await rm("dist/bin", { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: { lara: "dist/cli/main.js" },
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  metafile: true,
  logLevel: "warning",
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter(
    (name) => !/^@?effect(\/|$)/.test(name),
  ),
  // For the CommonJS packages that Effect brings with it.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
});
await chmod("dist/bin/lara.js", 0o755);

const roots = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
let notices = "";
for (const root of new Set(roots)) {
  for (const file of (await readdir(root)).filter((name) => /^(LICENSE|THIRD_PARTY)/.test(name))) {
    notices += `===== ${root.split("node_modules/").at(-1)}: ${file}\n\n${await readFile(`${root}/${file}`, "utf8")}\n`;
  }
}
await writeFile("dist/bin/NOTICES.txt", notices);
