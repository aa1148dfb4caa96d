import * as Data from "effect/Data";
import * as Result from "effect/Result";

/** The classes of failure. `spec/protocol.md` defines them and its vectors name them. */
export const FAILURES = [
  "malformed",
  "version",
  "checksum",
  "foreign",
  "signature",
  "suite",
  "epoch",
  "commitment",
  "rollback",
  "stale",
  "proof",
  "revoked",
  "nonce",
  "unavailable",
] as const;

/** Why some bytes were refused. */
export type Failure = (typeof FAILURES)[number];

/** Bytes from a file or a peer were refused. */
export class Invalid extends Data.TaggedError("Invalid")<{
  /** The class of failure. */
  readonly reason: Failure;
  /** The cause, for a person. It never quotes the input. */
  readonly message: string;
}> {}

/** A value, or why there is none. */
export type Checked<A> = Result.Result<A, Invalid>;

/** Throws {@link Invalid} unless `condition` holds. */
export function ensure(condition: unknown, reason: Failure, message: string): asserts condition {
  if (!condition) throw new Invalid({ reason, message });
}

/** Runs code that uses `ensure`, and returns its refusal as a value. Any other exception is a bug. */
export function checked<A>(run: () => A): Checked<A> {
  try {
    return Result.succeed(run());
  } catch (error) {
    if (error instanceof Invalid) return Result.fail(error);
    throw error;
  }
}
