import * as Effect from "effect/Effect";
import * as Order from "effect/Order";
import { BadInput, quote } from "../../base/errors.ts";
import { keyOf, type Name } from "../../protocol/name.ts";
import { CLIENT_STATES, type Client, lastEpochOf, stateOf } from "../../protocol/registry.ts";
import type { RosterEntry, RosterPage, RosterQuery, RosterWallet } from "../administration.ts";
import { loadClients } from "../storage/clients.ts";
import { Database } from "../storage/database.ts";
import { readHead, timestamp } from "../storage/registry.ts";
import { findClients } from "../storage/roster.ts";
import { namesOf } from "./orders.ts";

/** The most clients on a page, and the most names in a query. */
const MAX_PAGE = 10_000;

/** No key is longer, though lower case may lengthen a name. */
const MAX_TEXT = 1000;

function faultOf({ states, names, contains = "", after = "", limit = 1 }: RosterQuery): string | undefined {
  const strange = states?.find((state) => !CLIENT_STATES.includes(state));
  if (strange !== undefined) return `${quote(strange)} is not a state; they are ${CLIENT_STATES.join(", ")}`;
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE)
    return `a page has from 1 to ${MAX_PAGE} clients`;
  if (names && names.length > MAX_PAGE) return `at most ${MAX_PAGE} names can be looked up at once`;
  if ([contains, after].some((text) => text.length > MAX_TEXT || text.includes("\0")))
    return "no name is that long, or has a zero byte";
  return undefined;
}

const walletsOf = (client: Client, epoch: number): RosterWallet[] =>
  client.wallets
    .toSorted((a, b) => Order.String(`${a.since ?? ""} ${a.id}`, `${b.since ?? ""} ${b.id}`))
    .map(({ id, since, pseudonyms, capped, revokedIn }) => ({
      id,
      since: since ?? null,
      through: lastEpochOf(client, id) >= epoch ? lastEpochOf(client, id) : null,
      cap: capped ? pseudonyms : null,
      revoked: client._tag === "Revoked" || revokedIn !== undefined,
    }));

/** A page of the roster. */
export const roster = Effect.fnUntraced(function* (query: RosterQuery) {
  const message = faultOf(query);
  if (message !== undefined) return yield* new BadInput({ message });
  const { states, names, contains = "", after = "", limit = 100 } = query;
  if (states?.length === 0 || names?.length === 0) return { clients: [] } satisfies RosterPage;

  const { run } = yield* Database;
  const search = {
    states: states && [...new Set(states)],
    contains: keyOf(contains.replace(/\s+/g, " ") as Name),
    keys: names && (yield* namesOf(names)).map(keyOf),
    after: keyOf(after as Name),
    // One more tells whether there is another page.
    limit: limit + 1,
  };
  const [{ epoch }, now] = [yield* run(readHead), yield* timestamp()];
  const keys = yield* run(findClients(search, epoch, now));
  const found = yield* run(loadClients(keys.slice(0, limit)));
  const clients = [...found.values()].map(
    (client): RosterEntry => ({
      name: client.name,
      state: stateOf(client, epoch, now),
      expires: client.invitation?.expires ?? null,
      wallets: walletsOf(client, epoch),
    }),
  );
  return { clients, ...(keys.length > limit && { next: keys[limit - 1] }) } satisfies RosterPage;
});
