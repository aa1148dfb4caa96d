// Who is in a list: which column names them, and which rows are not people.
import * as Result from "effect/Result";
import { quote } from "../../base/errors.ts";
import { checkPseudonyms } from "../../protocol/grant.ts";
import { keyOf, type Name, parseName } from "../../protocol/name.ts";
import { chosen, headingOf, type Row, rowsOf } from "./rows.ts";
import {
  hintsAtSurname,
  isFooter,
  isPlaceholder,
  isTitle,
  isTotal,
  type Kind,
  kindOf,
  plain,
  wholeNumber,
} from "./words.ts";

/**
 * What a list is for. It settles a bare line such as `Smith, Jo`: to revoke, it is one name, since a wrong
 * guess names nobody and fails; to enrol, it is refused, since a wrong guess would succeed.
 */
export type Purpose = "enrol" | "revoke";

/** A row that names a client. */
export interface Person extends Row {
  readonly name: Name;
  readonly pseudonyms?: number | undefined;
}

/** A list, as it was read. */
export interface NameList {
  readonly people: readonly Person[];
  /** Every column's heading. A bare list has none. */
  readonly headings: readonly string[];
  /** What separates the columns, if there are several. */
  readonly delimiter?: string | undefined;
  /** The headings of the columns that gave the names. */
  readonly key: readonly string[];
  /** Titles, totals and the like. */
  readonly skipped: readonly Row[];
}

const MAX_LINE_LENGTH = 8192;

class Refusal extends Error {}

function refuse({ line, cells }: Pick<Row, "line" | "cells">, why: string): never {
  throw new Refusal(`line ${line}, ${quote(cells.join(", "))}, ${why}`);
}

