import { pipeline } from "node:stream/promises";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { BadInput, printable, Unavailable } from "../../base/errors.ts";
import { createClient } from "../../library/client.ts";
import { causeOf, type FileError, readSmall } from "../../platform/files.ts";
import {
  insecureHttp,
  optional,
  positive,
  readTlsCa,
  required,
  tlsCa,
  toggle,
  unsafe,
  wallet,
  whole,
} from "../flags.ts";

/** A body is held in memory, since it is sent again if the list changes. */
const MAX_BODY_LENGTH = 1 << 30;

const repeated = (
  name: string,
  value: string,
  description: string,
  alias?: string,
): Flag.Flag<readonly string[]> =>
  required(alias ? Flag.withAlias(Flag.String(name), alias) : Flag.String(name), value, description).pipe(
    Flag.atLeast(0),
  );

function parseHeader(line: string): Effect.Effect<[string, string], BadInput> {
  const colon = line.indexOf(":");
  return colon > 0
    ? Effect.succeed([line.slice(0, colon), line.slice(colon + 1).trim()])
    : Effect.fail(new BadInput({ message: 'a header is written "Name: value"' }));
}

const literalOrFile = (text: string): Effect.Effect<Uint8Array, FileError> =>
  text.startsWith("@") ? readSmall(text.slice(1), MAX_BODY_LENGTH) : Effect.succeed(Buffer.from(text));

/** As curl does: `--data` drops line ends from a file, `--data-binary` does not, and parts join with `&`. */
const bodyOf = Effect.fnUntraced(function* (
  data: readonly string[],
  binary: readonly string[],
  raw: readonly string[],
) {
  const withoutLineEnds = (text: string) =>
    Effect.map(literalOrFile(text), (bytes) =>
      text.startsWith("@") ? bytes.filter((b) => b !== 10 && b !== 13) : bytes,
    );
  const parts = [
    ...(yield* Effect.forEach(data, withoutLineEnds)),
    ...(yield* Effect.forEach(binary, literalOrFile)),
    ...raw.map((text) => Buffer.from(text)),
  ];
  return parts.length > 0
    ? Buffer.concat(parts.flatMap((part, i) => (i > 0 ? [Buffer.from("&"), part] : [part])))
    : undefined;
});

const print = (response: Response, include: boolean): Effect.Effect<void, Unavailable> =>
  Effect.tryPromise({
    async try() {
      const head = [
        `HTTP/1.1 ${response.status}`,
        ...[...response.headers].map(([name, value]) => `${name}: ${value}`),
      ];
      if (include) process.stdout.write(`${head.map(printable).join("\n")}\n\n`);
      if (response.body) await pipeline(response.body, process.stdout, { end: false });
    },
    catch: (error) =>
      error instanceof Unavailable
        ? error
        : new Unavailable({ message: `cannot write the body: ${causeOf(error)}` }),
  });

export const get = Command.make(
  "get",
  {
    url: Argument.String("URL").pipe(Argument.withDescription("What to request")),
    wallet,
    method: optional(
      Flag.withAlias(Flag.String("request"), "X"),
      "METHOD",
      "The method (default GET, or POST with a body)",
    ),
    headers: repeated(
      "header",
      "HEADER",
      'Add "Name: value" (repeatable). Whatever you add can identify you',
      "H",
    ),
    data: repeated("data", "DATA", "The body, or @FILE without its line ends; @- is standard input", "d"),
    binary: repeated("data-binary", "DATA", "The body, or @FILE exactly as it is"),
    raw: repeated("data-raw", "DATA", "The body, even if it starts with @"),
    include: Flag.withAlias(toggle("include", "Print the response's status and headers first"), "i"),
    maxTime: optional(
      Flag.withAlias(positive("max-time"), "m"),
      "SECONDS",
      "Limit on the request itself (default 300)",
    ),
    maxBytes: optional(positive("max-filesize"), "BYTES", "Limit on the response's body (default 1 GiB)"),
    stepTimeout: optional(
      positive("step-timeout"),
      "SECONDS",
      "Limit on each step of the handshake (default 10)",
    ),
    restarts: optional(
      whole("restarts", 0, 8),
      "N",
      "How often to start again if the list changes (default 2)",
    ),
    tlsCa,
    insecureHttp,
    unsafe,
  },
  Effect.fnUntraced(function* (flags) {
    const body = yield* bodyOf(flags.data, flags.binary, flags.raw);
    const headers = yield* Effect.forEach(flags.headers, parseHeader);
    if (body && !headers.some(([name]) => name.toLowerCase() === "content-type")) {
      headers.push(["content-type", "application/x-www-form-urlencoded"]);
    }
    const client = createClient({ ...flags, tlsCa: yield* readTlsCa(flags.tlsCa) });
    const method = flags.method?.toUpperCase() ?? (body ? "POST" : "GET");
    const response = yield* client.effect.fetch(flags.url, { method, headers, body: body ?? null });
    yield* print(response, flags.include);
    if (response.status >= 400)
      yield* new Unavailable({ message: `the server answered with status ${response.status}` });
  }),
).pipe(
  Command.withDescription("Make a request with a fresh pseudonym, and print the response's body"),
  Command.withExamples([
    { command: "lara client get --wallet alice.wallet http://127.0.0.1:8400/" },
    {
      command:
        "lara client get --wallet alice.wallet -H 'Content-Type: application/json' -d @order.json https://shop.example/orders",
    },
  ]),
);
