// Counts, not times: the tokens made and the bytes downloaded for each of 1,000 revocations, by the CA's own
// rules for sizing and merging. Each merge is taken to end before the next order.
import { encoders } from "../../../src/list/encoders.ts";
import { planLayer } from "../../../src/list/layer.ts";
import { NOTICE_LENGTH } from "../../../src/list/notice.ts";
import { blurFor, capacityFor } from "../../../src/list/padding.ts";
import { ribbonLength } from "../../../src/list/ribbon.ts";
import type { Roll } from "../../../src/protocol/draft.ts";
import {
  baseOf,
  extendLayer,
  type Footing,
  footingOn,
  type LayerPlan,
  layerCapacity,
  planLayerDraft,
  planList,
  pressure,
} from "../../../src/protocol/layers.ts";
import type { Experiment } from "../lab.ts";
import { shapeFor } from "../lists.ts";

const RATE = 1e-6;

/** No header of three layers is longer, with what precedes it in a file. */
const PREAMBLE = 10 + 302;

/** The means over `count` revocations, when `clients` with `pseudonyms` each are revoked already. */
export function countCosts(clients: number, pseudonyms: number, count: number) {
  const revoked = [{ wallet: "", first: 0, count: clients * pseudonyms, revision: 1 }];
  let roll: Roll = { epoch: 1, revision: 1, revoked, largestClient: pseudonyms };
  let stored: LayerPlan[] = [];
  let total = { tokens: 0, bytes: 0, compactTokens: 0, compactBytes: 0, bottomMerges: 0 };

  function make(footing: Footing): void {
    const [, layer] = extendLayer(planLayerDraft(roll, new Uint8Array(32), footing), roll) ?? [];
    if (!layer) throw new Error("a fresh layer could not be extended");
    stored = baseOf([...stored, layer], 1);
    total.tokens += layer.tokens;
    total.bytes += ribbonLength(planLayer(layerCapacity(layer.tokens, roll), RATE, layer.level));
    if (layer.level === 0) total.bottomMerges++;
  }

  make(footingOn([]));
  total = { ...total, tokens: 0, bytes: 0, bottomMerges: 0 };
  const blur = blurFor(pseudonyms);
  for (let revision = 2; revision < 2 + count; revision++) {
    revoked.push({ wallet: "", first: 0, count: pseudonyms, revision });
    roll = { ...roll, revision };
    make(footingOn(planList(stored, roll, true)));
    total.bytes += PREAMBLE;
    const [bottom, middle] = [0, 1].map((level) => pressure(stored, level, roll) >= 1);
    // A CA with standby lists has built the next middle by the time that a new bottom makes it useless.
    if (bottom && stored.length > 1) total.tokens += (revision - stored[0].revision) * pseudonyms;
    if (bottom || middle) {
      make(footingOn(stored.slice(0, bottom ? 0 : 1)));
      total.bytes += NOTICE_LENGTH;
    }

    const tokens = (clients + revision - 1) * pseudonyms;
    const shape = shapeFor(capacityFor(tokens, blur), { encoder: "compact", rate: RATE });
    total.compactTokens += tokens;
    total.compactBytes += encoders.compact.size(shape, tokens + blur / 2);
  }
  const { tokens, bytes, compactTokens, compactBytes, bottomMerges } = total;
  return {
    ...{
      tokensMade: tokens / count,
      compactTokensMade: compactTokens / count,
      tokensSaving: compactTokens / tokens,
    },
    ...{
      bytesSent: bytes / count,
      compactBytesSent: compactBytes / count,
      bytesSaving: compactBytes / bytes,
    },
    bottomMerges,
  };
}

export const layeredCosts: Experiment = async ({ sizes: { largestTokens, pseudonyms } }) =>
  [1, 2.5, 20].map((times) => {
    const tokens = times * largestTokens;
    const roll = { epoch: 1, revision: 1, revoked: [], largestClient: pseudonyms };
    const capacity = layerCapacity(tokens, roll);
    const bottomBytes = ribbonLength(planLayer(capacity, RATE, 0));
    return {
      ...{ tokens, basis: "computed", bottomBytes, bitsPerEntry: (8 * bottomBytes) / capacity },
      ...countCosts(tokens / pseudonyms, pseudonyms, 1000),
    };
  });
