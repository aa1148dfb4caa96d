// What an administrator can ask of a CA, whether it is in this process or behind its HTTP API.
import type * as Effect from "effect/Effect";
import type * as Redacted from "effect/Redacted";
import type * as Stream from "effect/Stream";
import type { BadInput, Unavailable } from "../base/errors.ts";
import type { Invalid } from "../base/invalid.ts";
import type { SuiteName } from "../crypto/suite.ts";
import type { EncoderName } from "../list/encoder.ts";
import type { Revoked } from "../protocol/errors.ts";
import type { InviteOutcome } from "../protocol/membership.ts";
import type { ClientState } from "../protocol/registry.ts";
import type { Tokens } from "./membership/roles.ts";
import type { SettingsChange } from "./settings.ts";

/** Every way in which an order to the CA fails. */
export type AuthorityError = BadInput | Invalid | Revoked | Unavailable;

/** A published list. */
export interface ListStatus {
  /** Its number. */
  readonly sequence: number;
  /** Its epoch. */
  readonly epoch: number;
  /** The revoked pseudonyms in it. A registrar or a moderator is told 0, here and in `padding`. */
  readonly tokens: number;
  /** The random entries in it. Keep this and `tokens` from verifiers. */
  readonly padding: number;
  /** The length of its file. */
  readonly bytes: number;
  /** When it was signed, in ISO 8601. */
  readonly signedAt: string;
}

/** The state of a CA. */
export interface Status {
  /** Its token suite. */
  readonly suite: SuiteName;
  /** Its list encoder. */
  readonly encoder: EncoderName;
  /** Its false-positive rate. */
  readonly rate: number;
  /** The most pseudonyms that renewals may bring one client to, in one epoch. */
  readonly quota: number;
  /** The current epoch. */
  readonly epoch: number;
  /** When that began, in ISO 8601. */
  readonly epochStarted: string;
  /** Whether the rollover that began it was cut short. If so, the next one only finishes it. */
  readonly unconfirmed: boolean;
  /** Its clients that have enrolled or are revoked. One that is only invited does not count. */
  readonly clients: number;
  /** Its open invitations. */
  readonly invited: number;
  /** Its revoked clients. */
  readonly revoked: number;
  /** Whether an order is recorded that no published list reflects yet. */
  readonly pending: boolean;
  /** The standby lists that this process has ready. */
  readonly standby: number;
  /** The current list. */
  readonly list: ListStatus;
  /** The text of `ca.pub`. */
  readonly publicKey: string;
  /** The first epoch of its newest key, if that is still to come. Verifiers need `ca.pub` by then. */
  readonly nextKeyEpoch: number | null;
}

/** Whose a pseudonym is. */
export interface Traced {
  /** The client. */
  readonly name: string;
  /** Whether it is revoked now. */
  readonly revoked: boolean;
  /** The pseudonym's epoch. */
  readonly epoch: number;
}

/** An entry in the CA's log. */
export interface Action {
  /** When, in ISO 8601. */
  readonly at: string;
  /** `local:` and a user, `api:` and an address for `admin.token`, `token:NAME@ADDRESS`, `wallet` or `schedule`. */
  readonly actor: string;
  /** What was done. */
  readonly action: string;
  /** To whom or what. */
  readonly detail: string;
}

/** Someone to invite. */
export interface Invitee {
  /** The client's name. */
  readonly name: string;
  /** Pseudonyms for each of this epoch and the next. Default 1,000. */
  readonly pseudonyms?: number | undefined;
}

/** The terms of some invitations. */
export interface InvitationTerms {
  /** Days until they expire. Default 7. */
  readonly days?: number | undefined;
  /** Allow a client that has a wallet to have another. A revocation covers them all. */
  readonly again?: boolean | undefined;
  /** Have each invitation's size bound all that its wallet gets in an epoch, renewals included. */
  readonly capped?: boolean | undefined;
}

