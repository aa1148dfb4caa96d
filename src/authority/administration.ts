// What an administrator can ask of a CA, whether it is in this process or behind its HTTP API.
import type * as Effect from "effect/Effect";
import type * as Redacted from "effect/Redacted";
import type * as Stream from "effect/Stream";
import type { BadInput, Unavailable } from "../base/errors.ts";
import type { Invalid } from "../base/invalid.ts";
import type { SuiteName } from "../crypto/suite.ts";
import type { EncoderName } from "../list/encoder.ts";
import type { Revoked } from "../protocol/errors.ts";

/** Every way in which an order to the CA fails. */
export type AuthorityError = BadInput | Invalid | Revoked | Unavailable;

/** A published list. */
export interface ListStatus {
  /** Its number. */
  readonly sequence: number;
  /** Its epoch. */
  readonly epoch: number;
  /** The revoked pseudonyms in it. */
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
  /** Its clients, revoked ones included. */
  readonly clients: number;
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
  /** `local:` and a user, `api:` and an address, or `schedule`. */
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
}

/** The orders that a CA takes. Those that return a list do so when it is published. */
export interface Administration {
  /** The CA's state. */
  readonly status: Effect.Effect<Status, AuthorityError>;
  /** A one-time invitation for each name, or none if any is refused. It replaces the name's earlier one. */
  invite(
    invitees: readonly Invitee[],
    terms?: InvitationTerms,
  ): Effect.Effect<ReadonlyArray<Redacted.Redacted<string>>, AuthorityError>;
  /** Answers a wallet's application for pseudonyms. This alone needs no administrator. */
  grant(application: Uint8Array, limit: number): Effect.Effect<Uint8Array, AuthorityError>;
  /** Revokes all the clients named, or none if any is unknown. */
  revoke(names: readonly string[]): Effect.Effect<ListStatus, AuthorityError>;
  /** Publishes a list with a fresh seed, numbered above `after`. */
  publish(after?: number): Effect.Effect<ListStatus, AuthorityError>;
  /** Begins the next epoch, and forgets the batches of the last. */
  readonly rollover: Effect.Effect<ListStatus, AuthorityError>;
  /** Makes a new CA key, for the first epoch that has no pseudonyms yet. Returns that epoch. */
  readonly rotate: Effect.Effect<number, AuthorityError>;
  /** Names the client behind a pseudonym that a verifier recorded. */
  trace(pseudonym: string): Effect.Effect<Traced, AuthorityError>;
  /** The last `limit` entries of the log, oldest first. */
  log(limit: number): Effect.Effect<readonly Action[], AuthorityError>;
  /** The current list's file. */
  readonly list: Stream.Stream<Uint8Array, AuthorityError>;
}
