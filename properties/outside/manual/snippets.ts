// The programs in the manual and in the API reference.
import { readdirSync, readFileSync } from "node:fs";

export const PAGES = ["docs/library.md", "docs/api.md"];

const SOURCES = readdirSync("src/library").map((file) => `src/library/${file}`);

/** The fenced blocks of one language in a page, or in a source file's comments. */
export function blocksOf(path: string, language: string): string[] {
  const text = readFileSync(path, "utf8").replace(/^ \* ?/gm, "");
  return [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].flatMap(([, its, code]) =>
    its === language ? code : [],
  );
}

export const SNIPPETS = [...PAGES, ...SOURCES].flatMap((path) =>
  blocksOf(path, "ts").map((code, i) => ({ name: `${path}, block ${i + 1}`, code })),
);
