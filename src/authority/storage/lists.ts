// Signed lists in the database: a row for every header ever signed, and the bodies of the last few.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { fromBase64Url, toBase64Url, toHex } from "../../base/bytes.ts";
import { Unavailable } from "../../base/errors.ts";
import { Crypto } from "../../crypto/crypto.ts";
import { verifyHeader } from "../../list/header.ts";
import { preamble } from "../../list/list.ts";
import { breathe } from "../../platform/cooperate.ts";
import type { DraftPlan } from "../../protocol/draft.ts";
import type { AuthorityError, ListStatus } from "../administration.ts";
import { Database } from "./database.ts";
import { readHead, readTrust, timestamp } from "./registry.ts";

/** Records a signed header, and so burns its seed. Run it in the transaction that allowed the signature. */
export const recordList = Effect.fnUntraced(function* (
  sequence: number,
  header: Uint8Array,
  { seed, tokens }: DraftPlan,
  padding: number,
) {
  const { sql } = yield* Database;
  yield* sql`INSERT INTO lists
    VALUES (${sequence}, ${toHex(seed)}, ${toBase64Url(header)}, ${tokens}, ${padding}, ${yield* timestamp()})`;
});

/** Stores a body, a piece at a time so that other orders get their turn. Nobody reads it until `Publish`. */
export const storeBody = Effect.fnUntraced(function* (sequence: number, chunks: Iterable<Uint8Array>) {
  const { sql, run, transaction } = yield* Database;
  // The current list stays for downloads in progress.
  const { published } = yield* run(readHead);
  yield* transaction(sql`DELETE FROM list_parts WHERE sequence < ${published.sequence}`);
  let part = 0;
  for (const chunk of chunks) {
    // A copy, since some drivers take the whole buffer behind a view.
    yield* transaction(sql`INSERT INTO list_parts VALUES (${sequence}, ${part++}, ${chunk.slice()})`);
    yield* breathe;
  }
});

/** The header and status of a signed list. */
export const readList = Effect.fnUntraced(function* (sequence: number) {
  const { sql, run } = yield* Database;
  const [row] = yield* run(sql<{ header: string; tokens: number; padding: number; signed_at: string }>`
    SELECT * FROM lists WHERE sequence = ${sequence}`);
  const bytes = fromBase64Url(row?.header ?? "") ?? new Uint8Array(0);
  const header = yield* Effect.fromResult(verifyHeader(yield* Crypto, yield* run(readTrust), bytes));
  const status: ListStatus = {
    sequence,
    epoch: header.epoch,
    tokens: row.tokens,
    padding: row.padding,
    bytes: preamble(bytes).length + header.bodyLength,
    signedAt: row.signed_at,
  };
  return { header, status };
});

/** The file of a published list. */
export const streamList = (sequence: number): Stream.Stream<Uint8Array, AuthorityError, Crypto | Database> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const { sql, run } = yield* Database;
      const { header } = yield* readList(sequence);
      const nextPart = Effect.fnUntraced(function* ({ part, left }: { part: number; left: number }) {
        if (left <= 0) return undefined;
        yield* breathe;
        const [row] = yield* run(sql<{ data: ArrayBuffer }>`
          SELECT data FROM list_parts WHERE sequence = ${sequence} AND part = ${part}`);
        if (!row)
          return yield* new Unavailable({ message: `list ${sequence} was replaced while it was read` });
        const data = new Uint8Array(row.data);
        return [data, { part: part + 1, left: left - data.length }] as const;
      });
      const body = Stream.unfold({ part: 0, left: header.bodyLength }, nextPart);
      return Stream.concat(Stream.succeed(preamble(header.bytes)), body);
    }),
  );
