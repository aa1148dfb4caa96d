import { finish } from "../../../src/base/work.ts";
import { expectedDownload } from "../../../src/cli/sizing.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { byteLength } from "../../../src/list/filter.ts";
import { type HbfaShape, levelOf } from "../../../src/list/hbfa.ts";
import type { Experiment } from "../lab.ts";
import { randomEntries, sealed, shapeFor } from "../lists.ts";
import { elapsed, mean, median, type Row, repeat } from "../measure.ts";

/**
 * What more levels add to a build. Entries go into the largest level alone, as into a single filter, so
 * all the difference is in sealing: folding the levels and hashing them. No step of that depends on the
 * bits, so the filters hold few entries.
 */
export const hbfaOverhead: Experiment = async ({ sizes }) => {
  const entries = randomEntries(100_000);
  const rows: Row[] = [];
  for (const hashes of [5, 10]) {
    for (const tokens of [100, 10, 1].map((part) => sizes.largestTokens / part)) {
      async function seal(levels: number): Promise<number> {
        const shape = shapeFor(tokens, { encoder: "hbfa", rate: 1e-4, hashes, levels });
        const draft = encoders.hbfa.builder(nodeCrypto, shape);
        finish(draft.add(entries));
        return elapsed(() => finish(draft.seal()));
      }
      const single = median(await repeat(3, () => seal(1)));
      for (const levels of [2, 4, 8]) {
        const seconds = median(await repeat(tokens > 1e7 ? 1 : 3, () => seal(levels))) - single;
        rows.push({ hashes, tokens, levels, basis: "measured", seconds });
      }
    }
  }
  return rows;
};

const largestBytes = (shape: HbfaShape): number => byteLength(levelOf(shape, shape.levels - 1).bits);

/** The mean download of real audits, from a small list at its capacity. */
function download(shape: HbfaShape, tokens: number): number {
  const { layout, chunks } = sealed(shape, randomEntries(tokens));
  const list = finish(encoders.hbfa.open(nodeCrypto, layout, Buffer.concat([...chunks()])));
  const audit = (entry: Uint8Array): number => {
    let bytes = 0;
    for (let level = 0, verdict = "undecided"; verdict === "undecided"; level++) {
      const answer = list.answer(encoders.hbfa.query(layout, entry, level).bytes);
      verdict = encoders.hbfa.check(nodeCrypto, layout, entry, level, answer);
      bytes += answer.length;
    }
    return bytes;
  };
  return mean(Array.from({ length: 2000 }, () => audit(randomEntries(1))));
}

/** A good client's download as a share of the largest level, which is the same at any size. */
export const hbfaTransfer: Experiment = async () => {
  const rows: Row[] = [];
  for (const rate of [1e-3, 1e-4, 1e-5]) {
    for (const factor of [2, 3, 4]) {
      for (let levels = 1; levels <= 6; levels++) {
        const plan = (tokens: number) =>
          shapeFor(tokens, { encoder: "hbfa", rate, hashes: 5, levels, factor }) as HbfaShape;
        const [large, small] = [plan(1e8), plan(5000)];
        const point = { rate, factor, levels };
        rows.push({ ...point, basis: "computed", share: expectedDownload(large, 1e8) / largestBytes(large) });
        if (levels !== 4) continue;
        rows.push({ ...point, basis: "measured", share: download(small, 5000) / largestBytes(small) });
      }
    }
  }
  return rows;
};
