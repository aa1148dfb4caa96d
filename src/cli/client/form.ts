// A multipart/form-data body (RFC 7578), as curl's -F makes it. What curl would drop with a warning is refused.
import { randomBytes } from "node:crypto";
import { basename, extname } from "node:path";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../../base/errors.ts";
import type { FileError } from "../../platform/files.ts";
import { measured, type Payload, type Piece } from "./payload.ts";

/** All the types that curl knows. */
const TYPES: Readonly<Record<string, string>> = {
  ...{ ".gif": "image/gif", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".png": "image/png" },
  ...{ ".svg": "image/svg+xml", ".txt": "text/plain", ".htm": "text/html", ".html": "text/html" },
  ...{ ".pdf": "application/pdf", ".xml": "application/xml" },
};

const typeOf = (name = ""): string | undefined => TYPES[extname(name).toLowerCase()];

/** A word in double quotes, or else all up to a semicolon. */
const WORD = String.raw`[ \t]*(?:"((?:[^"\\]|\\.)*)"[ \t]*(?=;|$)|([^;]*))`;
const CONTENT = new RegExp(`^([@<]?)${WORD}`, "s");
const FILENAME = new RegExp(`^;[ \t]*filename=${WORD}`, "is");
const TYPE = /^;[ \t]*type=[ \t]*([^\s/;]+\/[^\r\n]*?)[ \t]*(?=;[ \t]*(?:filename|headers|encoder)=|$)/i;

const wordOf = (quoted: string | undefined, bare: string): string =>
  quoted?.replace(/\\(["\\])/g, "$1") ?? bare.trimEnd();

interface Part {
  readonly content: Piece;
  readonly filename?: string | undefined;
  readonly type?: string | undefined;
}

/** Reads `text`, `@file` or `<file`, and any `;type=` and `;filename=` after it. */
const partOf = Effect.fnUntraced(function* (name: string, text: string): Effect.fn.Return<Part, FileError> {
  const [first = "", mark, quoted, bare] = CONTENT.exec(text) ?? [];
  const word = wordOf(quoted, bare);
  let [filename, type]: Array<string | undefined> = [mark === "@" ? basename(word) : undefined];
  for (let rest = text.slice(first.length); rest !== ""; ) {
    const [named, typed] = [FILENAME.exec(rest), TYPE.exec(rest)];
    if (named) filename = wordOf(named[1], named[2]);
    else if (typed) type = typed[1];
    else {
      return yield* new BadInput({
        message: `in the form's field ${quote(name)}, only type= or filename= may follow a semicolon; for text that has one, use --form-string`,
      });
    }
    rest = rest.slice((named ?? typed)?.[0].length);
  }
  if (!mark) return { content: Buffer.from(word), filename, type: type ?? typeOf(filename) };
  const guess =
    word === "-"
      ? typeOf(filename)
      : (typeOf(filename) ?? typeOf(word) ?? (filename && "application/octet-stream"));
  return {
    content: yield* measured(word),
    filename,
    type: type ?? (filename || guess !== "text/plain" ? guess : undefined),
  };
});

const parameter = (name: string, value: string | undefined): string =>
  value === undefined ? "" : `; ${name}="${value.replace(/["\r\n]/g, encodeURIComponent)}"`;

/** The body that `-F` and `--form-string` make. */
export const formOf = Effect.fnUntraced(function* (
  given: ReadonlyArray<readonly [flag: string, text: string]>,
): Effect.fn.Return<Payload, FileError> {
  const boundary = "-".repeat(24) + randomBytes(8).toString("hex");
  const pieces: Piece[] = [];
  for (const [flag, field] of given) {
    const [, name, text] = /^([^=]*)=(.*)$/s.exec(field) ?? [];
    if (name === undefined)
      return yield* new BadInput({ message: "a form's field is written name=value or name=@FILE" });
    const { content, filename, type }: Part =
      flag === "form" ? yield* partOf(name, text) : { content: Buffer.from(text) };
    const disposition = `form-data${parameter("name", name || undefined)}${parameter("filename", filename)}`;
    const head = `--${boundary}\r\nContent-Disposition: ${disposition}\r\n${type ? `Content-Type: ${type}\r\n` : ""}\r\n`;
    pieces.push(Buffer.from(head), content, Buffer.from("\r\n"));
  }
  return {
    pieces: [...pieces, Buffer.from(`--${boundary}--\r\n`)],
    type: `multipart/form-data; boundary=${boundary}`,
  };
});
