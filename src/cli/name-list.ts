// Lists of clients as people keep them: a name on each line, or a spreadsheet with a "name" column.
import { parse } from "csv-parse/sync";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type { Invitee } from "../authority/administration.ts";
import { BadInput, orUndefined, quote } from "../base/errors.ts";
import type { FileError } from "../platform/files.ts";
import { readText } from "../platform/text.ts";
import { HEADING, parseName } from "../protocol/name.ts";

const DELIMITERS = [",", ";", "\t"];
const MAX_FILE_LENGTH = 8 << 20;
const MAX_LINE_LENGTH = 8192;

interface Line {
  readonly number: number;
  readonly text: string;
}

const refuse = ({ number, text }: Line, why: string): Result.Result<never, string> =>
  Result.fail(`line ${number}, ${quote(text)}, ${why}`);

/** A line's cells, without empty ones at its end. Undefined if its quotes do not pair up. */
function cellsOf(text: string, delimiter: string): string[] | undefined {
  const cells = orUndefined(() =>
    parse(text.replaceAll("\u00a0", " "), { delimiter, trim: true, relax_quotes: true })[0]?.map((cell) =>
      cell.trim(),
    ),
  );
  return cells?.slice(0, cells.findLastIndex((cell) => cell !== "") + 1);
}

const isHeading = (cell: string): boolean => cell.toLowerCase() === HEADING;

/** A name on each line. Unless `whole`, a line that could be several cells is refused. */
function readLines(lines: readonly Line[], whole: boolean): Result.Result<Invitee[], string> {
  return Result.all(
    lines.map((line) => {
      const text = line.text.replace(/^[\s,;]+|(?<![\s,;])[\s,;]+$/g, "");
      if (text.startsWith('"')) {
        const cells = cellsOf(text, ",");
        const alone = cells?.length === 1 && !cells[0].startsWith('"');
        return alone
          ? named(line, cells[0])
          : refuse(line, `is not one name; for several columns, head one "${HEADING}"`);
      }
      if (whole || !/[,;\t]/.test(text)) return named(line, text);
      return refuse(
        line,
        `is ambiguous; put a name with a separator in double quotes, or head its column "${HEADING}"`,
      );
    }),
  );
}

const named = (line: Line, typed: string, pseudonyms?: number): Result.Result<Invitee, string> =>
  Result.mapBoth(parseName(typed), {
    onSuccess: (name) => (pseudonyms === undefined ? { name } : { name, pseudonyms }),
    onFailure: ({ message }) => `line ${line.number}: ${message}`,
  });

/** Rows under a heading. Columns other than `name` and `pseudonyms` are ignored. */
function readRows(heading: Line, rows: readonly Line[], delimiter: string): Result.Result<Invitee[], string> {
  const columns = (cellsOf(heading.text, delimiter) ?? []).map((cell) => cell.toLowerCase());
  const nameAt = columns.indexOf(HEADING);
  const countAt = columns.indexOf("pseudonyms");
  if (columns.lastIndexOf(HEADING) !== nameAt) return refuse(heading, `has two columns headed "${HEADING}"`);

  return Result.all(
    rows.map((line) => {
      const cells = cellsOf(line.text, delimiter);
      if (!cells) return refuse(line, "has a quote that is not closed; a cell may not span lines");
      if (cells.length > columns.length) return refuse(line, "has more cells than the heading");
      if (line === rows.at(-1) && /^(grand |sub)?total:?$/i.test(cells[nameAt] ?? "")) {
        return refuse(line, "looks like a sum; remove it, or if it is a client, move it up");
      }
      // "5000.0" is a whole number. "5.000" and "5,000" depend on the country.
      const count = (cells[countAt] ?? "").replace(/\s|(?<=\d)[.,]00?$/g, "");
      if (!/^\d*$/.test(count)) return refuse(line, "must give its pseudonyms in plain digits, as in 1000");
      return named(line, cells[nameAt] ?? "", count === "" ? undefined : Number(count));
    }),
  );
}

/**
 * The clients in a list. `purpose` settles a bare line such as `Smith, Jo`: to revoke, it is one name,
 * since a wrong guess names nobody and fails; to enrol, it is refused, since a wrong guess would succeed.
 */
export function parseNameList(text: string, purpose: "enrol" | "revoke"): Result.Result<Invitee[], string> {
  const all = text.split("\n").map((content, index) => ({ number: index + 1, text: content }));
  const long = all.find((line) => line.text.length > MAX_LINE_LENGTH);
  if (long) return refuse(long, `is longer than ${MAX_LINE_LENGTH} characters`);
  // Not blank rows, nor the fence around text pasted from Markdown.
  const lines = all.filter(({ text }) => !/^([\s,;]|"")*$|^\s*```\w*\s*$/.test(text));
  // The line with which a spreadsheet announces its separator.
  if (/^\s*"?sep=."?\s*$/i.test(lines[0]?.text ?? "")) lines.shift();

  // A table may have a title above its heading. A single column may not: it would look like a name.
  for (const [at, line] of lines.slice(0, 5).entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = cellsOf(line.text, delimiter) ?? [];
      if (!cells.some(isHeading)) continue;
      const below = lines.slice(at + 1);
      if (cells.length === 1)
        return at === 0 ? readLines(below, true) : refuse(line, "is a heading, but is not first");
      const stray = lines
        .slice(0, at)
        .find((above) => (cellsOf(above.text, delimiter)?.length ?? 0) >= cells.length);
      return stray
        ? refuse(stray, "looks like a row, but is above the heading")
        : readRows(line, below, delimiter);
    }
  }
  return readLines(lines, purpose === "revoke");
}

/** The clients in a file, of whom there is at least one. */
export const readNameList = Effect.fnUntraced(function* (
  path: string,
  purpose: "enrol" | "revoke",
): Effect.fn.Return<Invitee[], FileError> {
  const parsed = parseNameList(yield* readText(path, MAX_FILE_LENGTH), purpose);
  if (Result.isSuccess(parsed) && parsed.success.length > 0) return parsed.success;
  const why = Result.isFailure(parsed) ? parsed.failure : "it names no client";
  return yield* new BadInput({ message: `${quote(path)}: ${why}` });
});
