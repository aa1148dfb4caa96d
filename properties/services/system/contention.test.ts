import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import type { Database } from "../../../src/authority/storage/database.ts";
import { openSqlite } from "../../../src/authority/storage/sqlite.ts";
import { tempDir } from "../../support/temp.ts";

test("a connection that has met another's lock still sees later commits, and can write", async () => {
  const connect = openSqlite(join(tempDir(), "shared.db"));
  const insert = ({ sql, transaction }: Database) => transaction(sql`INSERT INTO marks VALUES (1)`);
  const count = ({ sql, run }: Database) => Effect.map(run(sql`SELECT * FROM marks`), (rows) => rows.length);

  await Effect.gen(function* () {
    const [holder, waiter] = [yield* connect, yield* connect];
    yield* holder.transaction(holder.sql`CREATE TABLE marks (mark INTEGER)`);
    const refusal = yield* holder.transaction(Effect.flip(waiter.sql.withTransaction(Effect.void)));
    expect(refusal.reason._tag).toBe("LockTimeoutError");

    expect(yield* count(waiter)).toBe(0);
    yield* insert(holder);
    expect(yield* count(waiter)).toBe(1);
    yield* insert(waiter);
    expect(yield* count(holder)).toBe(2);
  }).pipe(Effect.scoped, Effect.runPromise);
});
