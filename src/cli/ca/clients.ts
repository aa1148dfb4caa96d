// The commands that act on clients that the CA has already.
import * as Console from "effect/Console";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import type { Revocation, RosterEntry, RosterPage } from "../../authority/administration.ts";
import { BadInput, quote } from "../../base/errors.ts";
import type { FileError } from "../../platform/files.ts";
import { CLIENT_STATES } from "../../protocol/registry.ts";
import { optional, required, toggle, whole } from "../flags.ts";
import { from, type Reading, readNameList } from "../name-list.ts";
import { columns, counted, report } from "../output.ts";
import { csvRow } from "../sheets/csv.ts";
import { describeList } from "./lists.ts";
import { building, dryRun, membership, open, openMembership, target } from "./target.ts";

const MAX_PAGE = 10_000;

const names = (description: string) =>
  Argument.String("NAME").pipe(Argument.withDescription(description), Argument.variadic());

const repeated = <A>(flag: Flag.Flag<A>, value: string, description: string): Flag.Flag<readonly A[]> =>
  Flag.atLeast(required(flag, value, `${description}; can be repeated`), 0);

/** The names on the command line, and then those in the list. */
const namesOf = (
  flags: Reading & { readonly names: readonly string[]; readonly from: string | undefined },
): Effect.Effect<string[], FileError> =>
  Effect.map(
    flags.from === undefined ? Effect.succeed([]) : readNameList(flags.from, "revoke", flags),
    (listed) => [...flags.names, ...listed.map(({ name }) => name)],
  );

/** A client's cells under `ROSTER`. */
function cellsOf({ name, state, expires, wallets }: RosterEntry): string[] {
  const ids = (revoked: boolean): string =>
    wallets.flatMap((wallet) => (wallet.revoked === revoked ? [wallet.id] : [])).join(" ");
  const through = Math.max(0, ...wallets.map((wallet) => (wallet.revoked ? 0 : (wallet.through ?? 0))));
  return [name, state, expires ?? "", through > 0 ? String(through) : "", ids(false), ids(true)];
}

const ROSTER = ["Name", "State", "Invitation expires", "Through epoch", "Wallets", "Revoked wallets"];

