// One CSV with each invitee's row and invitation, for a mail merge.
import { existsSync } from "node:fs";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../../base/errors.ts";
import { type FileError, mayReplace, writeWhole } from "../../platform/files.ts";
import { readText } from "../../platform/text.ts";
import { csvRow } from "../sheets/csv.ts";

/** The list that the invitees came from. */
export interface Source {
  readonly headings: readonly string[];
  readonly delimiter?: string | undefined;
}

const MAX_FILE_LENGTH = 256 << 20;

/** A mail merge at `path`, whose last column is headed `title`. */
export function mailMerge(path: string, source: Source, title: "Invitation" | "Link") {
  // Where lists are exported with semicolons, spreadsheets expect them.
  const delimiter = source.delimiter === ";" ? ";" : ",";
  const headings = source.headings.length > 0 ? source.headings : ["Name"];
  const taken = headings.some((heading) => heading.toLowerCase() === title.toLowerCase());
  const before = (cells: readonly string[]): string =>
    csvRow([...headings.map((_, at) => cells[at] ?? ""), ""], delimiter);

  return {
    /** Refuses to replace any file but a mail merge whose every row is about to get a new invitation. */
    check: Effect.fnUntraced(function* (
      rows: ReadonlyArray<readonly string[]>,
    ): Effect.fn.Return<void, FileError> {
      if (!existsSync(path)) return yield* mayReplace(path, "", "a mail merge");
      const text = yield* readText(path, MAX_FILE_LENGTH);
      const { rowsOf } = yield* Effect.promise(() => import("../sheets/rows.ts"));
      const earlier = rowsOf(text, delimiter).rows.slice(1);
      const ours = new Set(rows.map(before));
      const isMerge =
        earlier.length > 0 && earlier.every(({ cells }) => cells.at(-1)?.includes("lara-invitation-v"));
      if (text === "" || (isMerge && earlier.every(({ cells }) => ours.has(before(cells))))) return;
      const why = isMerge ? "holds invitations that would be lost" : "is not a mail merge of this list";
      return yield* new BadInput({
        message: `${quote(path)} exists and ${why}; give --mail-merge another name`,
      });
    }),

    /** With a byte-order mark, without which Excel takes it for a code page. */
    write(
      rows: ReadonlyArray<readonly [cells: readonly string[], invitation: string]>,
    ): Effect.Effect<void, FileError> {
      const lines = [[headings, taken ? `LARA ${title}` : title] as const, ...rows].map(
        ([cells, last]) => `${before(cells)}${csvRow([last])}\r\n`,
      );
      return writeWhole(path, `\ufeff${lines.join("")}`, { secret: true });
    },
  };
}
