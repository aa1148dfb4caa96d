// The commands that act on clients.
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Redacted from "effect/Redacted";
import type { Invitee } from "../../authority/administration.ts";
import { BadInput, quote } from "../../base/errors.ts";
import { provision } from "../../library/provision.ts";
import { type FileError, mayReplace, onFile, writeWhole } from "../../platform/files.ts";
import { optional, positive, pseudonyms, required, toggle } from "../flags.ts";
import { readNameList } from "../name-list.ts";
import { counted, report } from "../output.ts";
import { describeList } from "./lists.ts";
import { building, open, target } from "./target.ts";

const from = optional(
  Flag.String("from"),
  "FILE",
  'Names, one on each line or in a CSV column headed "name"',
);

const newcomers = {
  name: Argument.String("NAME").pipe(
    Argument.withDescription("The client's name"),
    Argument.optional,
    Argument.map(Option.getOrUndefined),
  ),
  from,
  pseudonyms,
  again: toggle("again", "Allow another wallet for a client that has one"),
};

const inviteesOf = Effect.fnUntraced(function* (flags: {
  readonly name: string | undefined;
  readonly from: string | undefined;
  readonly pseudonyms: number | undefined;
}): Effect.fn.Return<Invitee[], FileError> {
  const { name, from, pseudonyms } = flags;
  if (name !== undefined && from === undefined) return [{ name, pseudonyms }];
  if (name !== undefined || from === undefined)
    return yield* new BadInput({ message: "give either NAME or --from" });
  return (yield* readNameList(from, "enrol")).map((row) => ({ pseudonyms, ...row }));
});

/** A file in `dir` for each client. Distinct names give distinct files, and none leaves the directory. */
const fileFor = (dir: string, name: string, extension: string): string =>
  join(
    dir,
    `${name.replace(/^[.-]|[^\p{L}\p{M}\p{N}@._-]/gu, (c) => `%${Buffer.from(c).toString("hex")}`)}.${extension}`,
  );

const makeDirectory = (dir: string): Effect.Effect<unknown, FileError> =>
  onFile("create", dir, () => mkdir(dir, { recursive: true, mode: 0o700 }));

export const enroll = Command.make(
  "enroll",
  {
    ...newcomers,
    wallet: required(Flag.String("wallet"), "FILE", "The wallet to write; with --from, a directory for them"),
    ...target,
    threads: building.threads,
  },
  Effect.fnUntraced(function* (flags) {
    const bulk = flags.from !== undefined;
    const enrollees = (yield* inviteesOf(flags)).map((invitee) => ({
      ...invitee,
      wallet: bulk ? fileFor(flags.wallet, invitee.name, "wallet") : flags.wallet,
    }));
    const ca = yield* open(flags);
    if (bulk) yield* makeDirectory(flags.wallet);
    const made = (yield* provision(ca, enrollees, flags)).map((status, i) => ({
      ...status,
      wallet: enrollees[i].wallet,
    }));
    const lines = made.map(
      ({ name, wallet, remaining, epoch }) =>
        `${name}: ${counted(remaining, "pseudonym")} for epoch ${epoch}, and more for the next, in ${wallet}`,
    );
    yield* report(flags.json, bulk ? made : made[0], ...lines);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Make a client's wallet, or refill the one it has"),
  Command.withExamples([
    { command: "lara ca enroll --dir ca alice --wallet alice.wallet" },
    { command: "lara ca enroll --dir ca --from staff.csv --wallet wallets" },
  ]),
);

export const invite = Command.make(
  "invite",
  {
    ...newcomers,
    out: required(Flag.String("out"), "FILE", "The invitation to write; with --from, a directory for them"),
    days: optional(positive("days"), "N", "Days until it expires (default 7)"),
    ...target,
  },
  Effect.fnUntraced(function* (flags) {
    const bulk = flags.from !== undefined;
    const invitees = yield* inviteesOf(flags);
    const ca = yield* open(flags);
    const made = invitees.map(({ name }) => ({
      name,
      file: bulk ? fileFor(flags.out, name, "invitation") : flags.out,
    }));
    if (bulk) yield* makeDirectory(flags.out);
    for (const { file } of made) yield* mayReplace(file, "lara-invitation-", "an invitation");

    const invitations = yield* ca.invite(invitees, { days: flags.days, again: flags.again });
    for (const [i, { file }] of made.entries()) {
      yield* writeWhole(file, `${Redacted.value(invitations[i])}\n`, { secret: true });
    }
    yield* report(
      flags.json,
      bulk ? made : made[0],
      ...made.map(({ name, file }) => `${name}: invitation in ${file}`),
    );
  }, Effect.scoped),
).pipe(
  Command.withDescription("Write a one-time invitation, with which a client makes its own wallet"),
  Command.withExamples([{ command: "lara ca invite --dir ca alice --out alice.invitation" }]),
);

export const revoke = Command.make(
  "revoke",
  {
    names: Argument.String("NAME").pipe(
      Argument.withDescription("The clients to revoke"),
      Argument.variadic(),
    ),
    from,
    ...target,
    ...building,
  },
  Effect.fnUntraced(function* (flags) {
    const listed = flags.from === undefined ? [] : yield* readNameList(flags.from, "revoke");
    const names = [...flags.names, ...listed.map(({ name }) => name)];
    const list = yield* (yield* open(flags)).revoke(names);
    const whom = names.length <= 3 ? names.map(quote).join(", ") : counted(names.length, "client");
    yield* report(flags.json, { revoked: names, list }, `revoked ${whom}; published ${describeList(list)}`);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Revoke clients, all or none, and wait until the new list is published"),
  Command.withExamples([{ command: "lara ca revoke --dir ca alice bob" }]),
);

export const trace = Command.make(
  "trace",
  {
    pseudonym: Argument.String("PSEUDONYM").pipe(Argument.withDescription("As the verifier reported it")),
    ...target,
  },
  Effect.fnUntraced(function* (flags) {
    const traced = yield* (yield* open(flags)).trace(flags.pseudonym);
    yield* report(flags.json, traced, traced.name);
  }, Effect.scoped),
).pipe(Command.withDescription("Name the client behind a pseudonym"));
