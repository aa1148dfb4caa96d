// Generated requests and responses, through `lara verifier serve` in a process of its own.
import { createServer, request as open } from "node:http";
import { connect } from "node:net";
import { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { httpServer } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { ask, authorize } from "../../support/presenter.ts";
import { damage, damaged, requests, responses, writeRequest, writeResponse } from "./messages.ts";
import { portOf, rawServer, site } from "./rig.ts";

const dial = (url) => connect(Number(new URL(url).port), "127.0.0.1");

/** Fields by name. Their order counts only among those of one name (RFC 9110 §5.3). */
const sorted = (pairs) =>
  pairs
    .map(([name, value]) => [name.toLowerCase(), value])
    .toSorted(([a], [b]) => Number(a > b) - Number(a < b));

/** What each hop may add. */
const OWN =
  /^(host|via|date|lara-pseudonym|connection|keep-alive|content-length|transfer-encoding|trailer)$/i;

async function meaningOf(message) {
  const body = (await buffer(message)).toString("latin1");
  const pairs = (raw) => raw.flatMap((name, i) => (i % 2 === 0 ? [[name, raw[i + 1]]] : []));
  expect(
    pairs(message.rawHeaders)
      .filter(([name]) => OWN.test(name) && name !== "lara-pseudonym")
      .join(),
  ).not.toMatch(/hop/i);
  const fields = pairs(message.rawHeaders).filter(([name]) => !OWN.test(name));
  return { fields: sorted(fields), body, trailers: sorted(pairs(message.rawTrailers)) };
}

/** Sends a request's bytes, and has Node parse what comes back. */
function roundTrip(url, method, bytes) {
  const socket = dial(url);
  const reader = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  socket.on("data", (data) => reader.push(data)).on("close", () => reader.push(null));
  socket.on("error", () => {}).write(bytes, "latin1");
  const interim = [];
  return new Promise((resolve, reject) => {
    open({ method, createConnection: () => reader, headers: { connection: "keep-alive" } })
      .on("information", ({ statusCode }) => statusCode === 100 || interim.push(statusCode))
      .on("response", (response) =>
        resolve(
          meaningOf(response).then((meaning) => ({
            ...meaning,
            status: response.statusCode,
            reason: response.statusMessage,
            interim,
          })),
        ),
      )
      .on("error", reject)
      .end();
  }).finally(() => socket.destroy());
}

/** The property that a proxy keeps the meaning of what is legal. `start` puts the proxy before a service. */
async function keepsMeaning(start) {
  const now = { answer: undefined, seen: [] };
  const service = createServer(async (request) => {
    const { method, url: target, socket } = request;
    now.seen.push(await meaningOf(request).then((meaning) => ({ method, target, ...meaning }), String));
    socket.write(now.answer.bytes, "latin1");
    if (now.answer.closes) socket.end();
  });
  const { url, credentials } = await start(`http://127.0.0.1:${await portOf(service)}`);

  return fc.asyncProperty(requests, responses, async (request, response) => {
    const { method, target } = request;
    const sent = writeRequest(request, await credentials(method, target));
    Object.assign(now, { answer: writeResponse(response, method), seen: [] });
    const received = await roundTrip(url, method, sent.bytes);
    expect(now.seen).toEqual([
      { method, target, fields: sorted(request.fields), body: sent.body, trailers: sorted(sent.trailers) },
    ]);
    // HTTP/1.0 has neither trailers nor interim responses.
    const modern = request.version === "1.1";
    expect(received).toEqual({
      ...{
        status: response.status,
        reason: response.reason,
        fields: sorted(response.fields),
        body: now.answer.body,
      },
      trailers: modern ? sorted(now.answer.trailers) : [],
      interim: modern ? response.interim.filter((status) => status !== 100) : [],
    });
  });
}

async function gateway(upstream) {
  const { serve, wallet } = await site();
  const running = await serve(`--upstream ${upstream} --public /pub`);
  const credentials = async (method, target) =>
    `Authorization: ${await authorize(wallet, running.url, { origin: running.url, method, target })}\r\n`;
  return { ...running, credentials };
}

test("what is legal arrives with its meaning unchanged, both ways", async () => {
  await fc.assert(await keepsMeaning(gateway), { numRuns: scaled(150) });
});

test("control: a plain pipe between Node's server and client does not pass", async () => {
  const pipe = async (upstream) => ({
    credentials: () => "",
    url: await httpServer((request, response) => {
      const { method, url: path, headers } = request;
      const onward = open(upstream, { method, path, headers: { ...headers, trailer: [] } }, (from) =>
        from.pipe(response.writeHead(from.statusCode, from.statusMessage, { ...from.headers, trailer: [] })),
      );
      request.pipe(onward.on("error", () => response.destroy()));
    }),
  });
  const { errorInstance } = await fc.check(await keepsMeaning(pipe), {
    endOnFailure: true,
    reporter: undefined,
  });
  expect(errorInstance).toMatchObject({ name: "AssertionError" });
});

test("nothing that a client or a service sends ends the process", async () => {
  const answers: string[] = [];
  let received = "";
  const upstream = await rawServer((socket) =>
    socket.on("data", (data) => {
      received += data.toString("latin1");
      const answer = answers[/^Z-Case: (\d+)/m.exec(data.toString("latin1"))?.[1]];
      if (data.includes("/pub/alive")) socket.end("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nalive");
      else if (answer) socket.write(answer, "latin1", () => answer.length % 2 === 0 && socket.destroy());
    }),
  );
  const { url, credentials, child, output } = await gateway(upstream);

  const cases = fc.record({
    request: requests,
    response: responses,
    asked: damage,
    answered: damage,
    member: fc.boolean(),
    socket: fc.boolean(),
  });
  async function play({ request, response, asked, answered, member, socket }, index) {
    const opening = socket
      ? { method: "GET", version: "1.1", framing: "none", hop: ["Connection: upgrade\r\nUpgrade: websocket"] }
      : {};
    const { method, target } = { ...request, ...opening, target: (member ? "" : "/pub") + request.target };
    const ours = `Z-Case: ${index}\r\n${member ? await credentials(method, target) : ""}`;
    answers[index] = damaged(writeResponse(response, method).bytes, answered);
    const client = dial(url).on("error", () => {});
    client.write(damaged(writeRequest({ ...request, ...opening, target }, ours).bytes, asked), "latin1");
    // A broken message may be waited for without end, so the client hangs up, wherever things then stand.
    await new Promise((resolve) => client.resume().on("close", resolve).setTimeout(40, resolve));
    if (index % 2 === 0) client.destroy();
    else client.resetAndDestroy();
  }

  await fc.assert(
    fc.asyncProperty(fc.array(cases, { minLength: 30, maxLength: 30 }), async (batch) => {
      await Promise.allSettled(batch.map(play));
      const { text } = await ask(url, "/pub/alive").catch(() => ({ text: output.stderr.slice(-2000) }));
      expect([text, child.exitCode]).toEqual(["alive", null]);
    }),
    { numRuns: scaled(20), endOnFailure: true },
  );
  expect(output.stderr).not.toMatch(/ error |Warning/);
  // The broken messages did get as far as the relay, in both directions.
  expect(received.match(/^Z-Case/gm).length).toBeGreaterThan(100);
  expect(output.stderr.match(/the upstream failed/g).length).toBeGreaterThan(20);
});
