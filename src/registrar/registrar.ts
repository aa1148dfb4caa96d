// A registrar takes orders by name and gives them to the CA by handle. It alone knows who a handle is,
// and the CA alone knows which handle a pseudonym is.
import * as Effect from "effect/Effect";
import type {
  Administration,
  AuthorityError,
  Invited,
  RosterEntry,
  RosterQuery,
} from "../authority/administration.ts";
import { HANDLE } from "../authority/membership/roles.ts";
import { BadInput } from "../base/errors.ts";
import { keyOf, type Name, parseName } from "../protocol/name.ts";
import { barred } from "../protocol/registry.ts";
import { inBatches, type Member, type Store } from "./store.ts";

/** The orders that name members. A CA takes them, and so does a registrar. */
export type Membership = Pick<
  Administration,
  "inviteAll" | "confirmInvitations" | "withdraw" | "revokeAll" | "clients"
>;

const MAX_PAGE = 10_000;

/** The order of a file, or of the alphabet, would tell the CA who is who. That of the handles says nothing. */
const handlesOf = (members: readonly Member[]): string[] => members.map(({ handle }) => handle).sort();

/** The registrar that keeps its names in `store`. Its roster is in the order of the handles. */
export function makeRegistrar(store: Store, ca: Membership): Membership {
  const membersOf = Effect.fnUntraced(function* (typed: readonly string[]) {
    const names = yield* Effect.forEach(typed, (name) => Effect.fromResult(parseName(name)));
    const members = names.map((name) => ({ name, handle: store.handleOf(name) }));
    const known = new Map((yield* store.find(handlesOf(members))).map((member) => [member.handle, member]));
    return members.map((member): Member => known.get(member.handle) ?? member);
  });

  /** Gives an order about `members`, and puts their names back into its refusal. */
  const about = <A>(members: readonly Member[], order: Effect.Effect<A, AuthorityError>) =>
    Effect.mapError(order, (error) => {
      const names = new Map(members.map(({ handle, name }) => [handle, name]));
      return Object.assign(error, {
        message: error.message.replace(HANDLE, (handle) => names.get(handle) ?? handle),
      });
    });

  const byHandle = <A extends { readonly name: string }>(answers: readonly A[]): Map<string, A> =>
    new Map(answers.map((answer) => [answer.name, answer]));

  /** What the CA says of some members, with what we know that it does not say. */
  const rosterOf = Effect.fnUntraced(function* (members: readonly Member[]) {
    const names = new Map(members.map(({ handle, name }) => [handle, name]));
    const pages = yield* Effect.forEach(inBatches([...names.keys()].sort(), MAX_PAGE), (some) =>
      ca.clients({ names: some, limit: some.length }),
    );
    const clients = pages.flatMap((page) => page.clients);
    const revoked = yield* store.revokedAmong(
      clients.flatMap(({ name, wallets }) => [name, ...wallets.map(({ id }) => id)]),
    );
    return clients.map((client): RosterEntry => {
      const gone = revoked.has(client.name);
      return {
        ...client,
        name: names.get(client.name) ?? client.name,
        state: gone ? "revoked" : client.state,
        wallets: client.wallets.map((one) => ({
          ...one,
          revoked: one.revoked || gone || revoked.has(one.id),
        })),
      };
    });
  });

  return {
    inviteAll: Effect.fnUntraced(function* (invitees, options = {}) {
      const members = yield* membersOf(invitees.map(({ name }) => name));
      const revoked = yield* store.revokedAmong(handlesOf(members));
      const refused = members.find(({ handle }) => revoked.has(handle));
      if (refused && !options.onlyNew) return yield* barred(refused.name as Name);

      // On the disk before the CA hears of them, so that every handle it has can be named.
      if (!options.dryRun) yield* store.add(members);
      const unnamed = members
        .map(({ handle }, i) => ({ name: handle, pseudonyms: invitees[i].pseudonyms }))
        .filter(({ name }) => !revoked.has(name))
        .sort((a, b) => (a.name < b.name ? -1 : 1));
      const made = byHandle(
        unnamed.length === 0 ? [] : yield* about(members, ca.inviteAll(unnamed, options)),
      );
      return members.map(
        ({ name, handle }): Invited => ({ outcome: "skipped", was: "revoked", ...made.get(handle), name }),
      );
    }),

    confirmInvitations: (names) =>
      Effect.flatMap(membersOf(names), (members) =>
        about(members, ca.confirmInvitations(handlesOf(members))),
      ),

    withdraw: Effect.fnUntraced(function* (names, options) {
      const members = yield* membersOf(names);
      const done = byHandle(yield* about(members, ca.withdraw(handlesOf(members), options)));
      return members.map(({ name, handle }) => ({ name, withdrawn: done.get(handle)?.withdrawn ?? false }));
    }),

    revokeAll: Effect.fnUntraced(function* ({ names = [], wallets = [] }, options = {}) {
      // A name given here by a slip must not reach the CA.
      if (!wallets.every((id) => /^[0-9a-f]{16}$/i.test(id.trim())))
        return yield* new BadInput({
          message: "a wallet's id is 16 hexadecimal digits, as the roster shows it",
        });
      const members = yield* membersOf(names);
      const order = ca.revokeAll({ names: handlesOf(members), wallets: wallets.toSorted() }, options);
      const { revoked, list } = yield* about(members, order);
      const owners = yield* store.find(revoked.map(({ name }) => name));
      const named = new Map([...members, ...owners].map(({ handle, name }) => [handle, name]));
      const ids = revoked.map(({ name, wallet }) => wallet ?? name);
      const before = yield* store.revokedAmong(ids);
      // After a crash just here the member is revoked but not listed so, until the order is given again.
      if (!options.dryRun) yield* Effect.andThen(store.add(members), store.markRevoked(ids));
      return {
        revoked: revoked.map((one, i) => ({
          ...one,
          name: named.get(one.name) ?? one.name,
          already: before.has(ids[i]),
        })),
        ...(list && { list }),
      };
    }),

    clients: Effect.fnUntraced(function* ({
      names,
      states,
      contains = "",
      after = "",
      limit = 100,
    }: RosterQuery = {}) {
      if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE) {
        return yield* new BadInput({ message: `\`limit\` is a whole number from 1 to ${MAX_PAGE}` });
      }
      // We filter after asking: which handles we asked about must not depend on their names.
      const wanted = ({ name, state }: RosterEntry): boolean =>
        keyOf(name as Name).includes(keyOf(contains as Name)) && (!states?.length || states.includes(state));
      const chosen = names && (yield* membersOf(names)).filter(({ handle }) => handle > after);
      const size = states?.length || contains ? MAX_PAGE : limit + 1;
      const found: RosterEntry[] = [];
      for (let from: string | undefined = after; from !== undefined && found.length <= limit; ) {
        const members: readonly Member[] = chosen ?? (yield* store.page(from, size));
        found.push(...(yield* rosterOf(members)).filter(wanted));
        from = chosen || members.length < size ? undefined : members[size - 1].handle;
      }
      const more = found.length > limit && { next: store.handleOf(found[limit - 1].name as Name) };
      return { clients: found.slice(0, limit), ...more };
    }),
  };
}
