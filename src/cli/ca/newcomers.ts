// The commands that bring clients in.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import * as Console from "effect/Console";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import type { Invited, Invitee } from "../../authority/administration.ts";
import { Observer } from "../../authority/observer.ts";
import { BadInput } from "../../base/errors.ts";
import { inviteAddressed } from "../../library/addressing.ts";
import { planWallets, provision } from "../../library/provision.ts";
import { type FileError, mayReplace, onFile, writeWhole } from "../../platform/files.ts";
import { readText } from "../../platform/text.ts";
import { optional, positive, pseudonyms, required, toggle } from "../flags.ts";
import { from, type Reading, readSheet } from "../name-list.ts";
import { counted, report } from "../output.ts";
import { mailMerge, type Source } from "./mail-merge.ts";
import { building, dryRun, membership, open, openMembership, target } from "./target.ts";

const newcomers = {
  name: Argument.String("NAME").pipe(
    Argument.withDescription("The client's name"),
    Argument.optional,
    Argument.map(Option.getOrUndefined),
  ),
  ...from,
  pseudonyms,
  capped: toggle("capped", "Let renewals bring the wallet no more than that in an epoch"),
  onlyNew: toggle("only-new", "Skip whoever is enrolled, invited or revoked"),
  again: toggle("again", "Allow another wallet for a client that has one"),
  caUrl: optional(Flag.String("ca-url"), "URL", "Where members reach the CA, so that they need not be told"),
  dryRun,
};

type Newcomer = Invitee & { readonly cells: readonly string[] };

const newcomersOf = Effect.fnUntraced(function* (
  flags: Reading & {
    readonly name: string | undefined;
    readonly from: string | undefined;
    readonly pseudonyms: number | undefined;
    readonly onlyNew: boolean;
    readonly again: boolean;
  },
): Effect.fn.Return<Source & { readonly people: Newcomer[] }, FileError> {
  const { name, from, pseudonyms } = flags;
  if (flags.onlyNew && flags.again)
    return yield* new BadInput({ message: "give --only-new or --again, not both" });
  if (name !== undefined && from === undefined)
    return { headings: [], people: [{ name, pseudonyms, cells: [name] }] };
  if (name !== undefined || from === undefined)
    return yield* new BadInput({ message: "give either NAME or --from" });
  const list = yield* readSheet(from, "enrol", flags);
  return {
    ...list,
    people: list.people.map((one) => ({ ...one, pseudonyms: one.pseudonyms ?? pseudonyms })),
  };
});

/** The most bytes in a file's name that leave room for the name of its temporary file. */
const MAX_FILE_NAME = 213;

/** A file in `dir` for each client. Distinct names give distinct files, and none leaves the directory. */
function fileFor(dir: string, name: string, extension: string): string {
  const stem = name.replace(/^[.-]|[^\p{L}\p{M}\p{N}@._-]/gu, (c) => `%${Buffer.from(c).toString("hex")}`);
  const fits = Buffer.byteLength(`${stem}.${extension}`) <= MAX_FILE_NAME;
  const short = (): string =>
    `${[...stem].slice(0, 40).join("")}~${createHash("sha256").update(name).digest("hex").slice(0, 32)}`;
  return join(dir, `${fits ? stem : short()}.${extension}`);
}

const makeDirectory = (dir: string): Effect.Effect<unknown, FileError> =>
  onFile("create", dir, () => mkdir(dir, { recursive: true, mode: 0o700 }));

/** A line on one newcomer. `done` says what it got, unless it was skipped. */
function describe(
  { name, outcome, was }: { name: string; outcome: string; was?: string | undefined },
  done: string,
  dry: boolean,
): string {
  if (outcome === "skipped") {
    const state = was === "due" || was === "lapsed" ? "enrolled" : was;
    return `${name}: ${dry ? "would be skipped" : "skipped"}, ${state} already`;
  }
  const replaced = dry
    ? "; it would replace an open invitation"
    : "; it replaces an open invitation, which no longer works";
  return `${name}: ${done}${outcome === "replaced" ? replaced : ""}`;
}

