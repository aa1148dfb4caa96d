import { userInfo } from "node:os";
import * as Arr from "effect/Array";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { orUndefined } from "../../base/errors.ts";
import type { Action } from "../administration.ts";
import { ROWS_AT_ONCE } from "./clients.ts";
import { Database } from "./database.ts";
import { timestamp } from "./registry.ts";

/** Who is giving orders. By default, the user that this process runs as. */
export const Actor = Context.Reference<string>("lara-auth/Actor", {
  defaultValue: () => `local:${orUndefined(() => userInfo().username) ?? process.getuid?.()}`,
});

/** Logs an action on each of many. Run it in the action's own transaction, so that neither happens alone. */
export const logActions = Effect.fnUntraced(function* (action: string, details: readonly string[]) {
  const { sql } = yield* Database;
  const [at, actor] = [yield* timestamp(), yield* Actor];
  const [{ last }] = yield* sql<{ last: number }>`SELECT COALESCE(MAX(id), 0) AS last FROM actions`;
  const rows = details.map((detail, i) => ({ id: last + 1 + i, at, actor, action, detail }));
  for (const some of Arr.chunksOf(rows, ROWS_AT_ONCE)) yield* sql`INSERT INTO actions ${sql.insert(some)}`;
});

/** Logs one action, likewise. */
export const logAction = (action: string, detail: string) => logActions(action, [detail]);

/** The last `limit` actions, oldest first. */
export const readActions = Effect.fnUntraced(function* (limit: number) {
  const { sql } = yield* Database;
  const rows =
    yield* sql<Action>`SELECT at, actor, action, detail FROM actions ORDER BY id DESC LIMIT ${limit}`;
  return rows.map(({ at, actor, action, detail }) => ({ at, actor, action, detail })).reverse();
});
