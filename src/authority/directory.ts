// A CA's directory: `ca.pub`, the secret `ca.key` and `admin.token`, and `ca.db` or `ca.postgres`.
import { existsSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { toBase64Url } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import { formatTrust } from "../crypto/trust.ts";
import { type FileError, onFile, writeWhole } from "../platform/files.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import type { AuthorityError } from "./administration.ts";
import { type Authority, makeAuthority } from "./authority.ts";
import { localMinter } from "./building/minter.ts";
import { threadPool } from "./building/threads.ts";
import { queueMinter } from "./building/workers/coordinator.ts";
import { addRoot, fileKeyring, Keyring } from "./keyring.ts";
import { type SettingsInput, settingsOf } from "./settings.ts";
import { logAction } from "./storage/action-log.ts";
import { Database } from "./storage/database.ts";
import { pathsOf, sqliteFiles } from "./storage/paths.ts";
import { moveToPostgres, openPostgres } from "./storage/postgres.ts";
import { createRegistry, readTrust } from "./storage/registry.ts";
import { openSqlite } from "./storage/sqlite.ts";

export { pathsOf };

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
  /**
   * The URL of the PostgreSQL database that holds the CA's state, or for a new CA, of an empty one. It is a
   * secret. Without it the state is in an SQLite file. It needs the package `@effect/sql-pg`.
   */
  readonly databaseUrl?: string | undefined;
  /** Have `lara ca worker` processes make the tokens of large lists. It needs `databaseUrl` and `pg-boss`. */
  readonly workers?: boolean | undefined;
}

/** The database of the CA in `dir`. The directory says which kind it is, and a URL never overrules it. */
export const openDatabase = Effect.fnUntraced(function* (
  dir: string,
  { databaseUrl, workers }: AuthorityOptions,
): Effect.fn.Return<Database, FileError, Scope.Scope> {
  const paths = pathsOf(dir);
  const refuse = (why: string): BadInput => new BadInput({ message: `${quote(dir)} ${why}` });
  if (existsSync(paths.postgres)) {
    if (existsSync(paths.database)) return yield* refuse("is half moved; finish with: lara ca move");
    if (databaseUrl !== undefined) return yield* openPostgres(dir, databaseUrl);
    return yield* refuse("holds a CA that is in PostgreSQL; give its URL, as in LARA_DATABASE_URL");
  }
  if (!existsSync(paths.database)) return yield* refuse("holds no CA; create one with: lara ca init");
  if (databaseUrl === undefined && !workers) return yield* openSqlite(paths.database);
  const asked = databaseUrl === undefined ? "workers need PostgreSQL" : "a PostgreSQL URL is set";
  return yield* refuse(`holds a CA that is in SQLite, but ${asked}; to move it, run: lara ca move`);
});

/** What the CA in `dir` runs on. */
export function servicesOf(dir: string, options: AuthorityOptions) {
  const { databaseUrl, constantTime = false } = options;
  const local = Layer.provideMerge(localMinter(constantTime), threadPool(options.threads));
  const keyring = Effect.map(Crypto, (crypto) => fileKeyring(crypto, pathsOf(dir).secretKey));
  const alone = Layer.mergeAll(
    Layer.effect(Database, openDatabase(dir, options)),
    Layer.effect(Keyring, keyring),
    local,
  );
  return options.workers && databaseUrl !== undefined
    ? Layer.provideMerge(queueMinter(databaseUrl, { constantTime }), alone)
    : alone;
}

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
  input: SettingsInput & Pick<AuthorityOptions, "unsafe" | "databaseUrl"> = {},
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
    const database = yield* Database;
    const created = Effect.andThen(
      createRegistry(settings, publicKey),
      logAction("init", JSON.stringify(settings)),
    );
    yield* database.run(database.sql.withTransaction(created));
    yield* (yield* run(dir, {})).settle;
  });

  yield* Effect.gen(function* () {
    yield* writeWhole(paths.token, `${toBase64Url(yield* randomBytes(32))}\n`, { secret: true });
    yield* writeWhole(paths.database, "", { secret: true });
    yield* populate.pipe(Effect.scoped, Effect.provide(servicesOf(dir, {})));
    if (input.databaseUrl !== undefined) yield* moveToPostgres(dir, input.databaseUrl, { logged: false });
    yield* writeWhole(
      paths.publicKey,
      formatTrust(crypto, { suite: settings.suite, keys: [{ fromEpoch: 1, publicKey }] }),
    );
  }).pipe(
    Effect.onError(() =>
      Effect.promise(() => {
        const made = [...Object.values(paths), ...sqliteFiles(paths.database)];
        return Promise.allSettled(made.map((path) => rm(path, { force: true })));
      }),
    ),
  );
});
