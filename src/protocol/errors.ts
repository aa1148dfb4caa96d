// No message holds a secret, or text that a peer chose unless it went through `quote`.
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

/** The client is revoked: a list that the CA signed proves it, or the CA itself says so. Exit code 3. */
export class Revoked extends Data.TaggedError("Revoked")<{
  /** How the client knows. */
  readonly message: string;
}> {}

/** The verifier said something that it could not prove. This tells nothing about the client. Exit code 4. */
export class VerifierMisbehaved extends Data.TaggedError("VerifierMisbehaved")<{
  /** What it did. */
  readonly message: string;
}> {}

/** The error for a verifier that did `how`. */
export const misbehaviour = (how: string): VerifierMisbehaved =>
  new VerifierMisbehaved({ message: `the verifier misbehaved: ${how}` });

/** The wallet has no unspent pseudonym for the epoch. Exit code 5. */
export class OutOfPseudonyms extends Data.TaggedError("OutOfPseudonyms")<{
  /** The epoch and the remedy. */
  readonly message: string;
}> {}

/** `text` on one line, with whatever could steer a terminal or hide in a log written as an escape. */
export const printable = (text: string): string =>
  text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);

/** Someone else's text, fit to appear inside a message. */
export const quote = (text: string): string =>
  `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
