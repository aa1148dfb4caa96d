// Servers with nothing but `node:http`, to measure the gateway against: `plain.mjs [UPSTREAM]`.
// With an upstream it is a pipe. Without, it drops any upload, and answers `/N` with N bytes and all else with two.
import { Agent, createServer, request as open } from "node:http";
import { Readable } from "node:stream";

const [upstream] = process.argv.slice(2);
const BLOCK = Buffer.alloc(1_000_000, "lara");
const agent = new Agent({ keepAlive: true });

function serve(request, response) {
  if (request.method === "POST") return request.resume().on("end", () => response.end());
  const length = Number(request.url.slice(1));
  if (!length) return response.end("ok");
  response.setHeader("content-length", length);
  Readable.from(Array(length / BLOCK.length).fill(BLOCK)).pipe(response);
}

function pipe(request, response) {
  const { method, url: path, headers } = request;
  const onward = (from) => from.pipe(response.writeHead(from.statusCode, from.headers));
  request.pipe(open(upstream, { agent, method, path, headers }, onward));
}

const server = createServer(upstream ? pipe : serve).listen(0, "127.0.0.1", () =>
  process.send(`http://127.0.0.1:${server.address().port}`),
);
