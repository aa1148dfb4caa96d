// The claims of docs/model.md: each check that a row of its traceability table names.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const PAGE = new URL("../../../docs/model.md", import.meta.url);

export interface Claim {
  /** The row's first cell. */
  readonly row: string;
  /** An invariant of the exhaustive search, or the start of a test's title. */
  readonly check: string;
  /** The file that the check's link leads to. */
  readonly file: string;
}

const cellsOf = (line: string): string[] =>
  line
    .split("|")
    .slice(1, -1)
    .map((cell) => cell.trim());

/** Every link in the "Property" column, which is in one table only. */
export function readClaims(): Claim[] {
  const page = readFileSync(PAGE, "utf8");
  const links = Object.fromEntries(
    [...page.matchAll(/^\[(.+)\]: (.+)$/gm)].map(([, id, path]) => [id, path]),
  );
  const [headings, , ...rows] = page
    .split("\n\n")
    .map((block) => block.split("\n").map(cellsOf))
    .find(([first]) => first.includes("Property"));
  return rows.flatMap((cells) =>
    [...cells[headings.indexOf("Property")].matchAll(/\[`?([^\]`]+)`?\]\[([\w-]+)\]/g)].map(
      ([, check, id]) => ({
        row: cells[0],
        check,
        file: fileURLToPath(new URL(links[id], PAGE)),
      }),
    ),
  );
}
