// No message holds a secret, or text that a peer chose unless it went through `quote`.
// A message names an option as the library does, in backticks. The command line shows it as a flag.
import * as Data from "effect/Data";

/** The caller asked for something that cannot be done as asked. Exit code 2. */
export class BadInput extends Data.TaggedError("BadInput")<{
  /** The cause. */
  readonly message: string;
}> {}

/** A disk, a database or a peer failed. Trying again may help. Exit code 1. */
export class Unavailable extends Data.TaggedError("Unavailable")<{
  /** The cause. */
  readonly message: string;
}> {}

/** `text` on one line, with whatever could steer a terminal or hide in a log written as an escape. */
export const printable = (text: string): string =>
  text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);

/** Someone else's text, fit to appear inside a message. */
export const quote = (text: string): string =>
  `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;

/** The result of a function that refuses by throwing, or undefined if it does. */
export function orUndefined<A>(run: () => A): A | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}
