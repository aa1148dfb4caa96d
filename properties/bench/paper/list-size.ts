import { encoders } from "../../../src/list/encoders.ts";
import type { Experiment } from "../lab.ts";
import { randomEntries, sealed, shapeFor } from "../lists.ts";

const TOKENS = [1e5, 1e6, 5e6, 25e6, 5e7, 125e6];

/** The paper's list with no filter has a SHA-256 digest for each token. */
const DIGEST_LENGTH = 32;

/** The length of a body at its capacity, with no padding. A `redactable` one is as long as a `bloom` one. */
export const listSize: Experiment = async ({ sizes }) =>
  [1e-4, 1e-5, 1e-6].flatMap((rate) =>
    TOKENS.flatMap((tokens) => [
      { encoder: "no filter", rate, tokens, basis: "computed", bytes: DIGEST_LENGTH * tokens },
      ...(["bloom", "hbfa", "compact"] as const).map((encoder) => {
        const shape = shapeFor(tokens, { encoder, rate });
        const point = { encoder, rate, tokens };
        return tokens > sizes.buildTokens
          ? { ...point, basis: "computed", bytes: encoders[encoder].size(shape, tokens) }
          : { ...point, basis: "measured", bytes: sealed(shape, randomEntries(tokens)).layout.bodyLength };
      }),
    ]),
  );
