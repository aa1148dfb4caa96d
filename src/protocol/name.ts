import type * as Brand from "effect/Brand";
import * as Result from "effect/Result";
import { BadInput, quote } from "../base/errors.ts";

/** A client's name as the CA stores it: composed (NFC), trimmed, with single spaces. */
export type Name = Brand.Branded<string, "Name">;

const MAX_NAME_LENGTH = 200;

/** Normalising takes quadratic time in a run of combining marks, so longer text is refused as it stands. */
const MAX_TYPED_LENGTH = 2000;

/** Heads the column of names in a file. No client has it as a name, so it is never ambiguous. */
export const HEADING = "name";

/** Normalises a name as it was typed. */
export function parseName(typed: string): Result.Result<Name, BadInput> {
  const name = typed.length > MAX_TYPED_LENGTH ? typed : typed.normalize("NFC").trim().replace(/\s+/g, " ");
  const refuse = (why: string): Result.Result<never, BadInput> =>
    Result.fail(new BadInput({ message: `the name ${quote(name)} ${why}` }));
  if (name === "") return refuse("is empty");
  if (name.toLowerCase() === HEADING) return refuse("is reserved for the heading of name lists");
  if (name.length > MAX_NAME_LENGTH) return refuse(`is longer than ${MAX_NAME_LENGTH} characters`);
  // The joiners U+200C and U+200D are part of ordinary spelling in several scripts.
  if (/(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}\ufffd]/u.test(name)) {
    return refuse("has an invisible or undecodable character");
  }
  return Result.succeed(name as Name);
}

/** Names that differ only in letter case, or in whether an apostrophe is curly, are one client's. */
export const keyOf = (name: Name): string => name.toLowerCase().normalize("NFC").replaceAll("\u2019", "'");
