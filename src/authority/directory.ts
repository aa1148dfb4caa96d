// A CA's directory: `ca.pub`, the secret `ca.key` and `admin.token`, and `ca.db` or `ca.postgres`.
import { existsSync } from "node:fs";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { FileError } from "../platform/files.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import type { AuthorityError } from "./administration.ts";
import { type Authority, type KeyFiles, makeAuthority } from "./authority.ts";
import { localMinter } from "./building/minter.ts";
import { threadPool } from "./building/threads.ts";
import { queueMinter } from "./building/workers/coordinator.ts";
import { fileKeyring, Keyring, keepRoot, mendPublicKey, writePublicKey } from "./keyring.ts";
import { Database } from "./storage/database.ts";
import { migrate } from "./storage/migration.ts";
import { pathsOf } from "./storage/paths.ts";
import { openPostgres } from "./storage/postgres.ts";
import { readTrust } from "./storage/registry.ts";
import { leftUnclosed, openSqlite } from "./storage/sqlite.ts";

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

/** Runs an effect on the database of the CA in `dir`, in whatever version that is. */
export const withDatabase = <A, E, R>(
  dir: string,
  options: AuthorityOptions,
  effect: Effect.Effect<A, E, R>,
) => Effect.scoped(Effect.provideServiceEffect(effect, Database, openDatabase(dir, options)));

/** What the CA in `dir` runs on. Its database is migrated, if need be. */
export function servicesOf(dir: string, options: AuthorityOptions) {
  const { databaseUrl, constantTime = false } = options;
  const local = Layer.provideMerge(localMinter(constantTime), threadPool(options.threads));
  const keyring = Effect.map(Crypto, (crypto) => fileKeyring(crypto, pathsOf(dir).secretKey));
  const database = Effect.suspend(() => {
    const killed = leftUnclosed(pathsOf(dir).database);
    return Effect.tap(openDatabase(dir, options), (open) => migrate(open, killed));
  });
  const alone = Layer.mergeAll(Layer.effect(Database, database), Layer.effect(Keyring, keyring), local);
  return options.workers && databaseUrl !== undefined
    ? Layer.provideMerge(queueMinter(databaseUrl, { constantTime }), alone)
    : alone;
}

/** The CA's public keys. A bad key file must stop us before an order is recorded that we could not carry out. */
export const checkKeys = Effect.fnUntraced(function* (keyring: Keyring, unsafe: boolean | undefined) {
  const trust = yield* (yield* Database).run(readTrust);
  yield* Effect.fromResult(allowSuite(trust.suite, unsafe));
  yield* Effect.forEach(trust.keys, ({ publicKey }) => keyring.rootOf(publicKey));
  return trust;
});

/** Opens the CA in `dir` for as long as the scope lasts. Other processes may have it open too. */
export const openDirectory = Effect.fnUntraced(function* (
  dir: string,
  options: AuthorityOptions = {},
): Effect.fn.Return<Authority, AuthorityError, Crypto | Scope.Scope> {
  const services = yield* Layer.build(servicesOf(dir, options));
  const { secretKey, publicKey } = pathsOf(dir);
  const files: KeyFiles = {
    keepRoot: (root) => keepRoot(secretKey, root),
    writePublic: writePublicKey(publicKey),
  };

  return yield* Effect.gen(function* () {
    yield* mendPublicKey(publicKey, yield* checkKeys(yield* Keyring, options.unsafe));
    return yield* makeAuthority(files, options.standby ?? 0);
  }).pipe(Effect.provideContext(services));
});
