// Direct access to a CA's tables, on either database.
import * as Effect from "effect/Effect";
import { type AuthorityOptions, openDatabase } from "../../../src/authority/directory.ts";
import type { Database } from "../../../src/authority/storage/database.ts";
import { TABLES } from "../../../src/authority/storage/schema.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";

export const onDatabase = <A, E>(
  dir: string,
  options: AuthorityOptions,
  use: (database: Database) => Effect.Effect<A, E>,
): Promise<A> => Effect.runPromise(Effect.scoped(Effect.flatMap(openDatabase(dir, options), use)));

/** Every row of every table, in a form that is the same for both databases. */
export function dump(dir: string, options: AuthorityOptions): Promise<Record<string, string[]>> {
  const line = ({ data, ...row }: Record<string, unknown>) =>
    JSON.stringify({ ...row, data: data && toHex(nodeCrypto.sha256(new Uint8Array(data as ArrayBuffer))) });
  return onDatabase(dir, options, ({ sql, run }) => {
    const rowsOf = (table: string) =>
      Effect.map(run(sql`SELECT * FROM ${sql(table)}`), (rows) => rows.map(line).sort());
    return Effect.all(Object.fromEntries(Object.keys(TABLES).map((table) => [table, rowsOf(table)])));
  });
}

/** Records clients with `each` pseudonyms as revoked, without the cost of certifying any. No list is built. */
export const plantRevoked = (dir: string, options: AuthorityOptions, clients: number, each: number) =>
  onDatabase(dir, options, ({ sql, transaction }) =>
    transaction(
      Effect.gen(function* () {
        const [{ epoch, revision }] = yield* sql<{ epoch: number; revision: number }>`
          UPDATE authority SET revision = revision + 1, largest = CASE WHEN largest < ${each} THEN ${each} ELSE largest END
          RETURNING epoch, revision`;
        for (let index = 0; index < clients; index++) {
          const id = (revision * 2 ** 32 + index).toString(16).padStart(16, "0");
          yield* sql`INSERT INTO clients (client, name, revoked_in) VALUES (${id}, ${id}, ${revision})`;
          yield* sql`INSERT INTO batches VALUES (${id}, ${id}, ${epoch}, ${each})`;
        }
      }),
    ),
  );
