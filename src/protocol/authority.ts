// The CA's decisions. Each step is one database transaction, so an enrolment falls wholly before a
// revocation, which then covers it, or wholly after, and is refused.
import * as Data from "effect/Data";
import * as Result from "effect/Result";
import { toHex } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import type { DraftPlan, Run } from "./draft.ts";
import { Revoked } from "./errors.ts";
import { keyOf, type Name } from "./name.ts";
import type { Holding } from "./wallet.ts";

/** A wallet has been issued pseudonyms 0 to `count` − 1 of an epoch. */
export interface Issued {
  readonly wallet: string;
  readonly epoch: number;
  readonly count: number;
}

/** A client's states. Nothing leads back from `Revoked`. */
export type Client = { readonly name: Name; readonly issued: readonly Issued[] } & (
  | { readonly _tag: "Active" }
  | { readonly _tag: "Revoked"; readonly revision: number }
);

/** A list's number, and the revision that it reflects. */
export interface ListMark {
  readonly sequence: number;
  readonly revision: number;
}

/** The CA's state. `clients` and `seeds` need hold only the entries that the next command names. */
export interface Registry {
  readonly epoch: number;
  /** Counts the changes that call for a new list. */
  readonly revision: number;
  /** The last list signed. It may have been lost in a crash before anyone saw it. */
  readonly signed: ListMark;
  /** The last list stored whole. */
  readonly published: ListMark;
  /** By `keyOf` their names. */
  readonly clients: ReadonlyMap<string, Client>;
  /** The seed of every list signed, in hex. */
  readonly seeds: ReadonlySet<string>;
}

/** Asks that a wallet hold `want` unspent pseudonyms in this epoch and the next. */
export interface Issue {
  readonly _tag: "Issue";
  readonly name: Name;
  readonly wallet: string;
  readonly holdings: readonly Holding[];
  readonly want: number;
  /** The most that all the client's wallets may be issued for one epoch. */
  readonly quota: number;
}

/** The CA's commands. */
export type Command =
  | { readonly _tag: "Register"; readonly name: Name }
  | Issue
  | { readonly _tag: "Revoke"; readonly names: readonly Name[] }
  | { readonly _tag: "Rollover" }
  | { readonly _tag: "Refresh"; readonly after: number }
  | { readonly _tag: "Sign"; readonly draft: DraftPlan }
  | { readonly _tag: "Publish"; readonly list: ListMark };

/** The reply to each command. */
export interface Replies {
  /** The client, new or not. */
  readonly Register: Client;
  /** The pseudonyms to certify. */
  readonly Issue: ReadonlyArray<Run & { readonly epoch: number }>;
  /** The revision that a list must reach for the change to take effect. */
  readonly Revoke: number;
  readonly Rollover: number;
  readonly Refresh: number;
  /** Leave to sign the draft, once, under this number. */
  readonly Sign: ListMark;
  readonly Publish: undefined;
}

/** A draft may not be signed. It must be dropped, and another built if one is still needed. */
export class Superseded extends Data.TaggedError("Superseded")<{ readonly message: string }> {}

/** Why each command may be refused. */
export interface Refusals {
  readonly Register: Revoked;
  readonly Issue: BadInput | Revoked;
  readonly Revoke: BadInput;
  readonly Rollover: never;
  readonly Refresh: never;
  readonly Sign: Superseded;
  readonly Publish: never;
}

type Outcome<Tag extends Command["_tag"]> = Result.Result<readonly [Replies[Tag], Registry], Refusals[Tag]>;

/** The state of a new CA. It owes its first list. */
export const initial: Registry = {
  epoch: 1,
  revision: 1,
  signed: { sequence: 0, revision: 0 },
  published: { sequence: 0, revision: 0 },
  clients: new Map(),
  seeds: new Set(),
};

/** The CA's step function. A refusal leaves the state as it was. */
export function step<C extends Command>(registry: Registry, command: C): Outcome<C["_tag"]>;
export function step(registry: Registry, command: Command): Outcome<Command["_tag"]> {
  const revision = registry.revision + 1;
  switch (command._tag) {
    case "Register":
      return register(registry, command.name);
    case "Issue":
      return issue(registry, command);
    case "Revoke":
      return revoke(registry, command.names);
    case "Rollover":
      return Result.succeed([revision, { ...registry, revision, epoch: registry.epoch + 1 }]);
    case "Refresh": {
      const signed = { ...registry.signed, sequence: Math.max(registry.signed.sequence, command.after) };
      return Result.succeed([revision, { ...registry, revision, signed }]);
    }
    case "Sign":
      return sign(registry, command.draft);
    case "Publish": {
      const published =
        command.list.sequence > registry.published.sequence ? command.list : registry.published;
      return Result.succeed([undefined, { ...registry, published }]);
    }
  }
}

