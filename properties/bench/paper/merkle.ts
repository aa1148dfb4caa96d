import { randomBytes } from "node:crypto";
import { finish } from "../../../src/base/work.ts";
import { absenceBytes } from "../../../src/cli/sizing.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { encoders } from "../../../src/list/encoders.ts";
import type { RedactableShape } from "../../../src/list/redactable.ts";
import type { Experiment } from "../lab.ts";
import { randomEntries, sealed } from "../lists.ts";
import { elapsed, mean, median, type Row, repeat } from "../measure.ts";

const shapeOf = (filterBytes: number, segmentBytes: number, hashes = 5): RedactableShape => ({
  ...{ encoder: "redactable", bits: 8 * filterBytes },
  ...{ hashes, segmentBytes },
});

/** The time to hash a filter's whole tree and sign its root. */
export const merkleSigning: Experiment = async ({ sizes }) => {
  const signer = nodeCrypto.signer(randomBytes(32));
  const entries = randomEntries(10_000);
  const rows: Row[] = [];
  for (const filterBytes of [1e5, 1e6, 1e7, 1e8].filter((bytes) => bytes <= sizes.filterBytes)) {
    for (const segmentBytes of [64, 256, 1024, 8192]) {
      const times = await repeat(filterBytes > 1e7 ? 1 : 5, () => {
        const draft = encoders.redactable.builder(nodeCrypto, shapeOf(filterBytes, segmentBytes));
        finish(draft.add(entries));
        return elapsed(() => signer.sign(finish(draft.seal()).layout.commitment));
      });
      rows.push({ filterBytes, segmentBytes, basis: "measured", seconds: median(times) });
    }
  }
  return rows;
};

/** The mean length of real proofs of absence from a list with 30 bits for each entry. */
function measure(shape: RedactableShape): number {
  const { layout, chunks } = sealed(shape, randomEntries(shape.bits / 30));
  const list = finish(encoders.redactable.open(nodeCrypto, layout, Buffer.concat([...chunks()])));
  const entries = Array.from({ length: 500 }, () => randomEntries(1)).filter((entry) => !list.has(entry));
  return mean(entries.map((entry) => list.answer(encoders.redactable.query(layout, entry, 0).bytes).length));
}

/** The length of a proof of absence. */
export const merkleTransfer: Experiment = async () =>
  [5, 10].flatMap((hashes) =>
    [2 ** 20, 2 ** 25, 2 ** 30].flatMap((filterBytes) =>
      [8, 16, 32, 64, 128, 256, 512, 1024].map((segmentBytes) => {
        const shape = shapeOf(filterBytes, segmentBytes, hashes);
        const point = { hashes, filterBytes, segmentBytes };
        return filterBytes > 2 ** 20
          ? { ...point, basis: "computed", bytes: absenceBytes(shape, 0) }
          : { ...point, basis: "measured", bytes: measure(shape) };
      }),
    ),
  );
