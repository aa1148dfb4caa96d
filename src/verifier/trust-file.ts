import * as Effect from "effect/Effect";
import type { Invalid } from "../base/invalid.ts";
import { Crypto } from "../crypto/crypto.ts";
import { parseTrust, type Trust } from "../crypto/trust.ts";
import type { FileError } from "../platform/files.ts";
import { inFile, readText } from "../platform/text.ts";

/** Reads a `ca.pub`. */
export const readTrustFile = (path: string): Effect.Effect<Trust, FileError | Invalid, Crypto> =>
  Effect.gen(function* () {
    return yield* Effect.fromResult(parseTrust(yield* Crypto, yield* readText(path)));
  }).pipe(Effect.mapError(inFile(path)));