const withClients = (registry: Registry, changed: readonly Client[]): Registry => ({
  ...registry,
  clients: new Map([...registry.clients, ...changed.map((client) => [keyOf(client.name), client] as const)]),
});

function unknown(names: readonly Name[]): BadInput {
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  return new BadInput({ message: `no client is named ${names.slice(0, 10).map(quote).join(", ")}${more}` });
}

const barred = (name: Name): Revoked =>
  new Revoked({ message: `${quote(name)} is revoked, and gets no pseudonyms` });

function register(registry: Registry, name: Name): Outcome<"Register"> {
  const client = registry.clients.get(keyOf(name)) ?? { _tag: "Active", name, issued: [] };
  if (client._tag === "Revoked") return Result.fail(barred(name));
  return Result.succeed([client, withClients(registry, [client])]);
}

/** Asking again, as after a lost answer, gives the same pseudonyms and uses no more of the quota. */
function issue(registry: Registry, { name, wallet, holdings, want, quota }: Issue): Outcome<"Issue"> {
  const client = registry.clients.get(keyOf(name));
  if (client === undefined) return Result.fail(unknown([name]));
  if (client._tag === "Revoked") return Result.fail(barred(name));

  let { issued } = client;
  const runs = [registry.epoch, registry.epoch + 1].map((epoch) => {
    const inEpoch = issued.filter((batch) => batch.epoch === epoch);
    const own = inEpoch.find((batch) => batch.wallet === wallet) ?? { wallet, epoch, count: 0 };
    const allowance = Math.max(0, quota - inEpoch.reduce((sum, { count }) => sum + count, 0));
    const held = holdings.find((holding) => holding.epoch === epoch) ?? { next: 0, end: 0 };
    // A wallet can hold more than we have on record if we were restored from a backup.
    const end = Math.min(Math.max(held.next + want, held.end), own.count + allowance);
    issued = [...issued.filter((batch) => batch !== own), { ...own, count: Math.max(own.count, end) }];
    return { wallet, epoch, first: held.end, count: Math.max(0, end - held.end) };
  });
  return Result.succeed([runs, withClients(registry, [{ ...client, issued }])]);
}

/** All or none. A revocation is of the client, so it covers every wallet and every epoch (F3). */
function revoke(registry: Registry, names: readonly Name[]): Outcome<"Revoke"> {
  const missing = names.filter((name) => !registry.clients.has(keyOf(name)));
  if (missing.length > 0) return Result.fail(unknown(missing));

  const revision = registry.revision + 1;
  const revoked = names.flatMap((name): Client[] => {
    const client = registry.clients.get(keyOf(name));
    return client?._tag === "Active" ? [{ ...client, _tag: "Revoked", revision }] : [];
  });
  if (revoked.length === 0) return Result.succeed([registry.revision, registry]);
  return Result.succeed([revision, { ...withClients(registry, revoked), revision }]);
}

/** Remark 2: one seed, one list (F8). Lemma 1: a later list holds all that an earlier one revoked. */
function sign(registry: Registry, draft: DraftPlan): Outcome<"Sign"> {
  const refuse = (message: string): Outcome<"Sign"> => Result.fail(new Superseded({ message }));
  const seed = toHex(draft.seed);
  if (registry.seeds.has(seed)) return refuse("a list with this seed was signed before");
  if (draft.epoch !== registry.epoch) return refuse("the draft's epoch is over");
  if (draft.revision < registry.signed.revision) return refuse("a list with later revocations was signed");
  // A second list of the same revocations would cost every verifier a download, and thin out the padding.
  if (draft.revision <= registry.published.revision)
    return refuse("another process has published these revocations");

  const signed = { sequence: registry.signed.sequence + 1, revision: draft.revision };
  return Result.succeed([signed, { ...registry, signed, seeds: new Set([...registry.seeds, seed]) }]);
}