/** An order that can be tried out. */
export interface Rehearsal {
  /** Answer or refuse as the order would, and change nothing. */
  readonly dryRun?: boolean | undefined;
}

/** How to invite many. */
export interface InvitationOptions extends InvitationTerms, Rehearsal {
  /** Skip whoever is enrolled, revoked, or has an open invitation. */
  readonly onlyNew?: boolean | undefined;
  /** The invitations work, but `onlyNew` takes them for lost until {@link Administration.confirmInvitations}. */
  readonly provisional?: boolean | undefined;
  /** For a caller who must not learn who is revoked: answer as if nobody were, and allow no second wallet. */
  readonly blind?: boolean | undefined;
}

/** What became of an invitee. */
export interface Invited<Text = Redacted.Redacted<string>> extends InviteOutcome {
  /** Its invitation, unless it was skipped or this is a dry run. */
  readonly invitation?: Text | undefined;
}

/** What became of a name whose invitation was to be withdrawn. */
export interface Withdrawal {
  /** The name as the CA has it. */
  readonly name: string;
  /** False if it had none. */
  readonly withdrawn: boolean;
}

/** Whom to revoke. */
export interface Targets {
  /** Clients, with all their wallets, for good. */
  readonly names?: readonly string[] | undefined;
  /** Wallets, by their ids on the roster. Their owners stay, and can be invited again. */
  readonly wallets?: readonly string[] | undefined;
}

/** How to revoke by name or id. */
export interface RevocationOptions extends Rehearsal {
  /** Publish a new list even if all were revoked already, so that the list's number does not tell. */
  readonly blind?: boolean | undefined;
}

/** How to revoke by pseudonym. */
export interface PseudonymOptions extends Rehearsal {
  /** Revoke only the wallet that holds the pseudonym, and keep its owner. */
  readonly walletOnly?: boolean | undefined;
}

/** A client or a wallet that an order revokes. */
export interface Revocation {
  /** The client, or the wallet's owner. */
  readonly name: string;
  /** The wallet's id, if it alone is revoked. */
  readonly wallet?: string | undefined;
  /** Whether it was revoked before. */
  readonly already: boolean;
}

/** The end of an order that calls for a list. */
export interface Publication {
  /** The list that carries it out. A dry run has none. */
  readonly list?: ListStatus | undefined;
}

/** The end of a revocation by name or id. */
export interface Revocations extends Publication {
  /** The clients, and then the wallets. */
  readonly revoked: readonly Revocation[];
}

/** Which clients to list. They must pass every filter given. */
export interface RosterQuery {
  /** Those in any of these states. */
  readonly states?: readonly ClientState[] | undefined;
  /** Those whose names contain this, in any letter case. */
  readonly contains?: string | undefined;
  /** Those with any of these names, of which there may be 10,000. */
  readonly names?: readonly string[] | undefined;
  /** The `next` of the page before. */
  readonly after?: string | undefined;
  /** The size of a page: 100 by default, and at most 10,000. */
  readonly limit?: number | undefined;
}

/** A wallet on the roster. */
export interface RosterWallet {
  /** The id by which it can be revoked alone. */
  readonly id: string;
  /** When it enrolled, in ISO 8601. A database of version 1 did not record that. */
  readonly since: string | null;
  /** The last epoch for which it has pseudonyms, unless that is over. */
  readonly through: number | null;
  /** The most that it gets in an epoch, if its invitation was `capped`. */
  readonly cap: number | null;
  /** Whether it or its owner is revoked. */
  readonly revoked: boolean;
}

/** A client on the roster. */
export interface RosterEntry {
  /** Its name. */
  readonly name: string;
  /** Where it stands. */
  readonly state: ClientState;
  /** When its unused invitation expires or expired, in ISO 8601. */
  readonly expires: string | null;
  /** Every wallet that it has had, oldest first. */
  readonly wallets: readonly RosterWallet[];
}