/** The sums of a bulk order, on standard error. */
function summarise(
  results: ReadonlyArray<{ readonly outcome: string }>,
  noun: string,
  dry: boolean,
): Effect.Effect<void> {
  const count = (wanted: string): number => results.filter(({ outcome }) => outcome === wanted).length;
  const made = counted(results.length - count("skipped") - count("renewed"), noun);
  const parts = [
    dry ? `nothing was changed; it would make ${made}` : `made ${made}`,
    ...(count("renewed") > 0 ? [`${count("renewed")} renewed`] : []),
    ...(count("skipped") > 0 ? [`${count("skipped")} skipped`] : []),
    ...(count("replaced") > 0
      ? [`${counted(count("replaced"), "open invitation")} replaced (--only-new keeps them)`]
      : []),
  ];
  return Console.error(parts.join(", "));
}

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
    const enrollees = (yield* newcomersOf(flags)).people.map(({ name, pseudonyms }) => ({
      ...{ name, pseudonyms },
      wallet: bulk ? fileFor(flags.wallet, name, "wallet") : flags.wallet,
    }));
    const ca = yield* open(flags);
    const plan = yield* planWallets(ca, enrollees, flags);
    const wanted = enrollees.filter((_, i) => plan[i].outcome !== "skipped");
    if (bulk && !flags.dryRun) yield* makeDirectory(flags.wallet);
    const statuses = flags.dryRun ? [] : yield* provision(ca, wanted, flags);
    const made = new Map(statuses.map((status, i) => [wanted[i], status]));

    const results = plan.map((step, i) => ({
      ...step,
      ...made.get(enrollees[i]),
      ...(step.outcome !== "skipped" && { wallet: enrollees[i].wallet }),
    }));
    const lines = results.map((result) => {
      const { outcome, remaining, epoch, wallet } = result;
      const done =
        remaining === undefined
          ? `would ${outcome === "renewed" ? "renew the" : "get a"} wallet in ${wallet}`
          : `${counted(remaining, "pseudonym")} for epoch ${epoch}, and more for the next, in ${wallet}`;
      return describe(result, done, flags.dryRun);
    });
    yield* report(flags.json, bulk ? results : results[0], lines);
    if (bulk) yield* summarise(results, "wallet", flags.dryRun);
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
    out: optional(Flag.String("out"), "FILE", "The invitation to write; with --from, a directory for them"),
    mailMerge: optional(
      Flag.String("mail-merge"),
      "FILE",
      "A secret CSV to write: the list's columns, and each invitation",
    ),
    link: optional(
      Flag.String("link"),
      "URL",
      "With --ca-url: make links to this page, which enrols, or to the CA",
    ),
    days: optional(positive("days"), "N", "Days until it expires (default 7)"),
    ...membership,
  },
  Effect.fnUntraced(function* (flags) {
    const { out } = flags;
    if (out === undefined && flags.mailMerge === undefined && !flags.dryRun) {
      return yield* new BadInput({ message: "give --out, or --mail-merge, or both" });
    }
    const bulk = flags.from !== undefined;
    const source = yield* newcomersOf(flags);
    const ca = yield* openMembership(flags);

    const people = source.people.map((one) => ({
      ...one,
      file: bulk && out !== undefined ? fileFor(out, one.name, "invitation") : out,
    }));
    const invitees = people.map(({ name, pseudonyms }) => ({ name, pseudonyms }));
    const order = (dryRun: boolean) => inviteAddressed(ca, invitees, { ...flags, dryRun, provisional: true });
    const chosen = (outcomes: ReadonlyArray<Invited<string>>) =>
      people.map((one, i) => ({ ...outcomes[i], ...one })).filter(({ outcome }) => outcome !== "skipped");
    const merge =
      flags.mailMerge === undefined
        ? undefined
        : mailMerge(flags.mailMerge, source, flags.link ? "Link" : "Invitation");

    // Every file is checked before any earlier invitation is replaced.
    let outcomes = yield* order(true);
    if (merge && chosen(outcomes).length > 0) yield* merge.check(chosen(outcomes).map(({ cells }) => cells));
    if (bulk && out !== undefined && !flags.dryRun) yield* makeDirectory(out);
    for (const { file } of chosen(outcomes)) {
      if (file !== undefined && (!flags.dryRun || !bulk || existsSync(file)))
        yield* mayReplaceInvitation(file);
    }

    if (!flags.dryRun) {
      outcomes = yield* order(false);
      const made = chosen(outcomes);
      const observer = yield* Observer;
      for (const [i, { file, invitation }] of made.entries()) {
        if (file !== undefined) yield* writeWhole(file, `${invitation}\n`, { secret: true });
        observer.progress("invitations", i + 1, made.length);
      }
      if (made.length > 0) {
        if (merge) yield* merge.write(made.map(({ cells, invitation = "" }) => [cells, invitation]));
        // Until now a repeat with --only-new would make them again.
        yield* ca.confirmInvitations(made.map(({ name }) => name));
      }
    }

    const results = people.map(({ name, file = flags.mailMerge }, i) => {
      const { outcome, was } = outcomes[i];
      return { name, ...(outcome !== "skipped" && { file }), outcome, was };
    });
    const lines = results.map((result) =>
      describe(result, flags.dryRun ? "would be invited" : `invitation in ${result.file}`, flags.dryRun),
    );
    yield* report(flags.json, bulk ? results : results[0], lines);
    if (bulk) yield* summarise(results, "invitation", flags.dryRun);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Write a one-time invitation, with which a client makes its own wallet"),
  Command.withExamples([
    { command: "lara ca invite --dir ca alice --out alice.invitation" },
    { command: "lara ca invite --dir ca --from staff.csv --only-new --mail-merge letters.csv" },
  ]),
);

/** An invitation's file holds one word: its text, or a link that ends with it. */
const mayReplaceInvitation = (file: string): Effect.Effect<void, FileError> =>
  Effect.catch(mayReplace(file, "lara-invitation-", "an invitation"), (error) =>
    Effect.andThen(mayReplace(file, "http", "an invitation"), readText(file)).pipe(
      Effect.filterOrFail((text) => /^\S+#lara-invitation-\S+\s*$/.test(text)),
      Effect.mapBoth({ onFailure: () => error, onSuccess: () => undefined }),
    ),
  );
