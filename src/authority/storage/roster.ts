// Questions about all clients at once. Each reads the `roster` index alone, at most once through.
import * as Effect from "effect/Effect";
import type { ClientState } from "../../protocol/registry.ts";
import { Database } from "./database.ts";
import { rosterOrder } from "./schema.ts";

/** Which clients to find. The text is as `keyOf` gives it. */
export interface Search {
  readonly states: readonly ClientState[] | undefined;
  readonly contains: string;
  readonly keys: readonly string[] | undefined;
  readonly after: string;
  readonly limit: number;
}

/** The keys of the first clients that a search finds. Its conditions are `stateOf`, in SQL. */
export const findClients = Effect.fnUntraced(function* (search: Search, epoch: number, now: string) {
  const { sql } = yield* Database;
  const { states, contains, keys, after, limit } = search;
  const order = sql.literal(rosterOrder(sql));
  const position = sql.literal(sql.onDialectOrElse({ pg: () => "strpos", orElse: () => "instr" }));
  const state = sql`CASE WHEN revoked_in IS NOT NULL THEN 'revoked'
    WHEN through > ${epoch} THEN 'enrolled' WHEN through = ${epoch} THEN 'due' WHEN through < ${epoch} THEN 'lapsed'
    WHEN expires IS NULL THEN 'uninvited' WHEN expires >= ${now} THEN 'invited' ELSE 'expired' END`;
  const conditions = [
    sql`${order} > ${after}`,
    ...(states ? [sql`${state} IN ${sql.in(states)}`] : []),
    ...(contains ? [sql`${position}(client, ${contains}) > 0`] : []),
    ...(keys ? [sql.in("client", keys)] : []),
  ];
  const rows = yield* sql<{ client: string }>`
    SELECT client FROM clients WHERE ${sql.and(conditions)} ORDER BY ${order} LIMIT ${limit}`.unprepared;
  return rows.map(({ client }) => client);
});

/** How many have ever enrolled or are revoked, how many are revoked, and how many open invitations there are. */
export const countClients = Effect.fnUntraced(function* (now: string) {
  const { sql } = yield* Database;
  const [{ clients, revoked, invited }] = yield* sql<Record<string, number | bigint>>`
    SELECT COUNT(*) FILTER (WHERE enrolments > 0 OR revoked_in IS NOT NULL) AS clients,
      COUNT(revoked_in) AS revoked,
      COUNT(*) FILTER (WHERE expires >= ${now} AND revoked_in IS NULL) AS invited
    FROM clients`;
  return { clients: Number(clients), revoked: Number(revoked), invited: Number(invited) };
});
