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

/** What a secret looks like when it is typed in place of a name. Those that span lines run to the text's end. */
const SECRETS = [
  /(?<=lara-(invitation|ca-secret)-v\d[. ]|PRIVATE KEY-----)(?=[^"]{16})[^"]*/g,
  // The password in a URL, or in a connection string.
  /(?<=:\/\/[^\s:/@"]{0,256}:).*(?=@)|(?<=password=)[^\s&"]+/gi,
];

/** Whether a long word is base64url, as tokens and keys are, and not a name or a digest: it has many capitals. */
const looksRandom = (word: string): boolean => /[a-z]/.test(word) && /([A-Z][^A-Z]*){4}/.test(word);

/** `text` with whatever looks like a secret hidden. */
export const withoutSecrets = (text: string): string =>
  SECRETS.reduce((rest, secret) => rest.replace(secret, "[secret]"), text).replace(/[\w-]{43,}/g, (word) =>
    looksRandom(word) ? "[secret]" : word,
  );

/** Someone else's text, fit to appear inside a message. */
export function quote(text: string): string {
  const safe = withoutSecrets(text.slice(0, 4096));
  return `"${printable(safe.length > 200 ? `${safe.slice(0, 200)}…` : safe)}"`;
}

/** The result of a function that refuses by throwing, or undefined if it does. */
export function orUndefined<A>(run: () => A): A | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}