export const clients = Command.make(
  "clients",
  {
    names: names("Only these clients"),
    states: repeated(Flag.Literals("state", CLIENT_STATES), "S", "Only those in this state"),
    contains: optional(Flag.String("contains"), "TEXT", "Only those whose names contain this"),
    limit: optional(whole("limit", 1, MAX_PAGE), "N", "One page of this size (default: all)"),
    after: optional(Flag.String("after"), "NEXT", "Go on from where an earlier page ended"),
    csv: toggle("csv", "Print CSV"),
    ...membership,
  },
  Effect.fnUntraced(function* (flags) {
    if (flags.csv && flags.json) return yield* new BadInput({ message: "give --csv or --json, not both" });
    const ca = yield* openMembership(flags);
    const query = {
      ...(flags.names.length > 0 && { names: flags.names }),
      ...(flags.states.length > 0 && { states: flags.states }),
      ...{ contains: flags.contains, limit: flags.limit ?? MAX_PAGE },
    };
    const found: RosterEntry[] = [];
    let next = flags.after;
    do {
      const page: RosterPage = yield* ca.clients({ ...query, after: next });
      found.push(...page.clients);
      next = page.next;
    } while (next !== undefined && flags.limit === undefined);
    if (flags.registrar !== undefined) found.sort((a, b) => a.name.localeCompare(b.name));

    const rows = [ROSTER, ...(flags.json ? [] : found.map(cellsOf))];
    if (flags.csv) yield* Console.log(rows.map((cells) => csvRow(cells)).join("\n"));
    else
      yield* report(
        flags.json,
        { clients: found, next },
        found.length > 0 ? columns(rows) : "no client was found",
      );
    if (next !== undefined && !flags.json)
      yield* Console.error(`there are more; go on with --after ${quote(next)}`);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Show who is invited, enrolled, due to renew or revoked"),
  Command.withExamples([{ command: "lara ca clients --dir ca --state expired --state due --csv" }]),
);

export const withdraw = Command.make(
  "withdraw",
  { names: names("The clients"), ...from, dryRun, ...membership },
  Effect.fnUntraced(function* (flags) {
    const named = yield* namesOf(flags);
    const done = yield* (yield* openMembership(flags)).withdraw(named, { dryRun: flags.dryRun });
    const verb = flags.dryRun ? "invitation would be withdrawn" : "invitation withdrawn";
    yield* report(
      flags.json,
      done,
      done.map(({ name, withdrawn }) => `${name}: ${withdrawn ? verb : "has no invitation"}`),
    );
  }, Effect.scoped),
).pipe(Command.withDescription("Cancel invitations. The same names can be invited again"));

const whom = ({ name, wallet }: Revocation): string =>
  `${wallet ? `wallet ${wallet} of ` : ""}${quote(name)}`;

export const revoke = Command.make(
  "revoke",
  {
    names: names("The clients to revoke"),
    ...from,
    wallets: repeated(Flag.String("wallet"), "ID", "Revoke this wallet of the roster, and keep its owner"),
    pseudonyms: repeated(Flag.String("pseudonym"), "P", "Revoke whoever showed this pseudonym, unnamed"),
    walletOnly: toggle("wallet-only", "With --pseudonym: revoke its wallet, and keep its owner"),
    dryRun,
    ...membership,
    ...building,
  },
  Effect.fnUntraced(function* (flags) {
    const { wallets, pseudonyms, walletOnly, dryRun } = flags;
    const refuse = (message: string): BadInput => new BadInput({ message });
    if (pseudonyms.length > 0) {
      if (
        flags.names.length + wallets.length > 0 ||
        flags.from !== undefined ||
        flags.registrar !== undefined
      ) {
        return yield* refuse("--pseudonym goes with no NAME, --from, --wallet or --registrar");
      }
      const { list } = yield* (yield* open(flags)).revokePseudonyms(pseudonyms, { walletOnly, dryRun });
      const what = `the ${walletOnly ? "wallet" : "client"} behind ${pseudonyms.length === 1 ? "the" : "each"} pseudonym`;
      return yield* report(
        flags.json,
        { pseudonyms: pseudonyms.length, list },
        list ? `revoked ${what}; published list ${list.sequence}` : `would revoke ${what}`,
      );
    }
    if (walletOnly)
      return yield* refuse("--wallet-only needs --pseudonym; to revoke a wallet by its id, give --wallet");

    const named = yield* namesOf(flags);
    const { revoked, list } = yield* (yield* openMembership(flags)).revokeAll(
      { names: named, wallets },
      { dryRun },
    );
    const already = revoked.filter((one) => one.already).map(({ name, wallet }) => wallet ?? name);
    const result = { revoked: named, wallets, already, list };
    if (!list) {
      const lines = revoked.map((one) =>
        one.already ? `${whom(one)} is revoked already` : `would revoke ${whom(one)}`,
      );
      return yield* report(flags.json, result, lines);
    }
    const counts = [
      ...(named.length > 0 ? [counted(named.length, "client")] : []),
      ...(wallets.length > 0 ? [counted(wallets.length, "wallet")] : []),
    ];
    const all = (revoked.length <= 3 ? revoked.map(whom) : counts).join(", ");
    // A registrar is not told what a list holds.
    const published = flags.registrar === undefined ? describeList(list) : `list ${list.sequence}`;
    yield* report(flags.json, result, `revoked ${all}; published ${published}`);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Revoke clients or wallets, all or none, and wait until the new list is published"),
  Command.withExamples([
    { command: "lara ca revoke --dir ca alice bob" },
    { command: "lara ca revoke --dir ca --from leavers.csv --dry-run" },
  ]),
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
