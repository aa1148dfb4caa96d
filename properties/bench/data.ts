// The results behind docs/performance.md: one CSV file for each experiment.
import { readFileSync, writeFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import type { Row } from "./measure.ts";

export const DATA = new URL("../../docs/performance/", import.meta.url);

/** A row with its fractions cut to four significant digits. */
export const rounded = (row: Row): Row =>
  Object.fromEntries(
    Object.entries(row).map(([key, value]) => [
      key,
      typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value,
    ]),
  );

export function save(name: string, rows: readonly Row[]): void {
  const keys = [...new Set(rows.flatMap(Object.keys))];
  const cell = (value: Row[string] = "") => (String(value).includes(",") ? `"${value}"` : value);
  const lines = [keys, ...rows.map((row) => keys.map((key) => cell(row[key])))];
  writeFileSync(new URL(`${name}.csv`, DATA), lines.map((line) => `${line.join(",")}\n`).join(""));
}

export const saved = (name: string): Row[] =>
  parse(readFileSync(new URL(`${name}.csv`, DATA)), { columns: true, cast: true });
