import { stat } from "node:fs/promises";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type * as Scope from "effect/Scope";
import { printable, quote } from "../base/errors.ts";
import { streamFile } from "../platform/files.ts";
import { inFile } from "../platform/text.ts";
import { type Contact, watchSource } from "./contact.ts";
import type { InstallError, Verifier } from "./verifier.ts";

// Polling sees a rename, a rewrite in place and a swapped symbolic link alike, on any file system.
const POLL = "100 millis";
const RETRY = "1 second";

const versionOf = (path: string): Promise<string> =>
  stat(path, { bigint: true }).then(
    ({ ino, size, mtimeNs, ctimeNs }) => `${ino} ${size} ${mtimeNs} ${ctimeNs}`,
    () => "missing",
  );

/**
 * Installs the list in a file, then each replacement. A bad first list is an error; a bad replacement is
 * logged and ignored until it or `keyFile` changes. One that could not be read is tried again and again.
 */
export const followFile = Effect.fnUntraced(function* (
  verifier: Verifier,
  path: string,
  keyFile: string,
): Effect.fn.Return<() => Contact, InstallError, Scope.Scope> {
  const version = Effect.promise(async () => `${await versionOf(path)} ${await versionOf(keyFile)}`);
  const watch = yield* watchSource(verifier, quote(path));
  const install = verifier.install(streamFile(path)).pipe(
    Effect.mapError(inFile(path)),
    Effect.tap(watch.installed),
    Effect.tapErrorTag("Invalid", () => watch.refused),
  );

  let seen = yield* version;
  let complaint: string | undefined;
  yield* install;
  yield* Effect.gen(function* () {
    yield* Effect.sleep(POLL);
    yield* Effect.ignore(verifier.persist);
    const now = yield* version;
    if (now === seen) return yield* watch.contact().refusing ? Effect.void : watch.upToDate;
    const outcome = yield* Effect.result(install);
    const failure = Result.isFailure(outcome) ? outcome.failure : undefined;
    if (failure && `${now} ${failure.message}` !== complaint)
      yield* Effect.logWarning(printable(failure.message));
    complaint = `${now} ${failure?.message}`;
    if (failure === undefined || failure._tag === "Invalid") seen = now;
    else yield* Effect.sleep(RETRY);
  }).pipe(Effect.forever, Effect.forkScoped);
  return watch.contact;
});
