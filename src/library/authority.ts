/**
 * The CA: in this process, or over its administrator API.
 *
 * @example
 * ```ts
 * import { openAuthority } from "lara-auth/authority";
 *
 * const ca = await openAuthority({ dir: "ca" });
 * console.log((await ca.revoke("alice")).sequence); // → 2
 * await ca.exportList("current.list");
 * await ca.close();
 * ```
 *
 * @module lara-auth/authority
 */
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type * as Scope from "effect/Scope";
import type {
  Action,
  Administration,
  AuthorityError,
  InvitationOptions,
  InvitationTerms,
  Invited,
  Invitee,
  ListStatus,
  PseudonymOptions,
  Publication,
  Rehearsal,
  RevocationOptions,
  Revocations,
  RosterPage,
  RosterQuery,
  Status,
  Targets,
  Traced,
  Withdrawal,
} from "../authority/administration.ts";
import { createDirectory } from "../authority/creation.ts";
import { type AuthorityOptions, openDirectory } from "../authority/directory.ts";
import { claimedRole, type TokenStatus, type TokenTerms } from "../authority/membership/roles.ts";
import { rollOver } from "../authority/rollover.ts";
import type { SettingsChange, SettingsInput } from "../authority/settings.ts";
import { BadInput } from "../base/errors.ts";
import type { WalletStatus } from "../client/enrolment.ts";
import { Crypto } from "../crypto/crypto.ts";
import { nodeCrypto } from "../crypto/node.ts";
import { remoteAdministration } from "../http/ca/admin.ts";
import { nodeTransport } from "../http/client/node-transport.ts";
import { Transport } from "../http/client/transport.ts";
import { parseSecureUrl } from "../http/url.ts";
import { MAX_PSEUDONYMS, maxGrantLength } from "../protocol/grant.ts";
import { type Addressing, inviteAddressed } from "./addressing.ts";
import { exportList } from "./export-list.ts";
import { type Enrollee, provision } from "./provision.ts";
import { acquire, type Logging, logged } from "./scoped.ts";

export type * from "../authority/administration.ts";
export type { AuthorityOptions } from "../authority/directory.ts";
export type { IssuedToken, Role, TokenStatus, Tokens, TokenTerms } from "../authority/membership/roles.ts";
export type { Settings, SettingsChange, SettingsInput } from "../authority/settings.ts";
export type { SuiteName } from "../crypto/suite.ts";
export type { EncoderName, ListSettings } from "../list/encoder.ts";
export type { InviteOutcome } from "../protocol/membership.ts";
export type { ClientState } from "../protocol/registry.ts";
export { CLIENT_STATES } from "../protocol/registry.ts";
export type { Addressing } from "./addressing.ts";
export * from "./errors.ts";
export type { Enrollee } from "./provision.ts";
export type { Log, Logging } from "./scoped.ts";

/** A CA in a directory. */
export interface LocalCa extends AuthorityOptions, Logging {
  /** Its directory. */
  readonly dir: string;
}

/** A CA that `lara ca serve` runs. */
export interface RemoteCa extends Logging {
  /** Its URL. */
  readonly url: string;
  /** The contents of its `admin.token`, or a token that it issued. */
  readonly token: string;
  /** PEM certificates to trust for TLS, in place of the system's. */
  readonly tlsCa?: string | undefined;
  /** Allow plain HTTP to a host other than this one. */
  readonly insecureHttp?: boolean | undefined;
  /** Allow wallets of the unsound `ed25519` suite. */
  readonly unsafe?: boolean | undefined;
}

/** An open CA. Its promises reject with this package's tagged errors. */
export interface OpenCa {
  /** See {@link Administration.status}. */
  status(): Promise<Status>;
  /** Makes a client's wallet, or renews it if it exists. */
  enrol(enrollee: Enrollee, terms?: Pick<InvitationTerms, "again">): Promise<WalletStatus>;
  /** The same as `enrol`. */
  readonly enroll: OpenCa["enrol"];
  /** A one-time invitation. It is a secret. */
  invite(invitee: Invitee, terms?: InvitationTerms & Addressing): Promise<string>;
  /** See {@link Administration.inviteAll}. Each invitation is a secret. */
  inviteAll(
    invitees: readonly Invitee[],
    options?: InvitationOptions & Addressing,
  ): Promise<ReadonlyArray<Invited<string>>>;
  /** See {@link Administration.confirmInvitations}. */
  confirmInvitations(names: readonly string[]): Promise<void>;
  /** See {@link Administration.withdraw}. */
  withdraw(names: readonly string[], options?: Rehearsal): Promise<readonly Withdrawal[]>;
  /** See {@link Administration.clients}. */
  clients(query?: RosterQuery): Promise<RosterPage>;
  /** Answers a wallet's application: the body of `POST /grant`, for a server that takes those itself. */
  grant(application: Uint8Array): Promise<Uint8Array>;
  /** See {@link Administration.revoke}. */
  revoke(...names: string[]): Promise<ListStatus>;
  /** See {@link Administration.revokeAll}. */
  revokeAll(targets: Targets, options?: RevocationOptions): Promise<Revocations>;
  /** See {@link Administration.revokePseudonyms}. */
  revokePseudonyms(pseudonyms: readonly string[], options?: PseudonymOptions): Promise<Publication>;
  /** See {@link Administration.configure}. */
  configure(change: SettingsChange): Promise<ListStatus>;
  /** See {@link Administration.publish}. */
  publish(after?: number): Promise<ListStatus>;
  /** See {@link Administration.rollover}. With `to`, the epoch to begin, it can be repeated even after a success. */
  rollover(options?: { /** The epoch to begin. */ readonly to?: number | undefined }): Promise<ListStatus>;
  /** See {@link Administration.rotate}. */
  rotate(): Promise<number>;
  /** See {@link Administration.trace}. */
  trace(pseudonym: string): Promise<Traced>;
  /** See {@link Tokens.issue}. Returns the token, which is a secret. */
  issueToken(terms: TokenTerms): Promise<string>;
  /** See {@link Tokens.withdraw}. */
  withdrawToken(name: string): Promise<TokenStatus>;
  /** See {@link Tokens.list}. */
  tokens(): Promise<readonly TokenStatus[]>;
  /** See {@link Administration.log}. By default, 100 entries. */
  log(limit?: number): Promise<readonly Action[]>;
  /** Writes the current list to a file, atomically. */
  exportList(path: string): Promise<void>;
  /** The same CA, as Effects. */
  readonly effect: Administration;
  /** Stops its threads and closes its database. */
  close(): Promise<void>;
}

