// The ways in which the protocol turns a client away.
import * as Data from "effect/Data";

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
