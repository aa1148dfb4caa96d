// The one place that reads files which people type, paste or save.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { BadInput, quote } from "../base/errors.ts";
import { Invalid } from "../base/invalid.ts";
import { type FileError, readSmall } from "./files.ts";

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Text in UTF-8 has no zero byte. In UTF-16, every Latin letter, digit and line end has one.
  const zero = bytes.indexOf(0);
  if (zero < 0 || bytes.length % 2 === 1) return "utf-8";
  return zero % 2 === 1 ? "utf-16le" : "utf-16be";
}

/** Decodes UTF-8 or UTF-16, and ends every line with LF. It does not guess at legacy code pages. */
export function decodeText(bytes: Uint8Array): Result.Result<string, string> {
  const text = new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/\r\n?/g, "\n")
    // Byte-order marks left by joining files, zero-width spaces, and the end-of-file mark of DOS.
    .replace(/[\ufeff\u200b]|\cZ$/g, "");
  const bad = text.search(/[\ufffd\0]/);
  if (bad < 0) return Result.succeed(text);
  return Result.fail(
    `line ${text.slice(0, bad).split("\n").length} is not UTF-8 or UTF-16 text; save it as UTF-8`,
  );
}

/** A text file of at most `limit` bytes. The path `-` is standard input. */
export const readText = (path: string, limit = 1 << 20): Effect.Effect<string, FileError> =>
  Effect.flatMap(readSmall(path, limit), (bytes) =>
    Effect.mapError(
      Effect.fromResult(decodeText(bytes)),
      (cause) => new BadInput({ message: `${quote(path)}: ${cause}` }),
    ),
  );

/** A file that holds one secret, without the white space around it. */
export const readSecret = (path: string): Effect.Effect<Redacted.Redacted<string>, FileError> =>
  Effect.map(readText(path), (text) => Redacted.make(text.trim()));

/** Says which file an `Invalid` is about. */
export const inFile =
  (path: string) =>
  <E>(error: E): E =>
    error instanceof Invalid
      ? (new Invalid({ reason: error.reason, message: `${quote(path)}: ${error.message}` }) as E)
      : error;
