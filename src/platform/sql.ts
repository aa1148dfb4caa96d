import type * as SqlError from "effect/sql/SqlError";
import { printable, Unavailable } from "../base/errors.ts";
import { causeOf } from "./files.ts";

/** The driver's own words, which name no statement and no parameter. */
export function databaseFailure({ reason }: SqlError.SqlError): Unavailable {
  const cause = reason.cause instanceof Error ? causeOf(reason.cause) : reason.message;
  return new Unavailable({ message: `the database failed: ${printable(cause ?? reason._tag)}` });
}
