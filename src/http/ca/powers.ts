// What each role may ask, and what it is told. Both are lists of what is allowed, so a new route or a new
// field is the administrator's alone until it is named here.
//
// A registrar knows names, so it must not learn which handle a moderator revoked. A moderator knows what
// each pseudonym did, so it must not learn whose it is, nor that two are one client's.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import type {
  Administration,
  AuthorityError,
  ListStatus,
  RosterEntry,
} from "../../authority/administration.ts";
import { isHandle, type Role, type TokenTerms } from "../../authority/membership/roles.ts";
import { BadInput } from "../../base/errors.ts";
import type { ClientState } from "../../protocol/registry.ts";

/** The token that came with this request, if it is a good one. */
export const Bearer = Context.Reference<TokenTerms | undefined>("lara-auth/Bearer", {
  defaultValue: () => undefined,
});

const ROUTES: Readonly<Record<Exclude<Role, "administrator">, readonly string[]>> = {
  registrar: ["invitations", "invitations/confirm", "withdraw", "revocations", "clients"],
  moderator: ["revoke-pseudonyms"],
};

/** Whether a role may use a route. */
export const mayUse = (role: Role, path: string): boolean =>
  role === "administrator" || ROUTES[role].some((route) => path === `/admin/${route}`);

const refuse = (message: string): Effect.Effect<never, BadInput> => Effect.fail(new BadInput({ message }));

/** Handles cannot be guessed, so a registrar reaches its own members and nobody else. */
const onlyHandles = (names: readonly string[] | undefined): Effect.Effect<void, BadInput> =>
  names?.every(isHandle)
    ? Effect.void
    : refuse("a registrar's token acts only on handles that it gives; pass `registrar`");

/** What anyone can see of a list. Its counts would show whether a revocation added anything. */
const publicPart = ({ sequence, epoch, bytes, signedAt }: ListStatus): ListStatus => ({
  ...{ sequence, epoch, bytes, signedAt },
  ...{ tokens: 0, padding: 0 },
});

/**
 * A revoked member stops renewing, so whoever has had a wallet is just "enrolled". The time of an enrolment
 * could be matched with that of a first message.
 */
function asRegistrarSees({ name, expires, wallets }: RosterEntry, now: string): RosterEntry {
  const waiting = expires === null ? "uninvited" : expires >= now ? "invited" : "expired";
  return {
    name,
    state: wallets.length > 0 ? "enrolled" : waiting,
    expires: wallets.length > 0 ? null : expires,
    wallets: wallets.map(({ id }) => ({ id, since: null, through: null, cap: null, revoked: false })),
  };
}

const BEFORE_ENROLMENT: ReadonlyArray<ClientState | "new"> = ["new", "invited", "expired", "uninvited"];

const forRegistrar = (ca: Administration, { pseudonyms }: TokenTerms): Administration => ({
  ...ca,

  inviteAll: Effect.fnUntraced(function* (
    invitees,
    { days, again, capped, onlyNew, dryRun, provisional } = {},
  ) {
    yield* onlyHandles(invitees.map(({ name }) => name));
    // With a wallet of its own under a member's handle, a registrar could see when that member is revoked.
    if (again) return yield* refuse("only the CA's operator can allow a member another wallet");
    // A member with an unusual number of pseudonyms would stand out in a list's growth, and to the CA.
    if (capped || invitees.some((invitee) => (invitee.pseudonyms ?? pseudonyms) !== pseudonyms)) {
      return yield* refuse(
        `all invitations of this registrar's token are alike: ${pseudonyms} pseudonyms, no cap`,
      );
    }
    const alike = invitees.map(({ name }) => ({ name, pseudonyms }));
    const made = yield* ca.inviteAll(alike, { days, onlyNew, dryRun, provisional, blind: true });
    return made.map(({ name, outcome, was, invitation }) => ({
      ...{ name, outcome, was: BEFORE_ENROLMENT.includes(was) ? was : "enrolled" },
      ...(invitation && { invitation }),
    }));
  }),

  confirmInvitations: (names) => Effect.andThen(onlyHandles(names), ca.confirmInvitations(names)),
  // The operator can invite a member again only if she is not revoked, so such an invitation is out of reach.
  withdraw: Effect.fnUntraced(function* (names, options) {
    yield* onlyHandles(names);
    const seen = yield* ca.inviteAll(
      [...new Set(names)].map((name) => ({ name })),
      { onlyNew: true, dryRun: true, blind: true },
    );
    const waiting = seen.filter(({ was }) => BEFORE_ENROLMENT.includes(was)).map(({ name }) => name);
    const done = waiting.length > 0 ? yield* ca.withdraw(waiting, options) : [];
    const gone = new Set(done.filter(({ withdrawn }) => withdrawn).map(({ name }) => name));
    return names.map((name) => ({ name, withdrawn: gone.has(name) }));
  }),

  revokeAll: Effect.fnUntraced(function* ({ names = [], wallets = [] }, { dryRun } = {}) {
    yield* onlyHandles(names);
    const { revoked } = yield* ca.revokeAll({ names, wallets }, { dryRun: true, blind: true });
    yield* onlyHandles(revoked.map(({ name }) => name));
    const { list } = dryRun ? {} : yield* ca.revokeAll({ names, wallets }, { blind: true });
    return {
      revoked: revoked.map(({ name, wallet }) => ({ name, ...(wallet && { wallet }), already: false })),
      ...(list && { list: publicPart(list) }),
    };
  }),

  clients: Effect.fnUntraced(function* ({ names, states, contains, after } = {}) {
    yield* onlyHandles(names);
    if (states || contains || after) return yield* refuse("a registrar filters its members itself");
    const { clients } = yield* ca.clients({ names, limit: Math.max(1, names?.length ?? 0) });
    const now = new Date().toISOString();
    return { clients: clients.map((client) => asRegistrarSees(client, now)) };
  }),
});

const forModerator = (ca: Administration): Administration => ({
  ...ca,
  revokePseudonyms: (pseudonyms, options) =>
    Effect.map(ca.revokePseudonyms(pseudonyms, options), ({ list }) =>
      list ? { list: publicPart(list) } : {},
    ),
});

/** A CA that answers as the role of each request's token allows. Only routes that pass `mayUse` may call it. */
export function byRole(ca: Administration): Administration {
  const as = <A>(order: (view: Administration) => Effect.Effect<A, AuthorityError>) =>
    Bearer.use((bearer) => {
      if (bearer?.role === "registrar") return order(forRegistrar(ca, bearer));
      return order(bearer?.role === "moderator" ? forModerator(ca) : ca);
    });
  return {
    ...ca,
    inviteAll: (...order) => as((view) => view.inviteAll(...order)),
    confirmInvitations: (...order) => as((view) => view.confirmInvitations(...order)),
    withdraw: (...order) => as((view) => view.withdraw(...order)),
    revokeAll: (...order) => as((view) => view.revokeAll(...order)),
    clients: (...order) => as((view) => view.clients(...order)),
    revokePseudonyms: (...order) => as((view) => view.revokePseudonyms(...order)),
  };
}
