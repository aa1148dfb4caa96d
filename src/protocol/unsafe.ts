import * as Result from "effect/Result";
import { BadInput } from "../base/errors.ts";
import type { SuiteName } from "../crypto/suite.ts";

/** CA, verifier and client each refuse the paper's suite unless their own operator asks for it (F1). */
export const allowSuite = (suite: SuiteName, unsafe: boolean | undefined): Result.Result<void, BadInput> =>
  suite === "vrf" || unsafe
    ? Result.void
    : Result.fail(
        new BadInput({
          message: `the ${suite} suite lets a revoked client in; to study it, pass \`unsafe\``,
        }),
      );
