import * as Result from "effect/Result";
import { BadInput } from "../../src/base/errors.ts";
import { Invalid } from "../../src/base/invalid.ts";
import type { Fields } from "./mutate.ts";

/** A valid input, and the parser to give its mutants to. */
export interface Sample {
  readonly fields: Fields;
  /** Says what became of the input: `accepted`, or the class of its refusal. To throw is to fail. */
  parse(input: Uint8Array): string | Promise<string>;
}

/** A parser under test. */
export interface Target {
  readonly samples: readonly Sample[];
  /** Whether a signature, digest or checksum must make it refuse every mutant. */
  readonly tamperProof?: boolean;
}

/** Targets by name. Each is built only when it is wanted. */
export type Targets = Readonly<Record<string, () => Target>>;

/** What a parser's result means. A refusal must be typed, and its message short and safe to print. */
export function outcomeOf(result: Result.Result<unknown, Invalid | BadInput | string>): string {
  if (Result.isSuccess(result)) return "accepted";
  const { failure } = result;
  const typed = typeof failure === "string" || failure instanceof Invalid || failure instanceof BadInput;
  if (!typed) throw new Error("the refusal is untyped", { cause: failure });
  const message = typeof failure === "string" ? failure : failure.message;
  if (!/^[^\p{C}\p{Zl}\p{Zp}]{1,2500}$/u.test(message)) throw new Error("the refusal is not fit to print");
  return failure instanceof Invalid ? failure.reason : "refused";
}
