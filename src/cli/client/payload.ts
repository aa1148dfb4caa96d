// Request bodies, as curl's -d and -T make them. A file is checked at once, and read as it is sent.
import { constants, createReadStream } from "node:fs";
import { access, readFile, stat } from "node:fs/promises";
import * as Effect from "effect/Effect";
import { BadInput, quote, Unavailable } from "../../base/errors.ts";
import type { Body } from "../../http/client/transport.ts";
import { type FileError, fileError, onFile, readSmall } from "../../platform/files.ts";

/** The most that is held in memory. */
const MAX_HELD = 1 << 30;

/** Bytes, or a file to read. A pipe has no length, and can be read only once. */
export type Piece = Uint8Array | { readonly path: string; readonly length: number | undefined };

/** A request's body. */
export interface Payload {
  readonly pieces: readonly Piece[];
  /** Its media type, unless the user gives one. */
  readonly type?: string | undefined;
}

/** A file, or with `-`, standard input. */
export const streamed = (path: string): Effect.Effect<Piece, FileError> =>
  onFile("read", path, async (): Promise<Piece> => {
    if (path === "-") return { path, length: undefined };
    await access(path, constants.R_OK);
    const found = await stat(path);
    if (found.isDirectory()) throw new BadInput({ message: `${quote(path)} is a directory` });
    if (!found.isFile()) return { path, length: undefined };
    // Files under /proc have a size of 0, whatever they hold.
    return found.size > 0 ? { path, length: found.size } : readFile(path);
  });

/** As `streamed`, but a pipe is read now, so that the body has a length and can follow a redirect. */
export const measured = (path: string): Effect.Effect<Piece, FileError> =>
  Effect.flatMap(streamed(path), (piece) =>
    piece.length === undefined ? readSmall(path, MAX_HELD) : Effect.succeed(piece),
  );

/** A payload's length, if it is known. */
export const lengthOf = ({ pieces }: Payload): number | undefined =>
  pieces.some(({ length }) => length === undefined)
    ? undefined
    : pieces.reduce((sum, { length = 0 }) => sum + length, 0);

async function* chunksIn(piece: Piece): AsyncGenerator<Uint8Array> {
  if (piece instanceof Uint8Array) return yield piece;
  const { path, length } = piece;
  let read = 0;
  try {
    for await (const chunk of path === "-"
      ? process.stdin
      : createReadStream(path, { end: (length ?? Infinity) - 1 })) {
      read += chunk.length;
      yield chunk;
    }
  } catch (error) {
    throw fileError("read", path)(error);
  }
  if (read < (length ?? 0))
    throw new Unavailable({ message: `${quote(path)} shrank while it was being sent` });
}

/** A payload's bytes, from the start. */
export const bodyOf = ({ pieces }: Payload): Body =>
  pieces.every((piece) => piece instanceof Uint8Array)
    ? Buffer.concat(pieces)
    : (async function* () {
        for (const piece of pieces) yield* chunksIn(piece);
      })();

const formEncoded = (bytes: Uint8Array): string =>
  Buffer.from(bytes)
    .toString("latin1")
    .replace(/[^\w.~-]/g, (byte) =>
      byte === " " ? "+" : `%${Buffer.from(byte, "latin1").toString("hex").toUpperCase()}`,
    );

/** `--data-urlencode` takes `text`, `=text`, `name=text`, `@file` or `name@file`. */
const urlEncoded = Effect.fnUntraced(function* (text: string) {
  const [, name = "", mark, rest = text] =
    /^([^=]*)(=)(.*)$/s.exec(text) ?? /^([^@]*)(@)(.*)$/s.exec(text) ?? [];
  const bytes = mark === "@" ? yield* readSmall(rest, MAX_HELD / 8) : Buffer.from(rest);
  return Buffer.from((name && `${name}=`) + formEncoded(bytes));
});

function pieceOf(flag: string, text: string): Effect.Effect<Piece, FileError> {
  if (flag === "data-urlencode") return urlEncoded(text);
  if (flag === "data-raw" || !text.startsWith("@")) return Effect.succeed(Buffer.from(text));
  if (flag !== "data") return measured(text.slice(1));
  return Effect.map(readSmall(text.slice(1), MAX_HELD), (bytes) =>
    bytes.filter((byte) => byte !== 10 && byte !== 13),
  );
}

/** The flags that `dataOf` reads. */
export const DATA_FLAGS = ["data", "data-binary", "data-raw", "data-urlencode", "json"];

/** The body that `-d` and its kin make. Their values join with `&`, but for those of `--json`. */
export const dataOf = Effect.fnUntraced(function* (
  given: ReadonlyArray<readonly [flag: string, text: string]>,
): Effect.fn.Return<Payload, FileError> {
  const pieces: Piece[] = [];
  for (const [flag, text] of given) {
    if (flag !== "json" && pieces.length > 0) pieces.push(Buffer.from("&"));
    pieces.push(yield* pieceOf(flag, text));
  }
  const json = given.some(([flag]) => flag === "json");
  return { pieces, type: json ? "application/json" : "application/x-www-form-urlencoded" };
});
