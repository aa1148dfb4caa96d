// Signed lists in the database: a row for every header ever signed, and the bodies of the last few.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { fromBase64Url, toBase64Url, toHex } from "../../base/bytes.ts";
import { Unavailable } from "../../base/errors.ts";
import { Crypto } from "../../crypto/crypto.ts";
import { verifyHeader } from "../../list/header.ts";
import { layersNamed, preamble } from "../../list/list.ts";
import { seedsOf } from "../../list/tokens.ts";
import { breathe } from "../../platform/cooperate.ts";
import type { DraftPlan } from "../../protocol/draft.ts";
import type { AuthorityError, ListStatus } from "../administration.ts";
import { Database } from "./database.ts";
import { streamLayer } from "./layers.ts";
import { readHead, readTrust, timestamp } from "./registry.ts";

/** Records a signed header, and so burns its seed. Run it in the transaction that allowed the signature. */
export const recordList = Effect.fnUntraced(function* (
  sequence: number,
  header: Uint8Array,
  { seed, tokens }: Pick<DraftPlan, "seed" | "tokens">,
  padding: number,
) {
  const { sql } = yield* Database;
  yield* sql`INSERT INTO lists
    VALUES (${sequence}, ${toHex(seed)}, ${toBase64Url(header)}, ${tokens}, ${padding}, ${yield* timestamp()})`;
});

/** Drops the bodies of the lists before number `oldest`. */
export const dropBodies = Effect.fnUntraced(function* (oldest: number) {
  const { sql, run, transaction } = yield* Database;
  const old = yield* run(sql`SELECT 1 FROM list_parts WHERE sequence < ${oldest} LIMIT 1`);
  if (old.length > 0) yield* transaction(sql`DELETE FROM list_parts WHERE sequence < ${oldest}`);
});

/** Stores a body, a piece at a time so that other orders get their turn. Nobody reads it until `Publish`. */
export const storeBody = Effect.fnUntraced(function* (sequence: number, chunks: Iterable<Uint8Array>) {
  const { sql, run, transaction } = yield* Database;
  // The current list stays for downloads in progress.
  yield* dropBodies((yield* run(readHead)).published.sequence);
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

/** Like `readList`, but undefined if this CA signed no list of that number. */
export const findList = Effect.fnUntraced(function* (sequence: number) {
  const { sql, run } = yield* Database;
  if (sequence > (yield* run(readHead)).signed.sequence) return undefined;
  const rows = yield* run(sql`SELECT 1 FROM lists WHERE sequence = ${sequence}`);
  return rows.length === 0 ? undefined : yield* readList(sequence);
});

/** The file of a published list, less the layers whose roots, in hex, are in `omit`. */
export const streamList = (
  sequence: number,
  omit: readonly string[] = [],
): Stream.Stream<Uint8Array, AuthorityError, Crypto | Database> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const { sql, run } = yield* Database;
      const { header } = yield* readList(sequence);
      const start = Stream.succeed(preamble(header.bytes));
      if (header.shape.encoder === "layered") {
        // The top comes first, so that it is read before it is dropped, however long the bottom takes.
        const layers = layersNamed(header).map((layer, i) => ({ ...layer, seed: seedsOf(header)[i] }));
        const sent = layers.filter(({ root }) => !omit.includes(toHex(root)));
        return Stream.concat(start, Stream.flatMap(Stream.fromIterable(sent), streamLayer));
      }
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
      return Stream.concat(start, body);
    }),
  );
