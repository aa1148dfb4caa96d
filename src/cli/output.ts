// Results go to standard output. Logs, progress and errors go to standard error.
import * as Console from "effect/Console";
import type * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import type { Observer } from "../authority/observer.ts";
import { printable } from "../base/errors.ts";

/** Prints `value` as JSON, or else `lines`. */
export const report = (
  json: boolean,
  value: unknown,
  ...lines: ReadonlyArray<string | readonly string[]>
): Effect.Effect<void> =>
  Console.log(json ? JSON.stringify(value, null, 2) : lines.flat().map(printable).join("\n"));

/** A message with each option that it names, such as `tlsCert`, as a flag. Quoted text stays as it is. */
export const withFlags = (message: string): string =>
  message.replace(/"[^"]*"|`([a-z][a-zA-Z]*)`/g, (found, option?: string) =>
    option === undefined ? found : `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`,
  );

/** Lines of labels and values, with the values aligned. */
export function table(rows: Readonly<Record<string, string | number>>): string[] {
  const width = Math.max(...Object.keys(rows).map((label) => label.length));
  return Object.entries(rows).map(([label, value]) => `${label.padEnd(width)}  ${value}`);
}

/** Rows with their cells aligned. */
export function columns(rows: ReadonlyArray<readonly string[]>): string[] {
  const widths = rows[0].map((_, at) => rows.reduce((width, cells) => Math.max(width, cells[at].length), 0));
  return rows.map((cells) =>
    cells
      .map((cell, at) => cell.padEnd(widths[at]))
      .join("  ")
      .trimEnd(),
  );
}

/** A count, with its noun. */
export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** A size, in decimal units. */
export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return bytes < 10_000
    ? counted(bytes, "byte")
    : `${(bytes / 1000 ** power).toFixed(1)} ${["", "kB", "MB", "GB"][power]}`;
}

/** A time, in the unit that suits it. */
export function formatSeconds(seconds: number): string {
  if (seconds < 1) return `${(1000 * seconds).toFixed(seconds < 0.01 ? 1 : 0)} ms`;
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Logs a line for each event, in words or JSON. */
export const logToStderr = (json: boolean) =>
  Logger.layer([
    Logger.make(({ date, logLevel, message }) => {
      const entry = {
        time: date.toISOString(),
        level: logLevel.toLowerCase(),
        message: withFlags([message].flat().join(" ")),
      };
      process.stderr.write(`${json ? JSON.stringify(entry) : printable(Object.values(entry).join(" "))}\n`);
    }),
  ]);

/** On a terminal, one bar that tells how far a long task is and how long is left. */
export function progressLine(
  terminal: Pick<NodeJS.WriteStream, "isTTY" | "write">,
  now = () => performance.now(),
): Observer {
  let started: { readonly at: number; readonly done: number; readonly total: number } | undefined;
  let drawnAt: number | undefined;
  return {
    signed() {},
    progress(task, done, total) {
      if (!terminal.isTTY) return;
      const at = now();
      if (done >= total) {
        if (drawnAt !== undefined) terminal.write("\r\x1b[K");
        started = drawnAt = undefined;
        return;
      }
      if (started?.total !== total) started = { at, done, total };
      if (at - (drawnAt ?? started.at) < 250) return;
      drawnAt = at;
      const left = formatSeconds((((at - started.at) / 1000) * (total - done)) / (done - started.done));
      const bar = "#".repeat(Math.floor((20 * done) / total)).padEnd(20, "-");
      terminal.write(
        `\r\x1b[K[${bar}] ${Math.floor((100 * done) / total)}% of ${total.toLocaleString("en-US")} ${task}, about ${left} left`,
      );
    },
  };
}