const isAddress = (cell = ""): boolean => /\S@\S/.test(cell);
const filled = ({ cells }: Row): string[] => cells.filter(Boolean);
const isNumber = (cell: string): boolean => /^[\d\s.,'’]+$/.test(cell);

const wordsOf = (text: string): string[] => text.toLowerCase().split(/[\s,]+/);

/** What makes a line several cells. Under a lone heading `Ng, Zoë` is a name, and to revoke, any line is. */
const SEPARATORS = { bare: /[,;\t|]/, headed: /[;\t|]|,(?! )/, none: /(?!)/ };

/** Each line as one cell. A line that could be several cells is refused. */
function linesOf(lines: readonly string[], after: number, separators: RegExp): Row[] {
  const rows: Row[] = [];
  for (let line = after + 1; line <= lines.length; line++) {
    const text = lines[line - 1].replace(/^[\s,;|]+|(?<![\s,;|])[\s,;|]+$/g, "");
    const row = { line, cells: [text], apart: line > (rows.at(-1)?.line ?? after) + 1 };
    if (/^(?:[\s,;:=-]|"")*$|^```\w*$|^"?sep=.?"?$/i.test(text)) continue;
    const several =
      'for several columns, put headings above them, such as "Name", and choose one with --column';
    if (/^=?"/.test(text)) {
      const cells = rowsOf(text, ",").rows[0]?.cells;
      if (cells?.length !== 1 || cells[0].startsWith('"')) refuse(row, `is not one name; ${several}`);
      rows.push({ ...row, cells });
    } else if ((isAddress(text) ? SEPARATORS.bare : separators).test(text) && !isTotal(text)) {
      refuse(row, `is ambiguous; put a name with a separator in double quotes, or ${several}`);
    } else rows.push(row);
  }
  return rows;
}

/** The columns that name people, by their headings: a name, else its parts, else an address or a login. */
function keyColumns(heading: Row, rows: readonly Row[]): number[] {
  const kinds = heading.cells.map(kindOf);
  const only = (kind: Kind): number[] => {
    const found = kinds.flatMap((other, at) => (other === kind ? [at] : []));
    const bare = found.filter((at) => heading.cells[at].toLowerCase() === kind);
    if (bare.length === 1 || found.length < 2) return bare.length === 1 ? bare : found;
    const [first, second] = found.map((at) => quote(heading.cells[at]));
    return refuse(
      heading,
      `has two columns that could name people, ${first} and ${second}; choose with --column`,
    );
  };
  if (filled(heading).length === 1) return [heading.cells.length - 1];

  const [name, given, family] = [only("name"), only("given"), only("family")];
  if (given.length + family.length === 2)
    return name.length > 0 ? name : [...given, ...only("middle"), ...family];
  const surnames = heading.cells.filter(hintsAtSurname);
  if (name.length > 0 && surnames.length > 0) {
    const [whole, joined] = [[], surnames].map((rest) => quote([heading.cells[name[0]], ...rest].join("+")));
    refuse(heading, `may split names over columns; give --column ${joined} or --column ${whole}`);
  }
  const [part] = [...given, ...family];
  if (name.length > 0 && part !== undefined) {
    // Beside "Vorname" or "Surname", "Name" is the other half, unless it holds this half too.
    const both = rows.filter(({ cells }) => cells[part] && cells[name[0]]);
    const within = both.filter(({ cells }) => {
      const [whole, half] = [wordsOf(cells[name[0]]), wordsOf(cells[part])];
      return whole.length > half.length && half.every((word) => whole.includes(word));
    });
    if (within.length === both.length) return name;
    const halves = given.length > 0 ? [part, ...only("middle"), ...name] : [...name, ...only("middle"), part];
    if (within.length === 0) return halves;
    const [whole, joined] = [name, halves].map((key) => quote(key.map((at) => heading.cells[at]).join("+")));
    refuse(
      within[0],
      `has a whole name where other rows have half; give --column ${whole} or --column ${joined}`,
    );
  }
  for (const kind of ["name", "people", "email", "login"] as const)
    if (kinds.includes(kind)) return only(kind);
  return refuse(heading, "has no column that is known to name people; choose one with --column");
}

/** Whether a row is a total, a footer or the heading again. One that could also be a person is refused. */
function isAside(row: Row, name: string, heading: Row | undefined, last: boolean): boolean {
  const cells = filled(row);
  if (heading && cells.map(plain).join() === filled(heading).map(plain).join()) return true;
  if (cells.some(isAddress)) return false;
  const repeats = heading && cells.length > 1 && cells.every(kindOf) && kindOf(name) === "name";
  if (repeats || isPlaceholder(name))
    refuse(row, "names nobody; remove it, or choose another column with --column");
  if ((cells.length === 1 && isFooter(cells[0])) || (name === "" && last && cells.every(isNumber)))
    return true;
  const label = (/\p{L}/u.test(name) ? [name] : cells).find(isTotal);
  if (label === undefined) return false;
  const sums = /\d/.test(cells.join()) && cells.every((cell) => isTotal(cell) || !/\p{L}/u.test(cell));
  if (sums && (last || /\d|sub-?total/i.test(label))) return true;
  return refuse(
    row,
    "looks like a sum; remove it, or if it is a client, give it as NAME and not with --from",
  );
}

/** Whether a line is one word, in capitals or a script that has none. In East Asia a whole name looks so. */
const isLabel = (name: string): boolean =>
  /^[^\p{Ll}\s]\S*$/u.test(name) && !/[@\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}]/u.test(name);

/** Refuses a row that is unlike the others, as titles and remarks are. */
function checkAlike(
  people: readonly Person[],
  heading: Row | undefined,
  addresses: boolean,
  purpose: Purpose,
): void {
  const shape = ({ name }: Person): string => name.replace(/\d+/g, "0");
  const isWord = ({ name }: Person): boolean => !name.includes(" ");
  const alone = (person: Person, is: (name: string) => boolean): boolean =>
    is(person.name) &&
    people.every((other) => other === person || !(is(other.name) || shape(other) === shape(person)));
  const [first, last] = [people[0], people.at(-1)];
  if (!first || !last) return;

  const rest = people.slice(1);
  const overAddresses =
    rest.length > 0 && rest.every(({ name }) => isAddress(name)) && !isAddress(first.name);
  const overWholeNames = purpose === "enrol" && rest.length > 1 && !rest.some(isWord) && isLabel(first.name);
  if (!heading && (overAddresses || overWholeNames || alone(first, isTitle))) {
    refuse(
      first,
      `may be a heading; if so give --column ${quote(first.name)}, and if not, put "Name" above it`,
    );
  }
  const wide = people.some((person) => filled(person).length > 1);
  // Among whole names, one word with nothing beside it heads a group, and one beside a sum is a total.
  const full = people.filter((person) => filled(person).length > 1 && person !== last);
  const amongWholeNames = full.length > 0 && !full.some(isWord);
  const addsUp = (cell: string, at: number): boolean => {
    const sum = people
      .slice(0, -1)
      .reduce((total, { cells }) => total + (wholeNumber(cells[at] ?? "") ?? 0), 0);
    return rest.length > 1 && [sum, rest.length].includes(wholeNumber(cell) ?? -1);
  };
  const remark =
    (amongWholeNames && people.find((person) => isWord(person) && filled(person).length === 1)) ||
    (amongWholeNames && isWord(last) && last.cells.some(addsUp) && last) ||
    (addresses && people.find(({ name }) => !isAddress(name))) ||
    people.find(
      (person) =>
        wide && filled(person).length === 1 && ((person.apart && person !== first) || alone(person, isTitle)),
    ) ||
    (rest.length > 0 && filled(last).length === 1 && (alone(last, isNumber) || alone(last, isTitle)) && last);
  if (remark)
    refuse(remark, "does not look like a person; remove it, or choose another column with --column");
}

/** The people, each once. To revoke, a row may be repeated. */
function distinct(people: readonly Person[], headings: readonly string[], purpose: Purpose): Person[] {
  const seen = new Map<string, Person>();
  for (const person of people) {
    const earlier = seen.get(keyOf(person.name));
    seen.set(keyOf(person.name), earlier ?? person);
    const same = (a: Row, b: Row): boolean => headings.length < 2 || a.cells.join() === b.cells.join();
    if (!earlier || (purpose === "revoke" && same(earlier, person))) continue;
    const telling = headings.filter(
      (_, at) =>
        new Set(people.map(({ cells }) => cells[at]?.toLowerCase()).filter(Boolean)).size === people.length,
    );
    const better = telling.find((heading) => kindOf(heading) === "email") ?? telling[0];
    const flag = better && (/^\w+$/.test(better) ? better : quote(better));
    const advice = flag ? `if they are two people, give --column ${flag}` : "remove one, or make them differ";
    throw new Refusal(
      `${quote(person.name)} is named twice, on line ${earlier.line} and line ${person.line}; ${advice}`,
    );
  }
  return [...seen.values()];
}

function pseudonymsOf(row: Row, at: number): number | undefined {
  if (!row.cells[at]) return undefined;
  const count = wholeNumber(row.cells[at]) ?? refuse(row, "must give its pseudonyms as a whole number");
  return Result.getOrElse(
    Result.map(checkPseudonyms(count), () => count),
    ({ message }) => refuse(row, `is out of range: ${message}`),
  );
}

/** The heading, the rows under it, and the titles above it. */
function layoutOf(text: string, purpose: Purpose, column: string | undefined) {
  const lines = text.split("\n");
  const at = (line: number) => ({ line, cells: [lines[line - 1]] });
  const long = lines.findIndex(({ length }) => length > MAX_LINE_LENGTH);
  if (long >= 0) refuse(at(long + 1), `is longer than ${MAX_LINE_LENGTH} characters`);

  const separators = (how: "bare" | "headed"): RegExp => SEPARATORS[purpose === "revoke" ? "none" : how];
  const found = headingOf(text, column);
  if (column !== undefined && !(found && chosen(found.row.cells, column))) {
    const known = found ? `; line ${found.row.line} has ${filled(found.row).map(quote).join(", ")}` : "";
    throw new Refusal(`--column ${quote(column)} is not the heading of exactly one column${known}`);
  }
  if (!found) return { heading: undefined, titles: [], rows: linesOf(lines, 0, separators("bare")) };

  const { row: heading, above, delimiter } = found;
  const titles = above.filter(({ cells }) => !/^sep=/i.test(cells[0]));
  const stray = titles.find(
    (row) =>
      filled(row).length >= filled(heading).length &&
      !isTitle(row.cells.join(" ")) &&
      !kindOf(row.cells.join(" ")),
  );
  if (stray && column === undefined && (!heading.apart || titles.length > 3 || stray.cells.some(isAddress))) {
    refuse(
      stray,
      `looks like a row, but is above the heading on line ${heading.line}; if it is a title, give --column`,
    );
  }
  const end = heading.line + heading.cells.join().split("\n").length - 1;
  if (delimiter === undefined) return { heading, titles, rows: linesOf(lines, end, separators("headed")) };
  const { rows, unclosed } = rowsOf(text, delimiter);
  if (unclosed) refuse(at(unclosed), "has a quote that is not closed");
  return { heading, titles, delimiter, rows: rows.filter(({ line }) => line > heading.line) };
}

function read(text: string, purpose: Purpose, column: string | undefined): NameList {
  const { heading, titles, delimiter, rows } = layoutOf(text.replaceAll("\u00a0", " "), purpose, column);
  const headings = heading?.cells ?? [];
  const key = !heading ? [0] : (column && chosen(headings, column)) || keyColumns(heading, rows);
  const countAt = purpose === "enrol" ? headings.findIndex((cell) => kindOf(cell) === "pseudonyms") : -1;

  const people: Person[] = [];
  const skipped: Row[] = [];
  // From the bottom up, to know which rows have no person below them.
  for (const row of rows.toReversed()) {
    const typed = key
      .map((at) => row.cells[at] ?? "")
      .join(" ")
      .trim();
    if (isAside(row, typed, heading, people.length === 0)) {
      skipped.push(row);
      continue;
    }
    if (heading && row.cells.length > headings.length) refuse(row, "has more cells than the heading");
    if (typed.includes("\n"))
      refuse(row, "has a name of several lines; join them, or choose another column with --column");
    const name = Result.getOrElse(parseName(typed), ({ message }) => {
      throw new Refusal(`line ${row.line}: ${message}`);
    });
    people.push({ ...row, name, pseudonyms: pseudonymsOf(row, countAt) });
  }
  people.reverse();
  checkAlike(people, heading, key.length === 1 && kindOf(headings[key[0]] ?? "") === "email", purpose);
  return {
    people: distinct(people, headings, purpose),
    headings,
    delimiter,
    key: heading ? key.map((at) => headings[at]) : [],
    skipped: [...titles, ...skipped.reverse()],
  };
}

/** Reads a list. `column` is the heading of the column that names people. */
export function parseNameList(
  text: string,
  purpose: Purpose,
  column?: string,
): Result.Result<NameList, string> {
  try {
    return Result.succeed(read(text, purpose, column));
  } catch (error) {
    if (error instanceof Refusal) return Result.fail(error.message);
    throw error;
  }
}
