// The real nginx and Caddy, on loopback, with a shipped configuration in which only names and ports change.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { EVENTUALLY } from "../../support/deployment.ts";
import { tempDir } from "../../support/temp.ts";

/** A port that was free a moment ago. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** A shipped file, with each text replaced that must be. */
export function shipped(name: string, changes: Record<string, string>): string {
  return Object.entries(changes).reduce(
    (text, [before, after]) => {
      expect(text).toContain(before);
      return text.replaceAll(before, after);
    },
    readFileSync(join("docs/deploy", name), "utf8"),
  );
}

/** Runs a program until the running test ends. Returns a function that stops it and gives all that it logged. */
async function run(command: string, words: string[], dir: string, port: number) {
  const child = spawn(command, words, {
    env: { ...process.env, HOME: dir, XDG_CONFIG_HOME: dir, XDG_DATA_HOME: dir },
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const ended = once(child, "close");
  const stop = async () => {
    child.kill();
    await ended;
    const logs = ["access.log", "error.log"].map((name) => join(dir, name)).filter(existsSync);
    return output + logs.map((path) => readFileSync(path, "utf8")).join("");
  };
  onTestFinished(stop);
  const listens = () =>
    new Promise((resolve) => {
      const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy() && true));
      socket.on("error", () => resolve(child.exitCode !== null));
    });
  await expect.poll(listens, EVENTUALLY).toBe(true);
  if (child.exitCode !== null) throw new Error(`${command} exited: ${await stop()}`);
  return stop;
}

/** nginx with a site's configuration, inside a main one that keeps both logs, as Debian's does. */
export function nginx(site: string, port: number) {
  const dir = tempDir();
  chmodSync(dir, 0o755);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${dir}/${kind};`,
  );
  writeFileSync(
    join(dir, "nginx.conf"),
    `daemon off; pid ${dir}/pid; error_log ${dir}/error.log; events {}
    http { access_log ${dir}/access.log; ${temporary.join(" ")}\n${site} }`,
  );
  return run("nginx", ["-e", "stderr", "-p", dir, "-c", join(dir, "nginx.conf")], dir, port);
}

/** Caddy, kept from asking the network for certificates and from opening any other port. */
export function caddy(file: string, port: number) {
  const dir = tempDir();
  const offline = file.replace(
    /^\{$/m,
    "{\nadmin off\nauto_https off\nocsp_stapling off\ndefault_bind 127.0.0.1",
  );
  expect(offline).toContain("auto_https off");
  writeFileSync(join(dir, "Caddyfile"), offline);
  return run("caddy", ["run", "--adapter", "caddyfile", "--config", join(dir, "Caddyfile")], dir, port);
}
