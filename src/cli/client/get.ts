import { constants, createWriteStream, existsSync } from "node:fs";
import { access, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { BadInput, quote, Unavailable } from "../../base/errors.ts";
import { authenticatedSend } from "../../http/client/fetch.ts";
import type { Answer, Body } from "../../http/client/transport.ts";
import { parseSecureUrl } from "../../http/url.ts";
import { causeOf, type FileError, onFile } from "../../platform/files.ts";
import { optional, positive, required, toggle, whole } from "../flags.ts";
import { attempting, connect, connecting } from "./connect.ts";
import { follow } from "./follow.ts";
import { outgoingOf, wishOf } from "./request.ts";

/** Each costs a pseudonym. */
const DEFAULT_REDIRECTS = 10;

const text = (name: string, letter?: string): Flag.Flag<string> =>
  letter ? Flag.withAlias(Flag.String(name), letter) : Flag.String(name);

const repeated = (
  flag: Flag.Flag<string>,
  value: string,
  description: string,
): Flag.Flag<readonly string[]> => required(flag, value, description).pipe(Flag.atLeast(0));

const lettered = (name: string, letter: string, description: string): Flag.Flag<boolean> =>
  Flag.withAlias(toggle(name, description), letter);

/** Refuses an output that could not be written, or that is the wallet, before the request is made. */
const checkOutput = (path: string, wallet: string): Effect.Effect<void, FileError> =>
  onFile("write", path, async () => {
    if (!existsSync(path)) return access(dirname(path), constants.W_OK);
    const [found, kept] = [await stat(path), await stat(wallet).catch(() => undefined)];
    if (found.isDirectory()) throw new BadInput({ message: `${quote(path)} is a directory` });
    if (found.ino === kept?.ino && found.dev === kept.dev) {
      throw new BadInput({ message: `${quote(path)} is the wallet, so it was left alone` });
    }
    return access(path, constants.W_OK);
  });

const headOf = ({ status, headers }: Answer): Buffer => {
  const lines = [...headers].map(([name, value]) => `${name.toLowerCase()}: ${value}\n`);
  return Buffer.from(`HTTP/1.1 ${status}\n${lines.join("")}\n`, "latin1");
};

function print(
  bodies: ReadonlyArray<Body | null>,
  path: string | undefined,
): Effect.Effect<void, Unavailable> {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (const body of bodies) yield* body instanceof Uint8Array ? [body] : (body ?? []);
  }
  return Effect.tryPromise({
    try: () =>
      path ? pipeline(chunks, createWriteStream(path)) : pipeline(chunks, process.stdout, { end: false }),
    catch: (error) =>
      error instanceof Unavailable
        ? error
        : new Unavailable({ message: `cannot write the body: ${causeOf(error)}` }),
  });
}

export const get = Command.make(
  "get",
  {
    url: Argument.String("URL").pipe(Argument.withDescription("What to request")),
    ...connecting,
    method: optional(
      text("request", "X"),
      "METHOD",
      "The method (default GET, POST with -d or -F, PUT with -T)",
    ),
    headers: repeated(
      text("header", "H"),
      "HEADER",
      'Add "Name: value", or the lines of @FILE. Whatever you add can identify you',
    ),
    // `wishOf` reads the next seven from the arguments, since their order matters.
    data: repeated(
      text("data", "d"),
      "DATA",
      "The body, or @FILE without its line ends; @- is standard input",
    ),
    binary: repeated(text("data-binary"), "DATA", "The body, or @FILE exactly as it is"),
    raw: repeated(text("data-raw"), "DATA", "The body, even if it starts with @"),
    encoded: repeated(text("data-urlencode"), "DATA", "A form's name=text or name@FILE, percent-encoded"),
    json: repeated(text("json"), "DATA", "The body, or @FILE, sent as JSON"),
    form: repeated(text("form", "F"), "FIELD", "A multipart form's name=text, name=@FILE or name=<FILE"),
    formString: repeated(text("form-string"), "FIELD", "A multipart form's name=text, whatever the text is"),
    upload: optional(text("upload-file", "T"), "FILE", "PUT this file; - is standard input"),
    asQuery: lettered("get", "G", "Send the data of -d in the query"),
    head: lettered("head", "I", "Ask for the headers alone, and print them"),
    include: lettered("include", "i", "Print the response's status and headers first"),
    output: optional(text("output", "o"), "FILE", "Write to this file, not to standard output"),
    follow: lettered(
      "location",
      "L",
      "Follow redirects within the site. The service can link them to the request",
    ),
    redirects: optional(
      whole("max-redirs", 0, 1000),
      "N",
      `Limit on redirects (default ${DEFAULT_REDIRECTS})`,
    ),
    fail: lettered("fail", "f", "Print no body for a status of 400 or more"),
    silent: lettered("silent", "s", "Print no error; the exit code still tells"),
    showError: lettered("show-error", "S", "Print errors despite -s"),
    maxTime: optional(
      Flag.withAlias(positive("max-time"), "m"),
      "SECONDS",
      "Limit on the request itself (default 300)",
    ),
    maxBytes: optional(positive("max-filesize"), "BYTES", "Limit on the response's body (default 1 GiB)"),
    ...attempting,
  },
  Effect.fnUntraced(function* (flags) {
    const url = yield* parseSecureUrl(flags.url, flags.insecureHttp);
    const { services } = yield* connect(flags, url);
    const output = flags.output === "-" ? undefined : flags.output;
    if (output) yield* checkOutput(output, flags.wallet);
    const wish = yield* wishOf(url, flags, process.argv.slice(2));

    const sent = flags.follow
      ? follow(wish, flags.redirects ?? DEFAULT_REDIRECTS, flags)
      : Effect.map(authenticatedSend(wish.url, outgoingOf(wish), flags), (answer) => [answer]);
    const answers = yield* Effect.provideContext(sent, services);
    const { status, body } = answers[answers.length - 1];
    const heads = flags.include || flags.head ? answers.map(headOf) : [];
    const bodies = status >= 400 && flags.fail ? heads : [...heads, body];
    if (bodies.length > 0) yield* print(bodies, output);
    if (status >= 400) yield* new Unavailable({ message: `the server answered with status ${status}` });
  }),
).pipe(
  Command.withDescription("Make a request with a fresh pseudonym, and print the response's body"),
  Command.withExamples([
    { command: "lara client get --wallet alice.wallet http://127.0.0.1:8400/" },
    { command: "lara client get --wallet alice.wallet --json @order.json https://shop.example/orders" },
    { command: "lara client get --wallet alice.wallet -L -F evidence=@scan.pdf https://reports.example/new" },
  ]),
);
