// Streams, WebSockets, and services that answer early, late or never.
import { once } from "node:events";
import { createServer, request as post } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { text } from "node:stream/consumers";
import { createServer as createTlsServer } from "node:tls";
import { describe, expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { ask, begin } from "../../support/presenter.ts";
import { sendRaw } from "../../support/tap.ts";
import { certificate, mirror, openGateway, portOf, rawServer } from "./rig.ts";

const dial = (url) => connect(Number(new URL(url).port), "127.0.0.1");
const UPGRADE = "GET / HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";

describe("streams", () => {
  test("both bodies stream: the echo starts before the request ends", async () => {
    const { url } = await openGateway(await httpServer((request, response) => request.pipe(response)));
    const request = post(url, { method: "POST" });
    request.write("first");
    const [response] = await once(request, "response");
    expect(String(await once(response, "data"))).toBe("first");
    request.end("second");
    expect(String(await once(response, "data"))).toBe("second");
  });

  test("hundreds are open at once, each has its head before any event, and the service sees each one close", async () => {
    const open = new Set<import("node:http").ServerResponse>();
    const { url, errors } = await openGateway(
      await httpServer((_request, response) => {
        open.add(response.on("close", () => open.delete(response)));
        response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
      }),
    );
    const streams = await Promise.all(Array.from({ length: scaled(300, 4096) }, () => begin(url, "/")));
    for (const response of open) response.write("data: 1\n\n");
    for (const stream of streams) expect(String(await once(stream, "data"))).toBe("data: 1\n\n");
    for (const stream of streams) stream.destroy();
    await expect.poll(() => open.size, EVENTUALLY).toBe(0);
    expect(errors).toEqual([]);
  });

  test("`maxStream` ends a busy stream, which does not pass for whole", async () => {
    const upstream = await httpServer((_request, response) => {
      const beat = setInterval(() => response.write("."), 10);
      response.on("close", () => clearInterval(beat));
    });
    const { url } = await openGateway(upstream, { maxStream: 0.5 });
    const outcome = await ask(url, "/").then(
      ({ status }) => status,
      ({ code }) => code,
    );
    // On a slow machine the time may be up before the first byte.
    expect(["ECONNRESET", 504]).toContain(outcome);
  });

  test("a body that breaks off is not passed off as whole, however it is framed", async () => {
    let far: import("node:net").Socket;
    let framing: string;
    const { url, errors } = await openGateway(
      await rawServer((socket) => {
        far = socket.once("data", () => socket.write(`HTTP/1.1 200 OK\r\n${framing}\r\n4\r\nhalf\r\n`));
      }),
    );
    for (framing of ["Content-Length: 99\r\n", "Transfer-Encoding: chunked\r\n", ""]) {
      const response = await begin(url, "/");
      far.resetAndDestroy();
      await expect(text(response)).rejects.toThrow("aborted");
    }
    // An HTTP/1.0 client, such as nginx, has no chunks to tell it.
    const old = dial(url);
    old.write("GET / HTTP/1.0\r\n\r\n");
    await once(old, "data");
    far.resetAndDestroy();
    await expect(text(old)).rejects.toThrow("ECONNRESET");
    expect(errors).toHaveLength(4);
  });

  test("pipelined requests reach the service one at a time, in order", async () => {
    const events = [];
    const { url } = await openGateway(
      await httpServer((request, response) => {
        events.push(`begin ${request.url}`);
        setTimeout(() => events.push(`end ${request.url}`) && response.end(), 20);
      }),
    );
    const head = (path) => `GET ${path} HTTP/1.1\r\nHost: x\r\nAuthorization: x\r\n`;
    await sendRaw(url, `${head("/1")}\r\n${head("/2")}Connection: close\r\n\r\n`);
    expect(events).toEqual(["begin /1", "end /1", "begin /2", "end /2"]);
  });
});

describe("WebSockets", () => {
  async function echoing(options = {}) {
    const server = createServer();
    const sockets = new WebSocketServer({ server });
    sockets.on("connection", (socket, request) => {
      socket.send(request.headers["lara-pseudonym"]);
      socket.on("message", (message) => socket.send(message));
    });
    const { url } = await openGateway(`http://127.0.0.1:${await portOf(server)}`, options);
    return { sockets, socket: new WebSocket(url.replace("http", "ws"), "chat") };
  }

  test("messages pass both ways, and so does the end", async () => {
    const { socket, sockets } = await echoing();
    expect(String((await once(socket, "message"))[0])).toBe("the-pseudonym");
    expect(socket.protocol).toBe("chat");
    const large = Buffer.alloc(3 << 20, "lara");
    socket.send(large);
    expect(large.equals((await once(socket, "message"))[0])).toBe(true);
    socket.terminate();
    await expect.poll(() => sockets.clients.size, EVENTUALLY).toBe(0);
  });

  test("`maxStream` ends one", async () => {
    const { socket, sockets } = await echoing({ maxStream: 0.5 });
    expect(await new Promise((resolve) => socket.on("error", () => {}).on("close", resolve))).toBe(1006);
    await expect.poll(() => sockets.clients.size, EVENTUALLY).toBe(0);
  });

  test("what follows a refused one never reaches the service", async () => {
    let received = "";
    const refusal = `HTTP/1.1 403 No\r\nContent-Length: ${1 << 20}\r\n\r\n${"n".repeat(1 << 20)}`;
    const closed = [];
    const { url } = await openGateway(
      await rawServer((socket) => {
        closed.push(once(socket, "close"));
        socket.once("data", () => socket.write(refusal)).on("data", (data) => (received += data));
      }),
    );
    const answer = await sendRaw(url, `${UPGRADE}GET /inner HTTP/1.1\r\nLara-Pseudonym: forged\r\n\r\n`);
    expect([answer.slice(0, 15), answer.split("\r\n\r\n")[1].length]).toEqual(["HTTP/1.1 403 No", 1 << 20]);
    await Promise.all(closed);
    expect(received).toMatch(/^GET \/ .*Upgrade: websocket\r\n\r\n$/s);
    expect(received).not.toContain("inner");
  });

  test("no other upgrade is carried, asked for by either side", async () => {
    const plain = await openGateway(
      await httpServer(async (request, response) =>
        response.end(`${request.headers.upgrade} ${await text(request)}`),
      ),
    );
    const h2c = { method: "POST", headers: { connection: "upgrade", upgrade: "h2c" }, body: "body" };
    expect((await ask(plain.url, "/", h2c)).text).toBe("undefined body");

    const switching = await openGateway(
      await rawServer((socket) =>
        socket.write("HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n"),
      ),
    );
    expect(await sendRaw(switching.url, UPGRADE)).toMatch(/^HTTP\/1.1 502/);
    expect((await ask(switching.url, "/")).status).toBe(502);
  });
});

describe("a service that", () => {
  test.each(["http", "https"])("refuses an upload early and hangs up is heard, over %s", async (scheme) => {
    const refuse = (socket) =>
      socket
        .on("error", () => {})
        .once("data", () =>
          socket
            .pause()
            .write("HTTP/1.1 413 Too Large\r\nContent-Length: 3\r\n\r\nbig", () => socket.destroy()),
        );
    const { cert, key } = certificate();
    const server =
      scheme === "https" ? createTlsServer({ cert, key, noDelay: true }, refuse) : createTcpServer(refuse);
    const { url, errors } = await openGateway(`${scheme}://127.0.0.1:${await portOf(server)}`, {
      upstreamTlsCa: cert,
    });
    const body = Buffer.alloc(5_000_000);
    for (const connection of Array(5).fill(["close", "keep-alive"]).flat()) {
      // Like many clients, this one reads nothing until it has sent everything.
      const socket = dial(url);
      socket.write(
        `POST / HTTP/1.1\r\nHost: x\r\nConnection: ${connection}\r\nContent-Length: ${body.length}\r\n\r\n`,
      );
      await new Promise((resolve, reject) => socket.on("error", reject).write(body, resolve));
      expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 413 Too Large/);
      socket.destroy();
    }
    expect(errors).toEqual([]);
  });

  test("has answered does not keep an endless upload going", async () => {
    const { url } = await openGateway(
      await httpServer(mirror),
      {},
      {},
      { lingerTimeout: 50, keepAliveTimeout: 0 },
    );
    expect(await sendRaw(url, "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\nx")).toMatch(
      /^HTTP\/1.1 200/,
    );
  });

  test.each(["", "HTTP/1.1 408 Idle\r\nConnection: close\r\n\r\n"])(
    "closes a pooled connection with %j costs no request",
    async (farewell) => {
      const [served, crossed] = [[], []];
      const { url, errors } = await openGateway(
        await httpServer(async (request, response) => {
          if (served.includes(request.socket))
            return crossed.push(request.method) && request.socket.end(farewell);
          served.push(request.socket);
          response.end(await text(request));
        }),
      );
      for (const [method, body] of [
        ["GET"],
        ["GET"],
        ["GET"],
        ["PUT", "put"],
        ["POST"],
        ["POST", "post"],
        ["DELETE"],
      ]) {
        expect(await ask(url, "/", { method, body })).toMatchObject({ status: 200, text: body ?? "" });
      }
      expect(crossed).toEqual(["GET", "DELETE"]);
      expect(errors).toEqual([]);
    },
  );

  test("leaves a body unread cannot take it for a request", async () => {
    const { url } = await openGateway(await httpServer(mirror));
    const { headers } = JSON.parse(
      (await ask(url, "/", { headers: { "content-length": 4 }, body: "GET " })).text,
    );
    expect(headers.connection).toBe("close");
  });

  test("fails is a 502, is asked once, and is logged", async () => {
    let asked = 0;
    const { url, errors } = await openGateway(
      await httpServer((_request, response) => ++asked && response.destroy()),
    );
    expect((await ask(url, "/")).status).toBe(502);
    expect([asked, errors]).toEqual([1, ["socket hang up"]]);
  });

  test("is silent is a 504, though not while the silence is the client's, or inside a stream", async () => {
    const pause = () => new Promise((resolve) => setTimeout(resolve, 1200));
    const upstream = await httpServer(async (request, response) => {
      if (request.url === "/upload") response.end(await text(request));
      if (request.url === "/stream") response.write("a", () => pause().then(() => response.end("b")));
    });
    const { url, errors } = await openGateway(upstream, { upstreamTimeout: 1 });
    const upload = post(`${url}/upload`, { method: "POST" });
    upload.write("slow", () => pause().then(() => upload.end("ly")));
    const [silent, stream, [uploaded]] = await Promise.all([
      ask(url, "/"),
      ask(url, "/stream"),
      once(upload, "response"),
    ]);
    expect([silent.status, stream.text, await text(uploaded)]).toEqual([504, "ab", "slowly"]);
    expect(errors).toEqual(["it did not answer within 1 s"]);
  });
});
