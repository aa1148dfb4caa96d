import { stat } from "node:fs/promises";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { streamFile } from "../platform/files.ts";
import { inFile } from "../platform/text.ts";
import { printable } from "../protocol/errors.ts";
import type { InstallError, Verifier } from "./verifier.ts";

// Polling sees a rename, a rewrite in place and a swapped symbolic link alike, on any file system.
const POLL = "100 millis";

const versionOf = (path: string): Promise<string> =>
  stat(path, { bigint: true }).then(
    ({ ino, size, mtimeNs, ctimeNs }) => `${ino} ${size} ${mtimeNs} ${ctimeNs}`,
    () => "missing",
  );

/**
 * Installs the list in a file, then each replacement. A bad first list is an error; a bad replacement is
 * logged and ignored. A change to `keyFile` gives a refused list another try.
 */
export const followFile = Effect.fnUntraced(function* (
  verifier: Verifier,
  path: string,
  keyFile: string,
): Effect.fn.Return<void, InstallError, Scope.Scope> {
  const version = Effect.promise(async () => `${await versionOf(path)} ${await versionOf(keyFile)}`);
  const install = verifier.install(streamFile(path)).pipe(
    Effect.mapError(inFile(path)),
    Effect.tap(({ sequence, epoch }) => Effect.logInfo(`list ${sequence} (epoch ${epoch}) is in force`)),
  );

  let seen = yield* version;
  yield* install;
  yield* Effect.gen(function* () {
    yield* Effect.sleep(POLL);
    yield* Effect.ignore(verifier.persist);
    const now = yield* version;
    if (now === seen) return;
    seen = now;
    yield* Effect.catch(install, (error) => Effect.logWarning(printable(error.message)));
  }).pipe(Effect.forever, Effect.forkScoped);
});
