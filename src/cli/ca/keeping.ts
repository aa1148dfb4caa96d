// The commands that create a CA and look after it.

import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import type { ListStatus } from "../../authority/administration.ts";
import { pathsOf } from "../../authority/storage/paths.ts";
import { BadInput } from "../../base/errors.ts";
import { SUITES } from "../../crypto/suite.ts";
import { parseName } from "../../protocol/name.ts";
import { databaseUrlFile, withDatabaseUrl } from "../database-url.ts";
import { json, listSettings, optional, required, unsafe, whole } from "../flags.ts";
import { reading, readNameList } from "../name-list.ts";
import { report, table } from "../output.ts";
import { describeList } from "./lists.ts";
import { building, dir, minting, open, target } from "./target.ts";

const quota = optional(
  Flag.Int("quota"),
  "N",
  "The most pseudonyms that a client can renew to in an epoch (default 100000)",
);

export const init = Command.make(
  "init",
  {
    dir,
    databaseUrlFile,
    ...listSettings,
    suite: optional(Flag.Literals("suite", SUITES), "S", "Token suite (default vrf)"),
    quota,
    unsafe,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const { createDirectory } = yield* Effect.promise(() => import("../../authority/creation.ts"));
    const options = yield* withDatabaseUrl(flags);
    const where = options.databaseUrl === undefined ? "" : " in PostgreSQL";
    const caKey = pathsOf(flags.dir).publicKey;
    const advice = `created a CA${where}; give verifiers ${caKey}`;
    yield* createDirectory(flags.dir, options, report(flags.json, { dir: flags.dir, caKey }, advice));
  }),
).pipe(Command.withDescription("Create a CA, with its keys and a first list"));

export const configure = Command.make(
  "configure",
  { ...listSettings, quota, ...target, ...building },
  Effect.fnUntraced(function* (flags) {
    const { encoder, rate, quota, hashes, levels, factor, segmentBytes } = flags;
    const change = { encoder, rate, quota, hashes, levels, factor, segmentBytes };
    if (Object.values(change).every((value) => value === undefined))
      return yield* new BadInput({ message: "give a setting to change, such as --encoder or --quota" });
    const list = yield* (yield* open(flags)).configure(change);
    yield* report(flags.json, list, `the settings are in force; published ${describeList(list)}`);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Change a CA's settings. Those not given stay as they are"),
  Command.withExamples([{ command: "lara ca configure --dir ca --quota 20000" }]),
);

export const status = Command.make(
  "status",
  target,
  Effect.fnUntraced(function* (flags) {
    const found = yield* (yield* open(flags)).status;
    const rows = table({
      suite: found.suite,
      encoder: `${found.encoder}, false-positive rate ${found.rate.toExponential()}`,
      epoch: `${found.epoch}, since ${found.epochStarted}`,
      clients: `${found.clients}, of which ${found.revoked} revoked`,
      invitations: `${found.invited} open`,
      quota: `${found.quota} pseudonyms an epoch`,
      current: describeList(found.list),
      ...(found.nextKeyEpoch !== null && {
        rotation: `a new key signs from epoch ${found.nextKeyEpoch}; before then, give every verifier the new ca.pub`,
      }),
      ...(found.unconfirmed && { rollover: "the last was cut short; to finish it, run: lara ca rollover" }),
      ...(found.pending && {
        pending: "an order is in no list yet; if nothing is building one, run: lara ca publish",
      }),
    });
    yield* report(flags.json, found, ...rows);
  }, Effect.scoped),
).pipe(Command.withDescription("Show the CA's settings, clients and current list"));

export const log = Command.make(
  "log",
  { limit: optional(whole("limit", 1, 1_000_000), "N", "How many of the latest (default 100)"), ...target },
  Effect.fnUntraced(function* (flags) {
    const actions = yield* (yield* open(flags)).log(flags.limit ?? 100);
    yield* report(
      flags.json,
      actions,
      ...actions.map(({ at, actor, action, detail }) => `${at} ${actor} ${action} ${detail}`),
    );
  }, Effect.scoped),
).pipe(Command.withDescription("Show the log of administrator actions"));

export const rotate = Command.make(
  "rotate",
  target,
  Effect.fnUntraced(function* (flags) {
    const ca = yield* open(flags);
    const { nextKeyEpoch } = yield* ca.status;
    const fromEpoch = yield* ca.rotate;
    if (fromEpoch === nextKeyEpoch) {
      yield* Effect.logWarning(
        `a key was waiting for epoch ${fromEpoch} already, so none was made; if it has leaked, roll over and rotate again`,
      );
    }
    const { publicKey } = yield* ca.status;
    const advice = `the new key signs from epoch ${fromEpoch}; before then, give every verifier the new ca.pub:`;
    yield* report(flags.json, { fromEpoch, publicKey }, advice, ...publicKey.trim().split("\n"));
  }, Effect.scoped),
).pipe(Command.withDescription("Make a new CA key. The old one serves this epoch and the next"));

const backups = Effect.promise(() => import("../../authority/backup.ts"));

export const backup = Command.make(
  "backup",
  {
    dir,
    databaseUrlFile,
    out: required(Flag.String("out"), "DIR", "A new directory for the copy, which is secret"),
    unsafe,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const done = report(flags.json, { backup: flags.out }, `copied the CA to ${flags.out}`);
    yield* (yield* backups).backUp(flags.dir, flags.out, yield* withDatabaseUrl(flags), done);
  }),
).pipe(Command.withDescription("Copy a CA, even while it runs"));

export const restore = Command.make(
  "restore",
  {
    from: required(Flag.String("from"), "DIR", "The backup"),
    dir: required(Flag.String("dir"), "D", "A new directory for the CA"),
    after: required(Flag.Int("after"), "N", "The highest list number that any verifier has installed"),
    epoch: required(
      Flag.Int("epoch"),
      "E",
      "The epoch to resume in. 2 more than the lost CA's voids pseudonyms issued since the backup, which could else not be revoked",
    ),
    ...reading,
    revokeFrom: optional(
      Flag.String("revoke-from"),
      "FILE",
      "Clients revoked since the backup, who would else be let back in",
    ),
    revokeWallets: required(
      Flag.String("revoke-wallet"),
      "ID",
      "A wallet revoked since the backup, likewise. Give it once for each",
    ).pipe(Flag.atLeast(0)),
    databaseUrlFile,
    ...minting,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const listed =
      flags.revokeFrom === undefined ? [] : yield* readNameList(flags.revokeFrom, "revoke", flags);
    const revoke = yield* Effect.forEach(listed, ({ name }) => Effect.fromResult(parseName(name)));
    const options = yield* withDatabaseUrl(flags);
    const warnings = [
      "a client or wallet revoked after the backup is unrevoked in it, unless --revoke-from or --revoke-wallet named it",
      "pseudonyms issued after the backup cannot be revoked, unless --epoch is 2 more than the lost CA's",
    ];
    const done = (list: ListStatus): Effect.Effect<void> =>
      report(flags.json, list, `restored the CA and published ${describeList(list)}`, ...warnings);
    yield* (yield* backups).restore(flags.from, flags.dir, { ...flags, revoke }, options, done);
  }),
).pipe(Command.withDescription("Make a working CA from a backup"));
