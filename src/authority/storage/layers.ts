// The final layers of `layered` lists. They are public, so unlike drafts they outlive the process that made them.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { fromBase64Url, toBase64Url, toHex } from "../../base/bytes.ts";
import { Unavailable } from "../../base/errors.ts";
import { slices } from "../../base/work.ts";
import { Crypto } from "../../crypto/crypto.ts";
import { CHUNK_LENGTH } from "../../list/encoder.ts";
import { type Notice, readNotice } from "../../list/notice.ts";
import { ribbonLength } from "../../list/ribbon.ts";
import { awaitTurn, breathe } from "../../platform/cooperate.ts";
import { baseOf, type LayerPlan, mayYetServe } from "../../protocol/layers.ts";
import { Database } from "./database.ts";
import { readHead, readTrust, timestamp } from "./registry.ts";

/** A signed layer. */
export interface FinalLayer extends LayerPlan, Notice {
  /** Its notice's bytes. */
  readonly notice: Uint8Array;
  /** The last list that names it, or 0. */
  readonly named: number;
  /** `signed` until its body is whole, then `stored` while verifiers fetch it, then `ripe`. */
  readonly state: "signed" | "stored" | "ripe";
}

type LayerRow = Omit<LayerPlan, "seed"> & { notice: string; named: number; ripe_at: string | null };

/** Every layer that has not been dropped. There are only a few. */
export const readLayers = Effect.gen(function* () {
  const { sql } = yield* Database;
  const rows = yield* sql<LayerRow>`SELECT * FROM layers ORDER BY seed`;
  if (rows.length === 0) return [];
  const [crypto, trust, now] = [yield* Crypto, yield* readTrust, yield* timestamp()];
  return yield* Effect.forEach(rows, ({ ripe_at: ripeAt, ...row }) => {
    const notice = fromBase64Url(row.notice) ?? new Uint8Array(0);
    const state = ripeAt === null ? "signed" : ripeAt <= now ? "ripe" : "stored";
    return Effect.map(
      Effect.fromResult(readNotice(crypto, trust, notice)),
      (signed): FinalLayer => ({ ...row, ...signed, notice, state }),
    );
  });
});

/** Records a signed layer. Run it in the transaction that burns its seed. */
export const recordLayer = ({ seed, epoch, level, since, revision, tokens }: LayerPlan, notice: Uint8Array) =>
  Database.use(({ sql }) => {
    const row = {
      seed: toHex(seed),
      epoch,
      level,
      since,
      revision,
      tokens,
      notice: toBase64Url(notice),
      named: 0,
    };
    return sql`INSERT INTO layers ${sql.insert(row)}`;
  });

/** Keeps layers for the list that names them. Run it in the transaction that signs the list. */
export const nameLayers = (layers: readonly LayerPlan[], sequence: number) =>
  Database.use(
    ({ sql }) =>
      sql`UPDATE layers SET named = ${sequence} WHERE seed IN ${sql.in(layers.map(({ seed }) => toHex(seed)))}`,
  );

/** Stores a layer's body, a piece at a time so that orders get their turn. */
export const storeLayer = Effect.fnUntraced(function* ({ seed }: LayerPlan, body: Uint8Array) {
  const { sql, transaction } = yield* Database;
  let part = 0;
  for (const chunk of slices(body, CHUNK_LENGTH)) {
    yield* awaitTurn;
    // A copy, since some drivers take the whole buffer behind a view.
    yield* transaction(sql`INSERT INTO layer_parts VALUES (${toHex(seed)}, ${part++}, ${chunk.slice()})`);
    yield* breathe;
  }
});

/** Notes that a layer's body is whole, and that lists may rest on it after a while. Run it in a transaction. */
export const ripen = Effect.fnUntraced(function* ({ seed }: LayerPlan, milliseconds: number) {
  const { sql } = yield* Database;
  // With no wait, no process's clock may find it early.
  const at = milliseconds > 0 ? yield* timestamp(milliseconds) : "0";
  yield* sql`UPDATE layers SET ripe_at = ${at} WHERE seed = ${toHex(seed)}`;
});

/** Parts deleted in one transaction. */
const DELETED_AT_ONCE = 8;

/** Drops the layers that no list from number `oldest` on names, and that no later one could. */
export const dropLayers = Effect.fnUntraced(function* (oldest: number) {
  const { sql, run, transaction } = yield* Database;
  if ((yield* run(sql`SELECT 1 FROM layer_parts LIMIT 1`)).length === 0) return;
  yield* transaction(
    Effect.gen(function* () {
      const [{ epoch, settings }, layers] = [yield* readHead, yield* readLayers];
      const base = baseOf(
        layers.filter(({ state }) => state === "ripe"),
        epoch,
      );
      for (const layer of layers) {
        if (layer.named >= oldest || (settings.encoder === "layered" && mayYetServe(layer, base, epoch)))
          continue;
        yield* sql`DELETE FROM layers WHERE seed = ${toHex(layer.seed)}`;
      }
    }),
  );
  const orphans = yield* run(sql<{ seed: string; first: number; last: number }>`
    SELECT seed, MIN(part) AS first, MAX(part) AS last FROM layer_parts
    WHERE seed NOT IN (SELECT seed FROM layers) GROUP BY seed`);
  for (const { seed, first, last } of orphans) {
    for (let part = first; part <= last; part += DELETED_AT_ONCE) {
      yield* breathe;
      yield* transaction(
        sql`DELETE FROM layer_parts WHERE seed = ${seed} AND part < ${part + DELETED_AT_ONCE}`,
      );
    }
  }
});

/** The body of a stored layer. */
export const streamLayer = (layer: Omit<Notice, "epoch">): Stream.Stream<Uint8Array, Unavailable, Database> =>
  Stream.unfold(
    0,
    Effect.fnUntraced(function* (part) {
      if (part * CHUNK_LENGTH >= ribbonLength(layer)) return undefined;
      const { sql, run } = yield* Database;
      yield* breathe;
      const [row] = yield* run(sql<{ data: ArrayBuffer }>`
        SELECT data FROM layer_parts WHERE seed = ${toHex(layer.seed)} AND part = ${part}`);
      if (!row) return yield* new Unavailable({ message: "a layer was replaced while it was read" });
      return [new Uint8Array(row.data), part + 1] as const;
    }),
  );