const onNode = Effect.provideService(Crypto, nodeCrypto);

/**
 * Opens a CA for as long as the scope lasts.
 *
 * @example
 * ```ts
 * import { Effect } from "effect";
 * import { scopedAuthority } from "lara-auth/authority";
 *
 * const status = Effect.flatMap(scopedAuthority({ dir: "ca" }), (ca) => ca.status);
 * console.log((await Effect.runPromise(Effect.scoped(status))).epoch); // → 1
 * ```
 */
export const scopedAuthority = (
  where: LocalCa | RemoteCa,
): Effect.Effect<Administration, AuthorityError, Scope.Scope> =>
  "dir" in where
    ? onNode(openDirectory(where.dir, where))
    : parseSecureUrl(where.url, where.insecureHttp).pipe(
        Effect.flatMap((url) => remoteAdministration(url, Redacted.make(where.token.trim()))),
        Effect.provideService(Transport, nodeTransport({ ca: where.tlsCa })),
      );

/**
 * Opens a CA.
 *
 * @example
 * ```ts
 * import { readFile } from "node:fs/promises";
 * import { openAuthority } from "lara-auth/authority";
 *
 * const ca = await openAuthority({ url: "http://127.0.0.1:7400", token: await readFile("ca/admin.token", "utf8") });
 * const { clients } = await ca.clients({ states: ["enrolled"] });
 * console.log(clients.map(({ name }) => name).join()); // → alice
 * await ca.close();
 * ```
 */
export async function openAuthority(where: LocalCa | RemoteCa): Promise<OpenCa> {
  if ("token" in where && claimedRole(where.token.trim()) === "registrar") {
    // The CA would refuse too, but only after it had seen the names.
    throw new BadInput({ message: "a registrar's token is for openRegistrar" });
  }
  const { value: ca, close } = await acquire(scopedAuthority(where), where);
  const run = <A, E>(effect: Effect.Effect<A, E, Crypto>): Promise<A> =>
    Effect.runPromise(logged(onNode(effect), where));
  const enrol: OpenCa["enrol"] = async (enrollee, terms) =>
    (await run(provision(ca, [enrollee], { ...terms, unsafe: where.unsafe })))[0];
  return {
    effect: ca,
    close,
    status: () => run(ca.status),
    enrol,
    enroll: enrol,
    invite: async (invitee, terms) =>
      (await run(inviteAddressed(ca, [invitee], { ...terms, onlyNew: false, dryRun: false })))[0]
        .invitation ?? "",
    inviteAll: (invitees, options) => run(inviteAddressed(ca, invitees, options)),
    confirmInvitations: (names) => run(ca.confirmInvitations(names)),
    withdraw: (names, options) => run(ca.withdraw(names, options)),
    clients: (query) => run(ca.clients(query)),
    grant: (application) => run(ca.grant(application, maxGrantLength(MAX_PSEUDONYMS))),
    revoke: (...names) => run(ca.revoke(names)),
    revokeAll: (targets, options) => run(ca.revokeAll(targets, options)),
    revokePseudonyms: (pseudonyms, options) => run(ca.revokePseudonyms(pseudonyms, options)),
    configure: (change) => run(ca.configure(change)),
    publish: (after) => run(ca.publish(after)),
    rollover: (options) => run(rollOver(ca, options?.to)),
    rotate: () => run(ca.rotate),
    trace: (pseudonym) => run(ca.trace(pseudonym)),
    issueToken: async (terms) => Redacted.value((await run(ca.tokens.issue(terms))).token),
    withdrawToken: (name) => run(ca.tokens.withdraw(name)),
    tokens: () => run(ca.tokens.list),
    log: (limit = 100) => run(ca.log(limit)),
    exportList: async (path) => void (await run(exportList(ca, path))),
  };
}

/**
 * Creates a CA in a directory, and opens it. Its public key is `ca.pub` there.
 *
 * @example
 * ```ts
 * import { createAuthority } from "lara-auth/authority";
 *
 * const ca = await createAuthority({ dir: "new-ca", quota: 20_000 });
 * const invitation = await ca.invite({ name: "bob" }, { caUrl: "https://ca.example" });
 * console.log(invitation.split(".")[0]); // → lara-invitation-v2
 * await ca.close();
 * ```
 */
export async function createAuthority(options: LocalCa & SettingsInput): Promise<OpenCa> {
  await Effect.runPromise(onNode(createDirectory(options.dir, options)));
  return openAuthority(options);
}
