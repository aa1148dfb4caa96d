// The commands that create a CA and look after it.

import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { SUITES } from "../../crypto/suite.ts";
import { parseName } from "../../protocol/name.ts";
import { databaseUrlFile, withDatabaseUrl } from "../database-url.ts";
import { json, listSettings, optional, required, unsafe, whole } from "../flags.ts";
import { readNameList } from "../name-list.ts";
import { report, table } from "../output.ts";
import { describeList } from "./lists.ts";
import { dir, directory, minting, open, target } from "./target.ts";

export const init = Command.make(
  "init",
  {
    dir,
    databaseUrlFile,
    ...listSettings,
    suite: optional(Flag.Literals("suite", SUITES), "S", "Token suite (default vrf)"),
    quota: optional(
      Flag.Int("quota"),
      "N",
      "The most pseudonyms that a client can renew to in an epoch (default 100000)",
    ),
    unsafe,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const { createDirectory, pathsOf } = yield* directory;
    const options = yield* withDatabaseUrl(flags);
    yield* createDirectory(flags.dir, options);
    const where = options.databaseUrl === undefined ? "" : " in PostgreSQL";
    const caKey = pathsOf(flags.dir).publicKey;
    yield* report(flags.json, { dir: flags.dir, caKey }, `created a CA${where}; give verifiers ${caKey}`);
  }),
).pipe(Command.withDescription("Create a CA, with its keys and a first list"));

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
      quota: `${found.quota} pseudonyms an epoch`,
      current: describeList(found.list),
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
    const fromEpoch = yield* ca.rotate;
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
    yield* (yield* backups).backUp(flags.dir, flags.out, yield* withDatabaseUrl(flags));
    yield* report(flags.json, { backup: flags.out }, `copied the CA to ${flags.out}`);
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
    revokeFrom: optional(
      Flag.String("revoke-from"),
      "FILE",
      "Clients revoked since the backup, who would else be let back in",
    ),
    databaseUrlFile,
    ...minting,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const listed = flags.revokeFrom === undefined ? [] : yield* readNameList(flags.revokeFrom, "revoke");
    const revoke = yield* Effect.forEach(listed, ({ name }) => Effect.fromResult(parseName(name)));
    const options = yield* withDatabaseUrl(flags);
    const list = yield* (yield* backups).restore(flags.from, flags.dir, { ...flags, revoke }, options);
    const warnings = [
      "a client revoked after the backup is unrevoked in it, unless --revoke-from named it",
      "pseudonyms issued after the backup cannot be revoked, unless --epoch is 2 more than the lost CA's",
    ];
    yield* report(flags.json, list, `restored the CA and published ${describeList(list)}`, ...warnings);
  }),
).pipe(Command.withDescription("Make a working CA from a backup"));
