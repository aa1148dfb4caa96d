// What the CA knows. Its machine (`authority.ts`) is the only thing that changes it.
import type * as Result from "effect/Result";
import { quote } from "../base/errors.ts";
import type { CaKey } from "../crypto/trust.ts";
import { Revoked } from "./errors.ts";
import { keyOf, type Name } from "./name.ts";

/** A wallet has been issued pseudonyms 0 to `count` − 1 of an epoch. */
export interface Issued {
  /** The wallet's id. */
  readonly wallet: string;
  /** The epoch. */
  readonly epoch: number;
  /** How many. */
  readonly count: number;
}

/** What an invitation allows. The wallet that uses it keeps these terms. */
export interface Allowance {
  /** The invitation's size: pseudonyms for each epoch. */
  readonly pseudonyms: number;
  /** Whether the size bounds renewals too. */
  readonly capped: boolean;
}

/** An invitation that nobody has used. */
export interface Offer extends Allowance {
  /** The hash of its code. */
  readonly digest: string;
  /** The last moment at which it works. Times are ISO 8601 in UTC, and so compare as text. */
  readonly expires: string;
  /** False until the administrator says that it is safely written down. */
  readonly delivered: boolean;
}

/** A wallet, as the CA knows it. */
export interface Enrolment extends Allowance {
  /** Its id, from which its keys derive. */
  readonly id: string;
  /** Its public identity key, in hex. */
  readonly identity: string;
  /** When it enrolled, if that is on record. */
  readonly since: string | undefined;
  /** The revision that revoked it alone, while its client was active. */
  readonly revokedIn: number | undefined;
}

/** What is on record of a client in either state. */
export interface ClientRecord {
  /** Its name, as first typed. */
  readonly name: Name;
  /** Its one invitation, open or expired. */
  readonly invitation: Offer | undefined;
  /** Every wallet that it has had. */
  readonly wallets: readonly Enrolment[];
  /** Their pseudonyms. */
  readonly issued: readonly Issued[];
}

/** A client's states. Nothing leads back from `Revoked`. */
export type Client = ClientRecord &
  ({ readonly _tag: "Active" } | { readonly _tag: "Revoked"; readonly revision: number });

/** A list's number, and the revision that it reflects. */
export interface ListMark {
  /** Its number. */
  readonly sequence: number;
  /** It holds every revocation up to this revision. */
  readonly revision: number;
}

/** What has been issued for one epoch, over all clients. */
export interface Tally {
  /** The most that one client holds. */
  readonly largest: number;
  /** What wallets hold beyond the sizes of their invitations, and so on their own word. */
  readonly surplus: number;
}

/** The CA's state. `clients` and `seeds` need hold only the entries that the next command names. */
export interface Registry {
  /** The current epoch. */
  readonly epoch: number;
  /** Whether the administrator who began it has yet to hear so. */
  readonly unconfirmed: boolean;
  /** For this epoch and the next. */
  readonly tallies: readonly Tally[];
  /** The CA's public keys, by ascending epoch. */
  readonly keys: readonly CaKey[];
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

/** A reply and the next state, or a refusal. */
export type Decision<Reply, Refusal> = Result.Result<readonly [Reply, Registry], Refusal>;

/** The registry with some clients added or replaced. */
export const withClients = (registry: Registry, changed: readonly Client[]): Registry => ({
  ...registry,
  clients: new Map([...registry.clients, ...changed.map((client) => [keyOf(client.name), client] as const)]),
});

/** The refusal of a revoked client. */
export const barred = (name: Name): Revoked =>
  new Revoked({ message: `${quote(name)} is revoked, and gets no pseudonyms` });

/** Every state of a client on the roster. */
export const CLIENT_STATES = [
  "invited",
  "expired",
  "uninvited",
  "enrolled",
  "due",
  "lapsed",
  "revoked",
] as const;

/**
 * Where a client stands. With no working wallet it is `invited`, its invitation has `expired`, or it is
 * `uninvited`. With one it is `enrolled` for this epoch and the next, `due` to renew before the next, or has
 * `lapsed`, and holds neither.
 */
export type ClientState = (typeof CLIENT_STATES)[number];

/** The last epoch on record for which a wallet has pseudonyms, or 0. */
export const lastEpochOf = ({ issued }: Client, id: string): number =>
  Math.max(0, ...issued.filter(({ wallet, count }) => wallet === id && count > 0).map(({ epoch }) => epoch));

/** The greatest `lastEpochOf` a client's unrevoked wallets, if it has any. */
export function throughOf(client: Client): number | undefined {
  const working = client.wallets.filter(({ revokedIn }) => revokedIn === undefined);
  return working.length > 0 ? Math.max(...working.map(({ id }) => lastEpochOf(client, id))) : undefined;
}

/** Where a client stands, in an epoch and at a time. */
export function stateOf(client: Client, epoch: number, now: string): ClientState {
  if (client._tag === "Revoked") return "revoked";
  const through = throughOf(client);
  if (through !== undefined) return through > epoch ? "enrolled" : through === epoch ? "due" : "lapsed";
  if (client.invitation === undefined) return "uninvited";
  return client.invitation.expires >= now ? "invited" : "expired";
}
