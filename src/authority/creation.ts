// Creating a CA. `ca.pub` appears last, and each step before it can be taken up again after a kill.
import { existsSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { toBase64Url } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import { signerOf } from "../crypto/keys.ts";
import { onFile, writeWhole } from "../platform/files.ts";
import { once } from "../platform/unfinished.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import type { AuthorityError } from "./administration.ts";
import { type AuthorityOptions, openDatabase, openDirectory, withDatabase } from "./directory.ts";
import { keepRoot, writePublicKey } from "./keyring.ts";
import { type Settings, type SettingsInput, settingsOf } from "./settings.ts";
import { logAction, readActions } from "./storage/action-log.ts";
import { Database } from "./storage/database.ts";
import { pathsOf, sqliteFiles } from "./storage/paths.ts";
import { moveToPostgres } from "./storage/postgres.ts";
import { createRegistry } from "./storage/registry.ts";
import { versionIfAny } from "./storage/schema.ts";

type Options = Pick<AuthorityOptions, "unsafe" | "databaseUrl">;

const taken = (dir: string, why: string): BadInput =>
  new BadInput({ message: `${quote(dir)} holds a CA already: ${why}` });

/** The version of the tables that an earlier try made, if any. They must be as this one would make them. */
const earlierTables = Effect.fnUntraced(function* (dir: string, settings: Settings, options: Options) {
  const database = yield* openDatabase(dir, options);
  const version = yield* database.run(versionIfAny(database.sql));
  if (version === undefined) return undefined;
  const log = yield* database.run(Effect.provideService(readActions(2), Database, database));
  if (log.length === 1 && log[0].detail === JSON.stringify(settings)) return version;
  return yield* taken(dir, log.length > 1 ? "its database is in use" : "its database has other settings");
}, Effect.scoped);

const populate = Effect.fnUntraced(function* (
  dir: string,
  settings: Settings,
  { unsafe, databaseUrl }: Options,
) {
  const paths = pathsOf(dir);
  const moved = existsSync(paths.postgres);
  if (moved && databaseUrl !== undefined) yield* moveToPostgres(dir, databaseUrl, { logged: false });
  const version =
    moved || existsSync(paths.database)
      ? yield* earlierTables(dir, settings, moved ? { databaseUrl } : {})
      : undefined;

  if (version === undefined) {
    // A key that is there already may be another CA's, so it is neither used nor removed.
    const root = Redacted.make(yield* randomBytes(32));
    yield* keepRoot(paths.secretKey, root);
    if (!existsSync(paths.token))
      yield* writeWhole(paths.token, `${toBase64Url(yield* randomBytes(32))}\n`, { secret: true });
    if (!existsSync(paths.database)) yield* writeWhole(paths.database, "", { secret: true });
    const created = Effect.andThen(
      createRegistry(settings, signerOf(yield* Crypto, root).publicKey),
      logAction("init", JSON.stringify(settings)),
    );
    yield* withDatabase(
      dir,
      {},
      Database.use(({ transaction }) => transaction(created)),
    );
  }
  // A negative version marks a file that is being moved, and so has its first list.
  if (!moved && (version ?? 1) > 0)
    yield* Effect.scoped(Effect.flatMap(openDirectory(dir, { unsafe }), (ca) => ca.settle));
  if (!moved && databaseUrl !== undefined) yield* moveToPostgres(dir, databaseUrl, { logged: false });
  yield* withDatabase(dir, { databaseUrl }, writePublicKey(paths.publicKey));
});

/** Creates a CA in `dir` and publishes its first list. Until `report` has run, the same call succeeds again. */
export const createDirectory = Effect.fnUntraced(function* (
  dir: string,
  input: SettingsInput & Options = {},
  report: Effect.Effect<void> = Effect.void,
): Effect.fn.Return<void, AuthorityError, Crypto> {
  const settings = yield* Effect.fromResult(settingsOf(input));
  yield* Effect.fromResult(allowSuite(settings.suite, input.unsafe));
  const paths = pathsOf(dir);
  const files = [...Object.values(paths), ...sqliteFiles(paths.database)];

  // `ca.key` is made first, so no file that is there without it is ours.
  const refusal = (): BadInput | undefined => {
    const found = (existsSync(paths.secretKey) ? [paths.publicKey] : files).find((path) => existsSync(path));
    return found === undefined ? undefined : taken(dir, `${quote(found)} exists`);
  };
  const work = Effect.suspend(() => {
    const fresh = !existsSync(paths.secretKey);
    return Effect.onError(populate(dir, settings, input), () =>
      Effect.promise(async () => {
        // Once PostgreSQL may hold the CA, only this directory can finish it.
        if (!fresh || existsSync(paths.postgres)) return;
        await Promise.allSettled(files.map((path) => rm(path, { force: true })));
      }),
    );
  });

  yield* onFile("create", dir, () => mkdir(dir, { recursive: true, mode: 0o700 }));
  const order = JSON.stringify([settings, input.databaseUrl !== undefined]);
  yield* once({ note: join(dir, ".unfinished"), order, refusal, work }, report);
});
