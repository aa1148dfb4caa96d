// A list's text as rows of cells, and which row heads them.
import { type Info, parse } from "csv-parse/sync";
import { orUndefined } from "../../base/errors.ts";
import { isTitle, type Kind, kindOf, plain } from "./words.ts";

/** A row that is not blank. */
export interface Row {
  /** The line on which it begins. */
  readonly line: number;
  /** Its cells, without empty ones at the end. */
  readonly cells: readonly string[];
  /** Whether a blank row is above it. */
  readonly apart: boolean;
}

const DELIMITERS = [",", ";", "\t", "|"];

/** A heading is among this many rows. */
const TOP = 30;

/** Without what makes a spreadsheet keep a cell as text: `="007"`, and an apostrophe before a formula. */
const unguarded = (cell: string): string => cell.trim().replace(/^="(.*)"$|^'(?=[=+@-])/, "$1");

/** The rows of a text, up to the line, if there is one, on which a quote opens and is not properly closed. */
export function rowsOf(text: string, delimiter: string, to?: number): { rows: Row[]; unclosed?: number } {
  const rows: Row[] = [];
  let line = 1;
  let apart = false;
  const on_record = (record: string[], { lines }: Info): null => {
    // The parser forgives a stray quote by leaving it in the cell, which may then have swallowed whole rows.
    if (record.some((cell) => cell.startsWith('"') && cell.includes("\n"))) throw new Error();
    const cells = record.map(unguarded);
    cells.length = cells.findLastIndex((cell) => cell !== "") + 1;
    // Blank rows, rules, and the fence around text pasted from Markdown.
    const blank = cells.every((cell) => /^(?:[\s,;:=+|-]*|```\w*)$/.test(cell));
    if (!blank && rows.push({ line, cells, apart }) === to) throw new Error();
    apart = blank;
    line = lines + 1;
    return null;
  };
  const options = {
    delimiter,
    record_delimiter: "\n",
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
  };
  const whole = orUndefined(() => parse(text, { ...options, on_record }));
  return whole || rows.length === to ? { rows } : { rows, unclosed: line };
}

/** The columns that `--column` names: one heading, or several joined by `+`. */
export function chosen(headings: readonly string[], column: string): number[] | undefined {
  const all = (same: (heading: string) => boolean): number[] =>
    headings.flatMap((heading, at) => (same(heading) ? [at] : []));
  const find = (wanted: string): number | undefined => {
    const exact = all((heading) => heading.toLowerCase() === wanted.trim().toLowerCase());
    const found =
      exact.length > 0 ? exact : all((heading) => plain(wanted) !== "" && plain(heading) === plain(wanted));
    return found.length === 1 ? found[0] : undefined;
  };
  return [[column], column.split("+")]
    .map((parts) => parts.map(find))
    .find((found): found is number[] => !found.includes(undefined));
}

const KEYS: ReadonlyArray<Kind | undefined> = ["name", "given", "family", "email", "login"];

/** How surely a row is the heading: 0 for not at all. Words such as "Staff" also stand in titles and in cells. */
function certainty({ cells }: Row, above: readonly Row[], column: string | undefined): number {
  if (column !== undefined && chosen(cells, column)) return cells.length > 1 ? 6 : 5;
  const kinds = cells.filter(Boolean).map(kindOf);
  // An address is data, and an open bracket shows a heading that was cut in two.
  if (cells.some((cell) => /\S@\S/.test(cell) || cell.includes("(") !== cell.includes(")"))) return 0;
  if (kinds.some((kind) => KEYS.includes(kind))) return kinds.length > 1 ? 4 : 3;
  const first = above.every((row) => isTitle(row.cells.join(" ")));
  return kinds[0] && first ? Math.min(2, kinds.length) : 0;
}

/** The row that heads a list, with what is above it. A list of one column has no delimiter. */
export function headingOf(text: string, column: string | undefined) {
  const candidates = DELIMITERS.flatMap((delimiter) => {
    const { rows } = rowsOf(text, delimiter, TOP);
    return rows.map((row, at) => {
      const above = rows.slice(0, at);
      return { row, above, delimiter, certainty: certainty(row, above, column) };
    });
  });
  const [best] = candidates
    .filter(({ certainty }) => certainty > 0)
    .sort(
      (a, b) =>
        b.certainty - a.certainty || a.row.line - b.row.line || b.row.cells.length - a.row.cells.length,
    );
  return best && { ...best, delimiter: best.row.cells.length > 1 ? best.delimiter : undefined };
}
