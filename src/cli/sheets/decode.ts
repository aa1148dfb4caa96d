// A list's bytes, as text.
import { isUtf8 } from "node:buffer";
import * as Result from "effect/Result";
import iconv from "iconv-lite";
import { quote } from "../../base/errors.ts";
import { decodeText } from "../../platform/text.ts";

/** How the files begin that people take for lists: xlsx, ods and numbers; xls; PDF; XML, HTML and RTF. */
const DOCUMENT =
  /^(?:PK\cC\cD|\xd0\xcf\cQ\xe0|%PDF-|(?:\xef\xbb\xbf)?\s*(?:<(?:\?xml|!doctype|html|table)|\{\\rtf))/i;

const ASSUMED = "windows-1252";

const SIGN = "[^\\0-\\x7f\\p{L}\\s’“”«»–—…´°]";
const CAPITAL = "[À-ÞŒŠŽŸ]";

/** What text in another code page looks like in that one. */
const GARBLED = new RegExp(
  [
    "\\ufffd|[^\\0-\\x7f]{4}",
    // A sign or a capital inside a word, or a word that is all accents.
    `\\p{L}${SIGN}|${SIGN}\\p{L}|\\p{Ll}${CAPITAL}|\\p{L}${CAPITAL}\\p{Ll}`,
    "(?<!\\p{L})[^\\0-\\x7f\\P{L}]{2,3}(?!\\p{L})",
  ].join("|"),
  "u",
);

const lineAt = (text: string, index: number): number => text.slice(0, index).split(/\r\n?|\n/).length;

/** The text of a list, and the code page if that was a guess. */
export function decodeList(
  bytes: Uint8Array,
  encoding?: string,
): Result.Result<{ text: string; assumed?: string }, string> {
  const buffer = Buffer.from(bytes);
  if (DOCUMENT.test(buffer.toString("latin1", 0, 256))) {
    return Result.fail("it is a workbook or a document; save it as CSV, in UTF-8 if you can");
  }
  if (encoding !== undefined && !iconv.encodingExists(encoding)) {
    return Result.fail(
      `--encoding ${quote(encoding)} is unknown; try windows-1250, cp850, macintosh or shift_jis`,
    );
  }
  // Text in a code page is next to never valid Unicode, unless it is ASCII or in a seven-bit code.
  const unicode = decodeText(bytes);
  if (Result.isSuccess(unicode)) return Result.succeed({ text: unicode.success });

  const text = iconv.decode(buffer, encoding ?? ASSUMED);
  const hint = "; save it as UTF-8, or name its code page with --encoding";
  if (encoding !== undefined) {
    const bad = text.search(/[\ufffd\0]/);
    if (bad >= 0) return Result.fail(`line ${lineAt(text, bad)} is not ${quote(encoding)} text${hint}`);
    return Result.map(decodeText(Buffer.from(text)), (text) => ({ text }));
  }
  const partlyUtf8 = buffer
    .toString("latin1")
    .match(/[\x80-\xff]+/g)
    ?.some((run) => isUtf8(Buffer.from(run, "latin1")));
  const garbled = text.search(GARBLED);
  if (partlyUtf8 || garbled >= 0 || text.includes("\0") || isUtf8(bytes)) {
    return Result.fail(unicode.failure.replace(/;.*/, hint));
  }
  return Result.map(decodeText(Buffer.from(text)), (text) => ({ text, assumed: ASSUMED }));
}
