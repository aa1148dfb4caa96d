// Runs the built `lara` command as a real process.
import { type ChildProcess, spawn } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { tempDir } from "./temp.ts";

export const LARA = fileURLToPath(new URL("../../dist/bin/lara.js", import.meta.url));

export interface Ended {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly child: ChildProcess;
  /** What it has printed so far. */
  readonly output: { stdout: string; stderr: string };
  readonly ended: Promise<Ended>;
}

/** Words, split at spaces, then any arguments that must stay whole. */
type Arguments = [words: string, ...whole: string[]];

/** A shell in a temporary directory. Whatever it starts is killed when the running test ends. */
export function shell(env: Record<string, string> = {}, dir: string = tempDir()) {
  function start(...[words, ...whole]: Arguments): Running {
    const child = spawn(process.execPath, [LARA, ...words.split(" ").filter(Boolean), ...whole], {
      cwd: dir,
      env: { ...process.env, XDG_STATE_HOME: join(dir, "state"), ...env },
    });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    const ended = new Promise<Ended>((resolve) => child.on("close", (code) => resolve({ code, ...output })));
    onTestFinished(async () => {
      child.kill("SIGKILL");
      await ended;
    });
    return { child, output, ended };
  }

  const run = (...args: Arguments): Promise<Ended> => start(...args).ended;

  /** Runs a command that must succeed, and returns its standard output. */
  async function ok(...args: Arguments): Promise<string> {
    const { code, stdout, stderr } = await run(...args);
    if (code !== 0) throw new Error(`lara ${args.join(" ")} exited with ${code}: ${stderr}`);
    return stdout;
  }

  /** Starts a server, and waits until it says where it listens. */
  function serve(...args: Arguments): Promise<Running & { readonly url: string }> {
    const running = start(...args);
    return new Promise((resolve, reject) => {
      running.child.stdout?.on("data", () => {
        const url = /https?:\/\/[^\s"]+/.exec(running.output.stdout)?.[0];
        if (url) resolve({ ...running, url });
      });
      running.ended.then(({ code, stderr }) =>
        reject(new Error(`the server exited with ${code}: ${stderr}`)),
      );
    });
  }

  const json = async (...args: Arguments) => JSON.parse(await ok(...args, "--json"));

  return { dir, path: (name: string) => join(dir, name), start, run, ok, json, serve };
}
