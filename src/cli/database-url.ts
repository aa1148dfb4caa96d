// A PostgreSQL URL holds a password, so it comes from a file or the environment, never the command line.
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { BadInput } from "../base/errors.ts";
import type { FileError } from "../platform/files.ts";
import { readSecret } from "../platform/text.ts";
import { optional } from "./flags.ts";

export const databaseUrlFile = optional(
  Flag.String("database-url-file"),
  "FILE",
  "A file that holds a PostgreSQL URL (default: $LARA_DATABASE_URL, if set)",
);

interface Flags {
  readonly databaseUrlFile: string | undefined;
}

/** The flags, with the URL if there is one. An empty one is kept, to be refused like any other bad URL. */
export const withDatabaseUrl = Effect.fnUntraced(function* <F extends Flags>(
  flags: F,
): Effect.fn.Return<F & { readonly databaseUrl: string | undefined }, FileError> {
  const file = flags.databaseUrlFile;
  if (file === undefined) return { ...flags, databaseUrl: process.env.LARA_DATABASE_URL?.trim() };
  if (/^postgres(ql)?:/i.test(file.trim())) {
    return yield* new BadInput({ message: "--database-url-file takes a file's name, not the URL itself" });
  }
  return { ...flags, databaseUrl: Redacted.value(yield* readSecret(file)) };
});

/** The URL, for a command that cannot do without. */
export const requireDatabaseUrl = Effect.fnUntraced(function* (flags: Flags) {
  const message = "give a PostgreSQL URL, in LARA_DATABASE_URL or with --database-url-file";
  return (yield* withDatabaseUrl(flags)).databaseUrl ?? (yield* new BadInput({ message }));
});
