// A user's project outside the checkout, and the two sources from which it installs this package.
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

export const CHECKOUT = resolve(import.meta.dirname, "../../..");

// `npm run` and git's hooks export settings that would lead a child back to the checkout.
const LEADS_BACK =
  /^(npm_(package|lifecycle|config_local_prefix)|NODE_PATH$|GIT_(DIR|INDEX_FILE|WORK_TREE)$)/;
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !LEADS_BACK.test(name))),
  PATH: process.env.PATH?.split(delimiter)
    .filter((dir) => !dir.startsWith(join(CHECKOUT, "node_modules")))
    .join(delimiter),
};

/** Runs a program that must succeed, and returns its standard output. */
export const run = (cwd: string, program: string, ...args: string[]): Promise<string> =>
  new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env, maxBuffer: 1 << 26 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });

/** Packs the build into `dir`. Returns what to give `npm install`. */
export async function tarball(dir: string): Promise<string> {
  if (!existsSync(join(CHECKOUT, "dist/bin/lara.js"))) throw new Error("build first: npm run build");
  const said = await run(CHECKOUT, "npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", dir);
  return join(dir, said.trim().split("\n").at(-1) as string);
}

/**
 * Commits the working tree, without its build, to a new repository in `dir`. So uncommitted work counts, and
 * the checkout may be shallow or detached. Returns what to give `npm install`.
 */
export async function gitUrl(dir: string): Promise<string> {
  const repository = join(dir, "repository");
  const listed = await run(CHECKOUT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of listed.split("\0").filter((file) => file && existsSync(join(CHECKOUT, file)))) {
    cpSync(join(CHECKOUT, file), join(repository, file));
  }
  const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgSign=false"];
  const git = (...args: string[]) =>
    run(repository, "git", ...settings.flatMap((one) => ["-c", one]), ...args);
  await git("init");
  await git("add", "--all");
  await git("commit", "--no-verify", "--message", "The working tree");
  return `git+${pathToFileURL(repository)}`;
}

/** Runs `npm install` in a project, which it creates if need be. */
export async function install(project: string, ...packages: string[]): Promise<void> {
  if (!existsSync(project)) {
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  }
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages);
}
