// L6. Under `compact` a listed token adds one to its own bucket, so a query hints at its verdict.
import { randomBytes } from "node:crypto";
import { concat, toHex } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { compact } from "../../src/list/compact.ts";
import { DEFAULT_LIST_SETTINGS } from "../../src/list/encoders.ts";
import { ENTRY_LENGTH } from "../../src/list/entry.ts";
import { pathLength } from "../../src/list/merkle.ts";
import { DEFAULT_RESTARTS } from "../../src/protocol/client.ts";
import { describe, exceeds, fallsShort, type Score, scoreOf } from "../games/statistics.ts";
import { at, openStage, showing, stale } from "../rig/stage.ts";
import { inWorld, type Setup } from "../rig/world.ts";
import { type Check, inTurn, range } from "../row.ts";

/** The mean entries to a bucket: a list that is a quarter full. */
const LOAD = 8;
const BUCKETS = 4096;

/** How far a measured advantage may lie from the predicted one, beyond sampling error. */
const TOLERANCE = 0.01;

/** The queries of one attempt at a verifier that answers none of them, and calls each stale. */
const drawn = (setup: Setup, restarts: number): Promise<string[]> =>
  inWorld(setup, async (world) => {
    const list = await world.list();
    const { exchanges } = await (await openStage(world)).visit(
      await world.enrol("alice", 8, { restarts }),
      (seen) => (seen.step === "audit" ? stale(seen) : showing(list)(seen)),
    );
    return at("audit", exchanges).map(({ message }) => toHex(message));
  });

/**
 * The best advantage from q queries. Their buckets hold a Poisson number of entries in all, with mean q·LOAD,
 * and q more if the client is listed. The two laws differ by the mass of the q likeliest counts.
 */
function predicted(queries: number): number {
  const mean = queries * LOAD;
  const masses = [Math.exp(-mean)];
  for (let count = 1; count < 2 * mean; count++) masses.push((masses[count - 1] * mean) / count);
  return masses
    .sort((a, b) => b - a)
    .slice(0, queries)
    .reduce((a, b) => a + b);
}

/** Guesses from the lengths of the answers. Tokens are pseudorandom, so random entries stand in for them. */
function measured(queries: number): Score {
  const shape = compact.plan(32 * BUCKETS, DEFAULT_LIST_SETTINGS);
  const [listed, unlisted] = range(2).map(() => randomBytes(ENTRY_LENGTH * LOAD * BUCKETS));
  const builder = compact.builder(nodeCrypto, shape);
  finish(builder.add(listed));
  const { layout, chunks } = finish(builder.seal());
  const list = finish(compact.open(nodeCrypto, layout, concat(...chunks())));

  const lengths = new Map<number, number>();
  function lengthFor(entries: Uint8Array, i: number): number {
    const { bytes } = compact.query(layout, entries.subarray(ENTRY_LENGTH * i, ENTRY_LENGTH * (i + 1)), 0);
    const bucket = Buffer.from(bytes).readUInt32BE();
    const length = lengths.get(bucket) ?? list.answer(bytes).length - pathLength(bucket, BUCKETS);
    lengths.set(bucket, length);
    return length;
  }
  const [fuller, others] = [listed, unlisted].map((entries) =>
    range(Math.floor((LOAD * BUCKETS) / queries)).map((attempt) =>
      range(queries).reduce((sum, i) => sum + lengthFor(entries, queries * attempt + i), 0),
    ),
  );
  // Halfway between mean buckets and those with an entry more.
  const threshold = queries * (layout.bodyLength / BUCKETS - 2) * (1 + 0.5 / LOAD);
  return scoreOf([...fuller.map((sum) => sum > threshold), ...others.map((sum) => sum <= threshold)]);
}

/** Fails if the hint is stronger or weaker than predicted, or if a remedy does not do what is said of it. */
export const fullerBuckets: Check = {
  id: "L6",
  title: "A verifier guesses a verdict from how full the buckets are",
  async run() {
    const runs = await inTurn([DEFAULT_RESTARTS, 0], async (restarts) => {
      const queries = (await drawn(DEFAULT_LIST_SETTINGS, restarts)).length;
      const [score, expected] = [measured(queries), predicted(queries)];
      return {
        holds:
          queries === restarts + 1 &&
          !fallsShort(score, expected - TOLERANCE) &&
          !exceeds(score, expected + TOLERANCE),
        detail: `restarts ${restarts}: advantage ${describe(score)}, predicted ${expected.toFixed(2)}`,
      };
    });
    const alike = new Set(await drawn({ encoder: "bloom" }, DEFAULT_RESTARTS)).size === 1;
    return {
      passed: alike && runs.every(({ holds }) => holds),
      detail: [
        ...runs.map(({ detail }) => detail),
        `bloom's queries ${alike ? "are all alike" : "differ"}`,
      ].join("; "),
    };
  },
};
