// The commands that publish and hand out lists.

import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import type { ListStatus } from "../../authority/administration.ts";
import { rollOver } from "../../authority/rollover.ts";
import { exportList } from "../../library/export-list.ts";
import { optional, required } from "../flags.ts";
import { counted, formatBytes, report } from "../output.ts";
import { building, open, target } from "./target.ts";

/** A list in a few words. */
export const describeList = ({ sequence, epoch, tokens, bytes }: ListStatus): string =>
  `list ${sequence} (epoch ${epoch}, ${counted(tokens, "token")}, ${formatBytes(bytes)})`;

export const exportCommand = Command.make(
  "export",
  { out: required(Flag.String("out"), "FILE", "The file to write or replace"), ...target, ...building },
  Effect.fnUntraced(function* (flags) {
    const { sequence, epoch } = yield* exportList(yield* open(flags), flags.out);
    yield* report(flags.json, { sequence, epoch, file: flags.out }, `wrote list ${sequence} to ${flags.out}`);
  }, Effect.scoped),
).pipe(Command.withDescription("Write the current list to a file, for verifiers that follow one"));

export const publish = Command.make(
  "publish",
  { after: optional(Flag.Int("after"), "N", "Number it above N"), ...target, ...building },
  Effect.fnUntraced(function* (flags) {
    const list = yield* (yield* open(flags)).publish(flags.after);
    yield* report(flags.json, list, `published ${describeList(list)}`);
  }, Effect.scoped),
).pipe(Command.withDescription("Publish a list with a fresh seed, revoking nobody new"));

export const rollover = Command.make(
  "rollover",
  {
    to: optional(
      Flag.Int("to"),
      "E",
      "The epoch to begin. If it has begun, nothing changes: use this in scripts",
    ),
    ...target,
    ...building,
  },
  Effect.fnUntraced(function* (flags) {
    const ca = yield* open(flags);
    const { epoch, unconfirmed } = yield* ca.status;
    yield* rollOver(ca, flags.to, (list) =>
      report(flags.json, list, `epoch ${list.epoch} has begun; published ${describeList(list)}`),
    );
    if (unconfirmed && flags.to === undefined)
      yield* Effect.logWarning(`this only finished the rollover to epoch ${epoch}, which was cut short`);
  }, Effect.scoped),
).pipe(Command.withDescription("Begin the next epoch. Wallets renewed in this one have pseudonyms for it"));
