// Tokens for the CA's API, and what each role is for.
import type * as Effect from "effect/Effect";
import type * as Redacted from "effect/Redacted";
import type { AuthorityError } from "../administration.ts";

/** Every role. */
export const ROLES = ["administrator", "registrar", "moderator"] as const;

/**
 * An administrator may do anything. A registrar invites, lists and revokes by handle. A moderator revokes
 * by pseudonym.
 */
export type Role = "administrator" | "registrar" | "moderator";

/** What a token is for. */
export interface TokenTerms {
  /** What the log calls it: up to 64 letters, digits, dots, dashes and underscores. */
  readonly name: string;
  /** What it may do. */
  readonly role: Role;
  /** For a registrar: the pseudonyms in each of its invitations. Default 1,000. */
  readonly pseudonyms?: number | undefined;
}

/** A token that was issued. The CA keeps only a digest of the secret. */
export interface TokenStatus extends TokenTerms {
  /** When it was issued, in ISO 8601. */
  readonly issued: string;
  /** When it was withdrawn, if it was. */
  readonly withdrawn: string | null;
}

/** A new token. */
export interface IssuedToken {
  /** The secret, which cannot be had again. */
  readonly token: Redacted.Redacted<string>;
  /** Whether an earlier secret of that name has just stopped working. */
  readonly replaced: boolean;
}

/** A CA's tokens, other than its `admin.token`. */
export interface Tokens {
  /** Issues a token. It replaces one of the same name and role, so that a lost answer can be asked for again. */
  issue(terms: TokenTerms): Effect.Effect<IssuedToken, AuthorityError>;
  /** Makes a token useless, from the next request on. */
  withdraw(name: string): Effect.Effect<TokenStatus, AuthorityError>;
  /** Every token, withdrawn ones included. */
  readonly list: Effect.Effect<readonly TokenStatus[], AuthorityError>;
}

/** How a token of some role begins. */
export const tokenPrefix = (role: Role): string => `lara-token-v1.${role}.`;

/** The role that a token claims. It lets a tool refuse before it sends a name; the CA goes by its own record. */
export const claimedRole = (token: string): Role | undefined =>
  ROLES.find((role) => token.startsWith(tokenPrefix(role)));

/** What a registrar calls a member when it speaks to the CA. */
export const HANDLE = /handle-[0-9a-f]{32}/g;

/** Whether a name is a handle. */
export const isHandle = (name: string): boolean => name.match(HANDLE)?.[0] === name;