/** Part of the roster. */
export interface RosterPage {
  /** In the order of their names in lower case, by code point. */
  readonly clients: readonly RosterEntry[];
  /** If there are more, the `after` that finds them. */
  readonly next?: string | undefined;
}

/** The orders that a CA takes. Those that return a list do so when it is published. Each is safe to repeat. */
export interface Administration {
  /** The CA's state. */
  readonly status: Effect.Effect<Status, AuthorityError>;
  /** A one-time invitation for each name, or none if any is refused. It replaces the name's earlier one. */
  invite(
    invitees: readonly Invitee[],
    terms?: InvitationTerms,
  ): Effect.Effect<ReadonlyArray<Redacted.Redacted<string>>, AuthorityError>;
  /** Likewise, and says what became of each invitee, in order. */
  inviteAll(
    invitees: readonly Invitee[],
    options?: InvitationOptions,
  ): Effect.Effect<readonly Invited[], AuthorityError>;
  /** Records that the `provisional` invitations of these names are safely written down. */
  confirmInvitations(names: readonly string[]): Effect.Effect<void, AuthorityError>;
  /** Cancels these clients' invitations, or none if any name is unknown. They can be invited again. */
  withdraw(
    names: readonly string[],
    options?: Rehearsal,
  ): Effect.Effect<readonly Withdrawal[], AuthorityError>;
  /** A page of the roster. */
  clients(query?: RosterQuery): Effect.Effect<RosterPage, AuthorityError>;
  /** Answers a wallet's application for pseudonyms. This alone needs no administrator. */
  grant(application: Uint8Array, limit: number): Effect.Effect<Uint8Array, AuthorityError>;
  /** Revokes all the clients named, or none if any is unknown. */
  revoke(names: readonly string[]): Effect.Effect<ListStatus, AuthorityError>;
  /** Revokes clients and single wallets, all or none, and says what each was. */
  revokeAll(targets: Targets, options?: RevocationOptions): Effect.Effect<Revocations, AuthorityError>;
  /** Revokes whoever holds each of up to 1,000 pseudonyms. Neither the answer nor the log names them. */
  revokePseudonyms(
    pseudonyms: readonly string[],
    options?: PseudonymOptions,
  ): Effect.Effect<Publication, AuthorityError>;
  /** Changes the settings given, and publishes a list under them. */
  configure(change: SettingsChange): Effect.Effect<ListStatus, AuthorityError>;
  /** Publishes a list with a fresh seed, numbered above `after`. */
  publish(after?: number): Effect.Effect<ListStatus, AuthorityError>;
  /**
   * Begins the next epoch, and forgets the batches of the last. With `to`, only if that is the next; without,
   * only if the current one is confirmed. Otherwise the order is a repeat, and only sees the list published.
   */
  beginEpoch(to?: number): Effect.Effect<ListStatus, AuthorityError>;
  /** Runs `report`, which tells someone that an epoch has begun and must be quick, and then confirms it. */
  confirmEpoch(epoch: number, report?: Effect.Effect<void>): Effect.Effect<void, AuthorityError>;
  /** `beginEpoch`, then `confirmEpoch`. After a failure, running it again begins no second epoch. */
  readonly rollover: Effect.Effect<ListStatus, AuthorityError>;
  /** Makes a new CA key, for the first epoch that has no pseudonyms yet, unless that has one. Returns the epoch. */
  readonly rotate: Effect.Effect<number, AuthorityError>;
  /** Names the client behind a pseudonym that a verifier recorded. */
  trace(pseudonym: string): Effect.Effect<Traced, AuthorityError>;
  /** The tokens that it has issued for its API. */
  readonly tokens: Tokens;
  /** The last `limit` entries of the log, oldest first. */
  log(limit: number): Effect.Effect<readonly Action[], AuthorityError>;
  /** The current list's file. */
  readonly list: Stream.Stream<Uint8Array, AuthorityError>;
}
