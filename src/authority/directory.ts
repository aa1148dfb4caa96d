// A CA's directory: `ca.pub`, and the secret `ca.key`, `admin.token` and `ca.db`.
import { existsSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import * as SqlClient from "effect/sql/SqlClient";
import { toBase64Url } from "../crypto/bytes.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import { formatTrust } from "../list/trust.ts";
import { onFile, writeWhole } from "../platform/files.ts";
import { BadInput, quote } from "../protocol/errors.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import { logAction } from "./action-log.ts";
import type { AuthorityError } from "./administration.ts";
import { type Authority, makeAuthority } from "./authority.ts";
import { Database, databaseLayer } from "./database.ts";
import { addRoot, fileKeyring, Keyring } from "./keyring.ts";
import { localMinter } from "./minter.ts";
import { createRegistry, readTrust } from "./registry.ts";
import { type SettingsInput, settingsOf } from "./settings.ts";
import { sqlite } from "./sqlite.ts";
import { threadPool } from "./threads.ts";

/** The files of the CA in `dir`. */
export const pathsOf = (dir: string) =>
  ({
    publicKey: join(dir, "ca.pub"),
    secretKey: join(dir, "ca.key"),
    token: join(dir, "admin.token"),
    database: join(dir, "ca.db"),
  }) as const;

/** How to run a CA. */
export interface AuthorityOptions {
  /** Threads for tokens and certificates. By default one for each core; with 0, the caller's alone. */
  readonly threads?: number | undefined;
  /** Make tokens with libsodium, whose timing and memory accesses do not depend on keys. Far slower. */
  readonly constantTime?: boolean | undefined;
  /** Lists to keep ready in the background. Default 0. */
  readonly standby?: number | undefined;
  /** Allow the unsound `ed25519` suite. */
  readonly unsafe?: boolean | undefined;
}

/** What the CA in `dir` runs on. */
export const servicesOf = (dir: string, options: AuthorityOptions) =>
  Layer.mergeAll(
    Layer.provideMerge(databaseLayer, sqlite(pathsOf(dir).database)),
    Layer.provideMerge(localMinter(options.constantTime), threadPool(options.threads)),
    Layer.effect(
      Keyring,
      Effect.map(Crypto, (crypto) => fileKeyring(crypto, pathsOf(dir).secretKey)),
    ),
  );

const run = (dir: string, options: AuthorityOptions) => {
  const { secretKey, publicKey } = pathsOf(dir);
  const files = {
    addRoot: addRoot(secretKey, false),
    writePublic: (text: string) => writeWhole(publicKey, text),
  };
  return makeAuthority(files, options.standby ?? 0);
};

/** Opens the CA in `dir` for as long as the scope lasts. Other processes may have it open too. */
export const openDirectory = Effect.fnUntraced(function* (
  dir: string,
  options: AuthorityOptions = {},
): Effect.fn.Return<Authority, AuthorityError, Crypto | Scope.Scope> {
  if (!existsSync(pathsOf(dir).database)) {
    return yield* new BadInput({ message: `${quote(dir)} holds no CA; create one with: lara ca init` });
  }
  const services = yield* Layer.build(servicesOf(dir, options));

  return yield* Effect.gen(function* () {
    const { suite, keys } = yield* (yield* Database).run(readTrust);
    yield* Effect.fromResult(allowSuite(suite, options.unsafe));
    // A bad key file must stop us before an order is recorded that we could not carry out.
    const keyring = yield* Keyring;
    yield* Effect.forEach(keys, ({ publicKey }) => keyring.rootOf(publicKey));
    return yield* run(dir, options);
  }).pipe(Effect.provideContext(services));
});

/** Creates a CA in `dir` and publishes its first list. `ca.pub` appears last. */
export const createDirectory = Effect.fnUntraced(function* (
  dir: string,
  input: SettingsInput & Pick<AuthorityOptions, "unsafe"> = {},
): Effect.fn.Return<void, AuthorityError, Crypto> {
  const crypto = yield* Crypto;
  const settings = yield* Effect.fromResult(settingsOf(input));
  yield* Effect.fromResult(allowSuite(settings.suite, input.unsafe));
  const paths = pathsOf(dir);
  const taken = Object.values(paths).find((path) => existsSync(path));
  if (taken)
    return yield* new BadInput({ message: `${quote(dir)} holds a CA already: ${quote(taken)} exists` });

  yield* onFile("create", dir, () => mkdir(dir, { recursive: true, mode: 0o700 }));
  // Of two processes that race here, one fails to create the key. The other owns every file after it.
  const publicKey = yield* addRoot(paths.secretKey, true);

  const populate = Effect.gen(function* () {
    const sql = yield* SqlClient.SqlClient;
    const created = Effect.andThen(
      createRegistry(settings, publicKey),
      logAction("init", JSON.stringify(settings)),
    );
    yield* (yield* Database).run(sql.withTransaction(created));
    yield* (yield* run(dir, {})).settle;
  });

  yield* Effect.gen(function* () {
    yield* writeWhole(paths.token, `${toBase64Url(yield* randomBytes(32))}\n`, { secret: true });
    yield* writeWhole(paths.database, "", { secret: true });
    yield* populate.pipe(Effect.scoped, Effect.provide(servicesOf(dir, {})));
    yield* writeWhole(
      paths.publicKey,
      formatTrust(crypto, { suite: settings.suite, keys: [{ fromEpoch: 1, publicKey }] }),
    );
  }).pipe(
    Effect.onError(() =>
      Effect.promise(() => {
        const made = [...Object.values(paths), `${paths.database}-wal`, `${paths.database}-shm`];
        return Promise.allSettled(made.map((path) => rm(path, { force: true })));
      }),
    ),
  );
});
