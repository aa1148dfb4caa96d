// `lara client get` through the gateway, against curl straight to the service.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { program, protectedSite } from "./site.ts";

/** What curl adds and we withhold, and what the gateway adds. */
const IGNORED = /^(host|connection|user-agent|expect|lara-.*|via|accept: \*\/\*)(:|$)/;

async function recorder() {
  const seen = [];
  const site = await protectedSite(async (request, response) => {
    const { method, url, rawHeaders } = request;
    const body = (await buffer(request)).toString("latin1");
    const headers = rawHeaders
      .flatMap((name, i) => (i % 2 ? [] : `${name.toLowerCase()}: ${rawHeaders[i + 1]}`))
      .filter((line) => !IGNORED.test(line) && line !== "content-length: 0");
    const lines = [`${method} ${url}`, ...headers.sort(), body];
    seen.push(lines.map((line) => line.replace(/-{24}[0-9a-zA-Z]{16,22}/g, "BOUNDARY")));
    const status = Number(/^\/(\d{3})/.exec(url)?.[1] ?? 200);
    const location = new URLSearchParams(url.split("?")[1]).get("to") ?? "next";
    response.writeHead(status, { location, "x-place": "Z\xc3\xbcrich" }).end(Buffer.from(`body ${status}\n`));
  });
  const files = {
    "a b.txt": "one\r\ntwo & ü\n",
    "scan.PDF": Buffer.of(0, 255, 13, 10),
    blob: "x".repeat(200_000),
    empty: "",
    headers: "X-One: 1\r\n\r\nX-Two: Zürich\nX-Three;\n",
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(site.lara.path(name), content);
  function get(path, ...args) {
    const running = site.lara.start(
      "client get --wallet alice.wallet --step-timeout 120",
      ...args,
      site.url + path,
    );
    running.child.stdin.on("error", () => {}).end("piped\n");
    return running.ended;
  }
  return { ...site, seen, get };
}

const CASES = [
  [
    "/",
    "-H",
    "X-Place: Zürich",
    "-H",
    "X-Empty;",
    "-H",
    "X-Twice: 1",
    "-Hx-twice:  2",
    "-H",
    "Accept:",
    "-H",
    "@headers",
  ],
  ["/", "--data-binary", "@a b.txt", "-d", "@a b.txt", "--data-raw", "@x", "-d", "-a=ü", "-db=1", "-d", "@-"],
  [
    "/",
    "--data-urlencode",
    "a=b c&ü*~",
    "--data-urlencode",
    "=x=y",
    "--data-urlencode",
    "f@a b.txt",
    "--data-urlencode",
    "é",
  ],
  ["/", "-d", "", "-d", "@empty", "-d", "x", "-H", "Content-Type:", "-XGET"],
  ["/", "--json", '{"a":', "--json", "1}", "-sXPATCH"],
  ["/?q", "-G", "-d", "a=1", "--data-urlencode", "b=c d"],
  [
    "/",
    "-F",
    "a= ü ",
    "-F",
    "b=@a b.txt",
    "-F",
    "c=@scan.PDF",
    "--form-string",
    "d=@x;y",
    "-F",
    "e=<a b.txt",
    "-F",
    "f=@blob",
  ],
  [
    "/",
    "-F",
    'a"b=@blob;type=text/x;charset=utf-8;filename="ü;\\".png"',
    "-F",
    'c="x;y";type=a/b',
    "-F",
    "d=@-",
    "-F",
    "e=@empty",
  ],
  [
    "/",
    "-F",
    "a=<scan.PDF",
    "-F",
    "b=<blob",
    "-F",
    "c=x;filename=c.html",
    "-F",
    "d=",
    "-H",
    "Content-Type: multipart/form-data",
  ],
  ["/files/", "-T", "a b.txt", "-H", "X-Place: Zürich"],
  ["/name", "-T", "-"],
  ["/name", "-T", "empty"],
  ["/", "--data-binary", "@blob", "-H", "Transfer-Encoding: chunked"],
  ["/", "-I"],
  ["/302", "-L", "-d", "a=1", "-H", "X-Kept: 1"],
  ["/301", "-L", "-T", "blob"],
  ["/303", "-L", "-T", "blob"],
  ["/302", "-L", "-X", "DELETE", "-d", "a=1"],
  ["/307?to=/308", "-sSL", "-F", "a=@blob"],
  ["/302"],
];

test("the service gets the requests that curl makes", async () => {
  const { seen, get, home, upstream } = await recorder();
  for (const [path, ...args] of CASES) {
    await program(home, "curl", ["-sS", ...args, upstream + path], "piped\n");
    const fromCurl = seen.splice(0);
    expect.soft(await get(path, ...args), args.join(" ")).toMatchObject({ code: 0, stderr: "" });
    expect.soft(seen.splice(0), args.join(" ")).toEqual(fromCurl);
  }
});

test("-o, -i, -f and -s", async () => {
  const { get, lara } = await recorder();
  expect(await get("/303", "-Li", "-o", "out")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(readFileSync(lara.path("out"), "utf8")).toMatch(
    /^HTTP\/1.1 303\n.*\n\nHTTP\/1.1 200\n.*x-place: Zürich\n.*\n\nbody 200\n$/s,
  );
  expect(await get("/404", "-so", "-")).toEqual({ code: 1, stdout: "body 404\n", stderr: "" });
  expect(await get("/404", "-fsS", "-o", "none")).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("404"),
  });
  expect(existsSync(lara.path("none"))).toBe(false);
});

test("a mistake is found before anything is sent, and a redirect that cannot be followed says why", async () => {
  const { get, seen } = await recorder();
  for (const [cause, ...args] of [
    ["is the wallet", "-o", "./alice.wallet"],
    ["cannot write", "-o", "absent/out"],
    ["cannot read", "-F", "a=@absent"],
    ["--form-string", "-F", "a=one; two"],
    ["only one of", "-d", "a", "-T", "blob"],
    ["forbidden character", "-H", "X-Key: hunter2\r\nX: y"],
  ]) {
    expect(await get("/", ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  }
  expect(seen).toEqual([]);
  for (const [cause, path, ...args] of [
    ["another site", "/302?to=http://other.test/"],
    ["after 1 redirects", "/302?to=/302", "--max-redirs", "1"],
    ["from a pipe", "/307", "-T", "-"],
  ]) {
    expect(await get(path, "-L", ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(seen).toHaveLength(4);
});
