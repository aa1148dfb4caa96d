// Lists of clients as people keep them: a name on each line, or a table as an office exports it.
// Whatever could be read in two ways is refused, with its line. Whatever is left out is reported.
import * as Console from "effect/Console";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type { Invitee } from "../authority/administration.ts";
import { BadInput, quote } from "../base/errors.ts";
import { type FileError, readSmall } from "../platform/files.ts";
import { optional } from "./flags.ts";
import { counted } from "./output.ts";
import type { NameList, Purpose } from "./sheets/people.ts";

const MAX_FILE_LENGTH = 8 << 20;

/** The flags that say how to read a list. */
export const reading = {
  column: optional(
    Flag.String("column"),
    "HEADING",
    "The list's column that names each client, or several joined by + (default: names, else addresses)",
  ),
  encoding: optional(
    Flag.String("encoding"),
    "NAME",
    "The list's code page, if it is not Unicode, as in cp850",
  ),
};

/** The flags that give a list. */
export const from = {
  from: optional(Flag.String("from"), "FILE", "A list of clients: a name on each line, or CSV with headings"),
  ...reading,
};

/** How to read a list. */
export interface Reading {
  readonly column?: string | undefined;
  readonly encoding?: string | undefined;
}

/** The list in a file, which names someone. Says on standard error how it was read. */
export const readSheet = Effect.fnUntraced(function* (
  path: string,
  purpose: Purpose,
  { column, encoding }: Reading = {},
): Effect.fn.Return<NameList, FileError> {
  const { decodeList } = yield* Effect.promise(() => import("./sheets/decode.ts"));
  const { parseNameList } = yield* Effect.promise(() => import("./sheets/people.ts"));
  const orRefuse = <A>(result: Result.Result<A, string>): Effect.Effect<A, BadInput> =>
    Effect.mapError(Effect.fromResult(result), (why) => new BadInput({ message: `${quote(path)}: ${why}` }));

  const { text, assumed } = yield* orRefuse(decodeList(yield* readSmall(path, MAX_FILE_LENGTH), encoding));
  const list = yield* orRefuse(parseNameList(text, purpose, column));
  const { people, key, skipped } = list;
  if (people.length === 0) return yield* orRefuse(Result.fail("it names no client"));

  const found = people.length === 1 ? "1 person" : `${people.length.toLocaleString("en-US")} people`;
  const columns = `${key.length === 1 ? "column" : "columns"} ${key.map(quote).join(" + ")}`;
  const accented = people.find(({ name }) => /[^ -~]/.test(name));
  const notices = [
    `read ${found} from ${key.length === 0 ? "its lines, which have no heading" : columns}`,
    ...skipped.slice(0, 5).map(({ line, cells }) => `left out line ${line}, ${quote(cells.join(", "))}`),
    ...(skipped.length > 5 ? [`left out ${counted(skipped.length - 5, "more line")}`] : []),
    ...(assumed
      ? [
          `assumed the encoding ${assumed}${accented ? `, as in ${quote(accented.name)}` : ""}; if that is wrong, give --encoding`,
        ]
      : []),
  ];
  for (const notice of notices) yield* Console.error(`${quote(path)}: ${notice}`);
  return list;
});

/** The clients in a file. */
export const readNameList = (
  path: string,
  purpose: Purpose,
  how?: Reading,
): Effect.Effect<Invitee[], FileError> =>
  Effect.map(readSheet(path, purpose, how), ({ people }) =>
    people.map(({ name, pseudonyms }) => (pseudonyms === undefined ? { name } : { name, pseudonyms })),
  );
