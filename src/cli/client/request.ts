// The request that curl's flags describe.
import { basename } from "node:path";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../../base/errors.ts";
import { gather, type Outgoing } from "../../http/client/transport.ts";
import { type FileError, readSmall } from "../../platform/files.ts";
import { inOrder } from "./curl-words.ts";
import { formOf } from "./form.ts";
import { bodyOf, DATA_FLAGS, dataOf, lengthOf, type Payload, streamed } from "./payload.ts";

/** A request that can be made into an `Outgoing` more than once. */
export interface Wish {
  readonly url: URL;
  /** The method that the body, or the lack of one, implies. */
  readonly implied: "GET" | "HEAD" | "POST" | "PUT";
  /** The method of `-X`, which stands whatever a redirect says. */
  readonly method: string | undefined;
  /** The user's headers. One with no values is not to be sent at all. */
  readonly headers: ReadonlyMap<string, string[]>;
  readonly payload?: Payload | undefined;
}

interface Flags {
  readonly method: string | undefined;
  readonly headers: readonly string[];
  readonly upload: string | undefined;
  readonly asQuery: boolean;
  readonly head: boolean;
}

const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const HEADER = new RegExp(`^(${TOKEN})(?::[ \t]*([\t -~\x80-\xff]*?)|;)[ \t]*$`);

/** Reads `Name: value`, `Name;` for an empty value, `Name:` for none, and `@file` for a file of those. */
const headersOf = Effect.fnUntraced(function* (given: readonly string[]) {
  const headers = new Map<string, string[]>();
  for (const text of given) {
    const inFile = text.startsWith("@");
    const bytes = Buffer.from(inFile ? yield* readSmall(text.slice(1), 1 << 20) : text).toString("latin1");
    for (const line of inFile
      ? bytes
          .replace(/^\xef\xbb\xbf/, "")
          .split(/[\r\n]+/)
          .filter(Boolean)
      : [bytes]) {
      const [, name, value] = HEADER.exec(line) ?? [];
      // The line is not shown, since its value may be secret.
      if (!name)
        return yield* new BadInput({
          message: 'a header is written "Name: value", with no forbidden character',
        });
      const values = headers.get(name.toLowerCase()) ?? [];
      headers.set(name.toLowerCase(), value === "" ? values : [...values, value ?? ""]);
    }
  }
  return headers;
});

/** What the command line asks for. Every file that it names is checked here, before anything is spent. */
export const wishOf = Effect.fnUntraced(function* (
  address: URL,
  flags: Flags,
  args: readonly string[],
): Effect.fn.Return<Wish, FileError> {
  const { upload, asQuery, head } = flags;
  const [data, form] = [inOrder(args, ...DATA_FLAGS), inOrder(args, "form", "form-string")];
  const method = flags.method?.toUpperCase();
  if (method !== undefined && (method === "CONNECT" || !new RegExp(`^${TOKEN}$`).test(method))) {
    return yield* new BadInput({ message: `${quote(method)} is not a method that a request can have` });
  }
  if ([data.length > 0 && !asQuery, form.length > 0, upload !== undefined, head].filter(Boolean).length > 1) {
    return yield* new BadInput({ message: "give only one of -d, -F, -T and -I" });
  }
  const url = new URL(address);
  const headers = yield* headersOf(flags.headers);
  if (data.some(([flag]) => flag === "json") && !headers.has("accept"))
    headers.set("accept", ["application/json"]);
  const wish = { url, method, headers };

  const posted = data.length > 0 ? yield* dataOf(data) : undefined;
  if (posted && !asQuery) return { ...wish, implied: "POST", payload: posted };
  if (posted) {
    const query = Buffer.from(yield* Effect.promise(() => gather(bodyOf(posted))));
    url.search += (url.search && "&") + query.toString();
  }
  if (form.length > 0) return { ...wish, implied: "POST", payload: yield* formOf(form) };
  if (upload === undefined) return { ...wish, implied: head ? "HEAD" : "GET" };
  if (url.pathname.endsWith("/") && upload !== "-") url.pathname += encodeURIComponent(basename(upload));
  return { ...wish, implied: "PUT", payload: { pieces: [yield* streamed(upload)] } };
});

/** The request to send. */
export function outgoingOf({ implied, method = implied, headers: given, payload }: Wish): Outgoing {
  const headers = new Map(given);
  const [ours, theirs] = [payload?.type, given.get("content-type")];
  const boundary = ours?.match(/; boundary=.*/)?.[0] ?? "";
  if (ours) headers.set("content-type", theirs?.map((type) => type + boundary) ?? [ours]);
  // We frame the body, or a wrong length would leave the server waiting.
  const length = payload && !given.get("transfer-encoding")?.length ? lengthOf(payload) : undefined;
  headers.set("content-length", length === undefined ? [] : [String(length)]);
  const sent = [...headers].flatMap(([name, values]) =>
    values.length > 0 ? [[name, values.length > 1 ? values : values[0]] as const] : [],
  );
  return { method, headers: Object.fromEntries(sent), body: payload && bodyOf(payload) };
}
