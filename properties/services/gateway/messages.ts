// HTTP/1 messages as bytes, written by RFC 9112's grammar and with no help from Node. A string holds one
// character for each byte.
import fc from "fast-check";

const among = (characters: string, maxLength: number, minLength = 0) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength });

const VISIBLE = String.fromCharCode(...Array.from({ length: 94 }, (_, i) => 33 + i));
const value = fc.oneof(
  among(`${VISIBLE} \t\x80\xa0\xc3\xa9\xff`, 24).map((text) => text.replace(/^[ \t]+|[ \t]+$/g, "")),
  fc.constantFrom(
    "https://my app/",
    "//[",
    "/login",
    "0; url='",
    'attachment; filename="\xc3\xa9"',
    "x".repeat(900),
  ),
);

/** Names that Node, or a careless proxy, treats in some special way. */
const SPECIAL =
  "Set-Cookie Content-Type Content-Disposition Location Refresh ETag Link Vary __proto__ constructor";
const name = fc.oneof(
  fc.constantFrom(...SPECIAL.split(" ")),
  among("abAB019!#$%&'*+-.^_`|~", 6).map((rest) => `Z${rest}`),
);
const fields = fc.array(fc.tuple(name, value), { maxLength: 6 });

/** Headers for one hop. All that must not arrive has "hop" in it. */
const hop = fc.subarray([
  "Connection: X-Hop\r\nX-Hop: 1",
  "Connection: ,hop, Content-Length ,Transfer-Encoding",
  "Connection: Upgrade\r\nUpgrade: hop",
  "Keep-Alive: hop=1",
  "TE: hop",
  "Proxy-Connection: hop",
  "Trailer: x",
]);

const chunk = fc.oneof(
  among("0a\r\n\0\xff", 12, 1),
  fc.constantFrom("0\r\n\r\n", "GET /inner HTTP/1.1\r\nHost: x\r\n\r\n", "y".repeat(70_000)),
);

const parts = {
  version: fc.constantFrom("1.1", "1.1", "1.1", "1.0"),
  fields,
  hop,
  chunks: fc.array(chunk, { maxLength: 3 }),
  extension: fc.constantFrom("", ";a", ';a="b"'),
  trailers: fc.array(fc.tuple(fc.constantFrom("Z-Sum", "Z-Time"), value), { maxLength: 2 }),
  framing: fc.constantFrom("length", "chunked", "none"),
};

/** A legal request. */
export const requests = fc.record({
  ...parts,
  method: fc.constantFrom("GET", "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"),
  target: fc
    .array(fc.constantFrom(..."a/?&=;:@'*+,~", "..", "%2F", "%zz", "%00", "^", "|"), { maxLength: 8 })
    .map((pieces) => `/${pieces.join("")}`),
  expects: fc.boolean(),
});

/** A legal response. */
export const responses = fc.record({
  ...parts,
  status: fc.oneof(
    fc.constantFrom(200, 204, 206, 301, 304, 401, 413, 502),
    fc.integer({ min: 200, max: 599 }),
  ),
  reason: fc.constantFrom("OK", "", "Tr\xe8s bien", "a\tb"),
  interim: fc.subarray([100, 102, 103]),
});

const linesOf = (pairs) => pairs.map(([key, text]) => `${key}: ${text}\r\n`).join("");

/** A message's bytes, and the body and trailers that they carry. */
function write(start: string, message, { bodiless = false, untilClose = false } = {}) {
  const framing = message.framing === "chunked" && message.version === "1.0" ? "length" : message.framing;
  const whole = message.chunks.join("");
  const framed = {
    length: `Content-Length: ${whole.length}\r\n`,
    chunked: "Transfer-Encoding: chunked\r\n",
    none: "",
  };
  const head = `${start}${framed[framing]}${linesOf(message.fields)}${message.hop.map((line) => `${line}\r\n`).join("")}\r\n`;
  if (bodiless || (framing === "none" && !untilClose)) return { bytes: head, body: "", trailers: [] };
  if (framing !== "chunked")
    return { bytes: head + whole, body: whole, trailers: [], closes: framing === "none" };
  const chunks = message.chunks.map(
    (data) => `${data.length.toString(16)}${message.extension}\r\n${data}\r\n`,
  );
  return {
    bytes: `${head}${chunks.join("")}0\r\n${linesOf(message.trailers)}\r\n`,
    body: whole,
    trailers: message.trailers,
  };
}

export function writeRequest(request, ours: string) {
  const { method, target, version, expects } = request;
  return write(
    `${method} ${target} HTTP/${version}\r\nHost: x\r\n${ours}${expects ? "Expect: 100-continue\r\n" : ""}`,
    request,
  );
}

export function writeResponse(response, method: string) {
  const { version, status, reason, interim } = response;
  const before = interim.map((code) => `HTTP/1.1 ${code} Wait\r\nLink: </a>\r\n\r\n`).join("");
  const bodiless = method === "HEAD" || status === 204 || status === 304;
  const message = status === 204 ? { ...response, framing: "none" } : response;
  return write(`${before}HTTP/${version} ${status} ${reason}\r\n`, message, { bodiless, untilClose: true });
}

const WRONG_LINES = [
  ...[
    "Content-Length: 3",
    "Content-Length: -1",
    "Content-Length: 99999999999999999999",
    "Transfer-Encoding: chunked",
  ],
  ...[
    "Transfer-Encoding: gzip",
    "Transfer-Encoding:",
    "Trailer: Content-Length",
    "Expect: nothing",
    "Host: y",
    " folded",
  ],
  ...[
    "Connection: upgrade\r\nUpgrade: websocket",
    "Connection: close",
    "Keep-Alive: timeout=0",
    "Keep-Alive: timeout=99999999999",
  ],
  ...[
    "A b: c",
    ": d",
    "E: \x01",
    "F: \x7f",
    "Max-Forwards: 0",
    "Location: http://a:99999",
    `${"G: 1\r\n".repeat(2100)}G: 1`,
  ],
];
const WRONG_STARTS = [
  ...[
    "CONNECT a:1 HTTP/1.1",
    "OPTIONS * HTTP/1.1",
    "GET http://a/ HTTP/1.1",
    "PRI * HTTP/2.0",
    "GET /pub/\xff HTTP/1.1",
    "GET /pub/",
  ],
  ...[
    "HTTP/1.1 000 A",
    "HTTP/1.1 099 A",
    "HTTP/1.1 101 A",
    "HTTP/1.1 199 A",
    "HTTP/1.1 999 \x01",
    "HTTP/1.1 204 A",
    "HTTP/2.0 200 A",
  ],
  "HTTP/1.1 101 A\r\nConnection: upgrade\r\nUpgrade: websocket",
];

/** Ways to break a message. */
export const damage = fc.array(
  fc.oneof(
    fc.record({ line: fc.constantFrom(...WRONG_LINES) }),
    fc.record({ start: fc.constantFrom(...WRONG_STARTS) }),
    fc.record({ at: fc.nat(400), drop: fc.constantFrom(0, 1, 9, 1e6), put: among("\0\r\n :,\xff9", 2) }),
    fc.record({ again: fc.constant(true) }),
  ),
  { maxLength: 3 },
);

export const damaged = (message: string, faults): string =>
  faults.reduce((bytes, { line, start, at, drop, put }) => {
    if (line) return bytes.replace("\r\n", `\r\n${line}\r\n`);
    if (start) return bytes.replace(/^[^\r]*/, start);
    if (at === undefined) return bytes + bytes;
    const place = at % (bytes.length + 1);
    return bytes.slice(0, place) + put + bytes.slice(place + drop);
  }, message);
