import * as Effect from "effect/Effect";
import { Database } from "./database.ts";
import { copyTables } from "./schema.ts";
import { openSqlite } from "./sqlite.ts";

/** Writes a consistent state of the database to an empty SQLite file, without holding up its writers. */
export const snapshot = Effect.fnUntraced(function* (path: string) {
  const { sql, run } = yield* Database;
  if (sql.onDialectOrElse({ pg: () => false, orElse: () => true }))
    return yield* run(sql`VACUUM INTO ${path}`);
  const file = (yield* openSqlite(path)).sql;
  const frozen = sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY`;
  return yield* run(sql.withTransaction(Effect.andThen(frozen, file.withTransaction(copyTables(sql, file)))));
}, Effect.scoped);
