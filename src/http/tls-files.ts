// A server's certificate and key, which are renewed while it runs.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { stat } from "node:fs/promises";
import { createSecureContext, type Server } from "node:tls";
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import type * as Scope from "effect/Scope";
import { BadInput } from "../base/errors.ts";
import { causeOf, type FileError } from "../platform/files.ts";
import { readText } from "../platform/text.ts";

/** The paths of a certificate chain and of its private key. */
export type TlsFiles = readonly [cert: string, key: string];

/** Their contents, in PEM. */
export interface TlsPair {
  readonly cert: string;
  readonly key: string;
}

/** Reads a pair that a server can use. */
export const readPair = Effect.fnUntraced(function* (files: TlsFiles): Effect.fn.Return<TlsPair, FileError> {
  const [cert, key] = yield* Effect.forEach(files, (path) => readText(path));
  return yield* Effect.try({
    try: () => {
      // OpenSSL would take an empty file, or a key of another type, and then fail every handshake.
      if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key)))
        throw new Error("they do not match");
      createSecureContext({ cert, key });
      return { cert, key };
    },
    catch: (error) =>
      new BadInput({ message: `the TLS certificate or key is not usable: ${causeOf(error)}` }),
  });
});

const isFile = (path: string): Promise<boolean> =>
  stat(path).then(
    (found) => found.isFile(),
    () => false,
  );

/**
 * Reads the files again every second, and on SIGHUP. New connections get a new pair; open ones go on. A pair
 * that is not usable, as between the writing of one file and the other, leaves the old one in use.
 */
export const followPair = Effect.fnUntraced(function* (
  server: Server,
  files: TlsFiles,
  first: TlsPair,
): Effect.fn.Return<void, never, Scope.Scope> {
  const hangUp = yield* Latch.make(false);
  const wake = (): void => void hangUp.openUnsafe();
  yield* Effect.acquireRelease(
    Effect.sync(() => process.on("SIGHUP", wake)),
    () => Effect.sync(() => process.off("SIGHUP", wake)),
  );
  // A pipe can be read only once.
  if ((yield* Effect.promise(() => Promise.all(files.map(isFile)))).includes(false)) return;

  let inUse = first;
  let complaint: string | undefined;
  yield* Effect.gen(function* () {
    yield* Effect.timeoutOption(hangUp.await, "1 second");
    yield* hangUp.close;
    const [cert, key] = yield* Effect.forEach(files, (path) => readText(path));
    if (cert !== inUse.cert || key !== inUse.key) {
      inUse = yield* readPair(files);
      server.setSecureContext(inUse);
      yield* Effect.logInfo("the new TLS certificate is in use");
    }
    complaint = undefined;
  }).pipe(
    Effect.catch(({ message }) => {
      const repeated = message === complaint;
      complaint = message;
      return repeated ? Effect.void : Effect.logWarning(`keeping the old TLS certificate: ${message}`);
    }),
    Effect.forever,
    Effect.forkScoped,
  );
});
