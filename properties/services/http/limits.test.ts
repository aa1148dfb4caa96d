// What a flood can cost a verifier. Memory is counted as bytes still reachable, which does not depend on timing.
import { once } from "node:events";
import { connect } from "node:net";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import * as Effect from "effect/Effect";
import { expect, onTestFinished, test } from "vitest";
import { listen, SERVER_LIMITS } from "../../../src/http/listen.ts";
import { acknowledge } from "../../../src/http/verifier/gateway.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { scopedVerifier } from "../../../src/library/verifier.ts";
import { deployment } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { sendRaw } from "../../support/tap.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

async function reachable() {
  for (let round = 0; round < 3; round++) {
    await new Promise(setImmediate);
    collect();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The server of `lara verifier serve`, with some limits made small enough to reach. */
async function server(limits = {}) {
  const site = await deployment();
  const usual = { ...SERVER_LIMITS };
  Object.assign(SERVER_LIMITS, limits);
  onTestFinished(() => void Object.assign(SERVER_LIMITS, usual));
  const issued = { keep: false, kept: [] };
  const { value: url, close } = await acquire(
    Effect.gen(function* () {
      const { url, handle } = yield* listen({ port: 0 });
      const guard = yield* scopedVerifier({ caKey: site.caKey, list: site.list, origin: url });
      yield* handle((request, response) => {
        if (issued.keep)
          response.on("finish", () =>
            issued.kept.push(Buffer.from(String(response.getHeader("www-authenticate")))),
          );
        guard.middleware(request, response, () => acknowledge(request, response));
      });
      return url;
    }),
  );
  onTestFinished(close);
  return { url, issued, alice: await site.client("alice") };
}

test("beyond a fixed number, unanswered challenges leave nothing behind", async () => {
  const { url, issued, alice } = await server();
  const challenge = (connection) => `GET / HTTP/1.1\r\nHost: x\r\nConnection: ${connection}\r\n\r\n`;
  async function growth(count) {
    const before = await reachable();
    for (let sent = 0; sent < count; sent += 200) {
      const answers = await sendRaw(url, challenge("keep-alive").repeat(199) + challenge("close"));
      expect(answers.split("HTTP/1.1 401").length - 1).toBe(200);
    }
    return ((await reachable()) - before) / count;
  }

  // The first 65,536 under each list are tracked, so that its grace can end early.
  await growth(70_000);
  expect(await growth(scaled(30_000, 200_000))).toBeLessThan(32);
  // Control: the same measure notices a verifier that remembers its challenges.
  issued.keep = true;
  expect(await growth(4000)).toBeGreaterThan(128);
  expect((await alice.fetch(url)).status).toBe(200);
});

test("an oversized header is refused, and an oversized body is never held", async () => {
  const { url } = await server();
  const head = "POST / HTTP/1.1\r\nHost: x\r\n";
  expect(await sendRaw(url, `${head}Authorization: Lara presentation=${"A".repeat(20_000)}\r\n\r\n`)).toMatch(
    /^HTTP\/1.1 431/,
  );
  const long = `${head}Connection: close\r\nAuthorization: Lara presentation=${"A".repeat(9000)}\r\n\r\n`;
  expect(await sendRaw(url, long)).toContain('error="malformed"');

  const upload = Buffer.alloc(64 << 20, "x");
  upload.write(`${head}Content-Length: ${2 * upload.length}\r\n\r\n`);
  const before = await reachable();
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  const answer = once(socket, "data");
  await new Promise((resolve) => socket.write(upload, resolve));
  expect(String(await answer)).toMatch(/^HTTP\/1.1 401/);
  expect((await reachable()) - before).toBeLessThan(upload.length / 16);
  socket.destroy();
});

test("slow requests are limited in number, and cut off", async () => {
  const { url, alice } = await server({ maxConnections: 20, headersTimeout: 2000 });
  const answers = await Promise.all(
    Array.from({ length: 50 }, () => sendRaw(url, "GET / HTTP/1.1\r\nHost: x\r\nX-Slow: ")),
  );
  expect(answers.filter((answer) => answer.startsWith("HTTP/1.1 408"))).toHaveLength(20);
  expect(answers.filter((answer) => answer === "")).toHaveLength(30);
  expect((await alice.fetch(url)).status).toBe(200);
});
