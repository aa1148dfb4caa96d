import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import * as Effect from "effect/Effect";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { formatTrust } from "../crypto/trust.ts";
import { onFile, readSmall, syncDirectory, writeWhole } from "../platform/files.ts";
import { type Once, once } from "../platform/unfinished.ts";
import type { Name } from "../protocol/name.ts";
import type { ListStatus } from "./administration.ts";
import {
  type AuthorityOptions,
  checkKeys,
  openDirectory,
  pathsOf,
  servicesOf,
  withDatabase,
} from "./directory.ts";
import { fileKeyring } from "./keyring.ts";
import { logAction, logActions } from "./storage/action-log.ts";
import { readInvitees } from "./storage/clients.ts";
import { Database } from "./storage/database.ts";
import { moveToPostgres } from "./storage/postgres.ts";
import { execute, readHead } from "./storage/registry.ts";
import { snapshot } from "./storage/snapshot.ts";
import { withdrawAllTokens } from "./storage/tokens.ts";

/** Removes an unfinished copy, unless it may be in PostgreSQL already, or holds what no copy does. */
const discard = (partial: string) =>
  onFile("remove", partial, async () => {
    if (!existsSync(partial) || existsSync(pathsOf(partial).postgres)) return;
    if ((await readdir(partial)).some((name) => !/^\.?(ca\.|admin\.token)/.test(name)))
      throw new BadInput({
        message: `${quote(partial)} is in the way, and is not an unfinished copy of a CA`,
      });
    await rm(partial, { recursive: true });
  });

/** Fills a directory beside `target`, and gives it that name only when it is complete. */
function newDirectory<E, R>(
  target: string,
  order: object,
  fill: (dir: string) => Effect.Effect<unknown, E, R>,
) {
  const partial = `${resolve(target)}.partial`;
  const work = Effect.gen(function* () {
    yield* discard(partial);
    yield* onFile("create", partial, () => mkdir(partial, { recursive: true, mode: 0o700 }));
    yield* fill(partial);
    yield* onFile("create", target, () =>
      rename(partial, target).then(() => syncDirectory(dirname(partial))),
    );
  });
  return {
    note: `${resolve(target)}.unfinished`,
    order: JSON.stringify(order),
    refusal: () =>
      existsSync(target) ? new BadInput({ message: `${quote(target)} exists already` }) : undefined,
    work: Effect.onError(work, () => Effect.ignore(discard(partial))),
  } satisfies Once<unknown, R>;
}

/** Copies a CA as it is. One of an earlier version is not migrated, so that version can go on using it. */
const copy = Effect.fnUntraced(function* (from: string, to: string, options: AuthorityOptions) {
  const crypto = yield* Crypto;
  const [source, target] = [pathsOf(from), pathsOf(to)];
  const copyDatabase = Effect.gen(function* () {
    const trust = yield* checkKeys(fileKeyring(crypto, source.secretKey), options.unsafe);
    yield* writeWhole(target.database, "", { secret: true });
    yield* snapshot(target.database);
    return trust;
  });
  yield* writeWhole(target.publicKey, formatTrust(crypto, yield* withDatabase(from, options, copyDatabase)));
  // After the database, since a key is on the disk before the database names it.
  for (const file of ["secretKey", "token"] as const)
    yield* writeWhole(target[file], [yield* readSmall(source[file], 1 << 20)], { secret: true });
});

/**
 * Copies the CA in `dir`, which may be running, to the new directory `out`. A backup is always in SQLite.
 * Until `report` has run, the same call succeeds again.
 */
export const backUp = (
  dir: string,
  out: string,
  options: AuthorityOptions = {},
  report: Effect.Effect<void> = Effect.void,
) =>
  once(
    newDirectory(out, ["backup", resolve(dir)], (partial) => copy(dir, partial, options)),
    report,
  );

/** Where the lost CA had got to. Verifiers refuse a list that falls behind it. */
export interface Resumption {
  /** The highest list number that any verifier has installed. */
  readonly after: number;
  /** The epoch to resume in, if later than the backup's. */
  readonly epoch?: number | undefined;
  /** Clients revoked since the backup. No list is published without them. */
  readonly revoke?: readonly Name[] | undefined;
  /** The ids of wallets revoked since the backup, likewise. */
  readonly revokeWallets?: readonly string[] | undefined;
}

const resume = Effect.fnUntraced(function* (resumption: Resumption) {
  const { epoch: from } = yield* readHead;
  const { epoch = from, revoke: names = [], revokeWallets: wallets = [] } = resumption;
  if (!Number.isInteger(epoch) || epoch < from || epoch > from + 10_000) {
    return yield* new BadInput({
      message: `the epoch must be from ${from}, the backup's, to ${from + 10_000}`,
    });
  }
  // Any invitation may have been used since the backup.
  yield* execute({ _tag: "Withdraw", names: yield* readInvitees });
  yield* withdrawAllTokens;
  yield* logAction("restore", `into epoch ${epoch}`);
  for (let to = from + 1; to <= epoch; to++) yield* execute({ _tag: "Rollover", to });
  yield* execute({ _tag: "Confirm", epoch });
  yield* execute({ _tag: "Revoke", names, wallets });
  yield* logActions("revoke", names);
  yield* logActions("revoke-wallet", wallets);
});

/**
 * Makes a working CA in the new directory `dir` from a backup, and publishes its first list. With
 * `databaseUrl`, which must name an empty database, the CA then moves there. Until `report` has run, the same
 * call succeeds again.
 */
export function restore(
  backup: string,
  dir: string,
  resumption: Resumption,
  options: Omit<AuthorityOptions, "workers"> = {},
  report: (list: ListStatus) => Effect.Effect<void> = () => Effect.void,
) {
  const { databaseUrl, ...onFileAlone } = options;
  const fill = Effect.fnUntraced(function* (partial: string) {
    const move =
      databaseUrl === undefined ? Effect.void : moveToPostgres(partial, databaseUrl, { logged: false });
    // An earlier try got as far as PostgreSQL, which is no longer empty. We go on from there.
    const moved = existsSync(pathsOf(partial).postgres);
    const where = moved ? options : onFileAlone;
    yield* moved ? move : copy(backup, partial, where);
    yield* Database.use(({ transaction }) => transaction(resume(resumption))).pipe(
      Effect.provide(servicesOf(partial, where)),
    );
    yield* Effect.scoped(Effect.flatMap(openDirectory(partial, where), (ca) => ca.publish(resumption.after)));
    if (!moved) yield* move;
  });
  const { after, epoch, revoke, revokeWallets } = resumption;
  const order = ["restore", resolve(backup), after, epoch, revoke, revokeWallets];
  const status = Effect.scoped(Effect.flatMap(openDirectory(dir, options), (ca) => ca.status));
  return once(
    newDirectory(dir, order, fill),
    Effect.flatMap(status, ({ list }) => Effect.as(report(list), list)),
  );
}
