import { userInfo } from "node:os";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { orUndefined } from "../../base/errors.ts";
import type { Action } from "../administration.ts";
import { Database } from "./database.ts";
import { timestamp } from "./registry.ts";

/** Who is giving orders. By default, the user that this process runs as. */
export const Actor = Context.Reference<string>("lara-auth/Actor", {
  defaultValue: () => `local:${orUndefined(() => userInfo().username) ?? process.getuid?.()}`,
});

/** Logs an action. Run it in the action's own transaction, so that neither happens without the other. */
export const logAction = Effect.fnUntraced(function* (action: string, detail: string) {
  const { sql } = yield* Database;
  yield* sql`INSERT INTO actions
    SELECT COALESCE(MAX(id), 0) + 1, ${yield* timestamp()}, ${yield* Actor}, ${action}, ${detail} FROM actions`;
});

/** The last `limit` actions, oldest first. */
export const readActions = Effect.fnUntraced(function* (limit: number) {
  const { sql } = yield* Database;
  const rows =
    yield* sql<Action>`SELECT at, actor, action, detail FROM actions ORDER BY id DESC LIMIT ${limit}`;
  return rows.map(({ at, actor, action, detail }) => ({ at, actor, action, detail })).reverse();
});
