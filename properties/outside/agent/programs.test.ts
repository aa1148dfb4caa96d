// Programs that know nothing of LARA, through the agent and the gateway.
import { spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { tempDir } from "../../support/temp.ts";
import { program, protectedSite } from "./site.ts";

const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

test("curl uploads, follows a redirect, and is told of a revocation", async () => {
  const seen = [];
  const site = await protectedSite(async (request, response) => {
    seen.push(request.headers);
    if (request.method === "GET") response.end(request.url);
    else response.writeHead(303, { location: `/${digest(await buffer(request))}` }).end();
  });
  const { url } = await site.agent();
  const file = randomBytes(1 << 24);
  writeFileSync(join(site.home, "file"), file);
  const curl = (...args) => program(site.home, "curl", ["-sS", ...args, url]);
  expect(await curl("-L", "-T", "file", "-b", "id=1")).toBe(`/${digest(file)}`);
  expect(new Set(seen.map((headers) => headers["lara-pseudonym"])).size).toBe(2);
  expect(JSON.stringify(seen)).not.toMatch(/curl|id=1/);

  await site.ca.revoke("alice").then(site.distribute);
  await expect
    .poll(() => curl("-w", "%{http_code}"), { timeout: 60_000 })
    .toMatch(/^lara: You are revoked.*403$/s);
});

test("git clones and pushes", async () => {
  const root = tempDir();
  const git = (dir, words) =>
    program(join(root, dir), "git", ["-c", "user.name=A", "-c", "user.email=a@a.test", ...words.split(" ")]);
  await git("", "init --bare -b main served.git");
  const site = await protectedSite(async (request, response) => {
    const [PATH_INFO, QUERY_STRING = ""] = request.url.split("?");
    const env = {
      ...{
        PATH: process.env.PATH,
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: "1",
        PATH_INFO,
        QUERY_STRING,
      },
      REQUEST_METHOD: request.method,
      REMOTE_USER: request.headers["lara-pseudonym"],
      CONTENT_TYPE: request.headers["content-type"],
      GIT_PROTOCOL: request.headers["git-protocol"],
      HTTP_CONTENT_ENCODING: request.headers["content-encoding"],
    };
    const backend = spawn("git", ["http-backend"], { env });
    request.pipe(backend.stdin);
    const output = await buffer(backend.stdout);
    const end = output.indexOf("\r\n\r\n");
    const head = output.toString("latin1", 0, end).split("\r\n");
    response
      .writeHead(
        200,
        head.flatMap((line) => line.split(": ")),
      )
      .end(output.subarray(end + 4));
  });
  const { url } = await site.agent();

  await git("", `clone ${url}served.git first`);
  // Above a megabyte, git sends its pack in chunks.
  const file = randomBytes(3 << 20);
  writeFileSync(join(root, "first", "file"), file);
  for (const words of ["add file", "commit -m one", "push origin HEAD:main"]) await git("first", words);
  await git("", `clone ${url}served.git second`);
  expect(digest(readFileSync(join(root, "second", "file")))).toBe(digest(file));
});

test("a WebSocket carries messages both ways, and does not keep the agent from stopping", async () => {
  const site = await protectedSite((_request, response) => response.end());
  new WebSocketServer({ server: site.server }).on("connection", (peer, { headers }) => {
    peer.send(headers["lara-pseudonym"]);
    peer.on("message", (data) => peer.send(data));
  });
  const agent = await site.agent();
  const address = agent.url.replace("http", "ws");
  const socket = new WebSocket(address, "chat");
  expect(await site.ca.trace(String((await once(socket, "message"))[0]))).toMatchObject({ name: "alice" });
  expect(socket.protocol).toBe("chat");
  const message = randomBytes(1 << 22);
  socket.send(message);
  expect(digest((await once(socket, "message"))[0])).toBe(digest(message));

  const [refusal] = await once(new WebSocket(address, { origin: "https://other.test" }), "error");
  expect(refusal.message).toContain("403");

  agent.child.kill("SIGTERM");
  await once(socket, "close");
  expect((await agent.ended).code).toBe(0);
});
