// A verifier from before `layered` lists refuses one, and goes on admitting the clients that it revokes. So it
// is sent a *closing list* instead: an empty `bloom` list, for an epoch that nobody has pseudonyms for. It
// installs that, and admits nobody. A full list would do so too, but would tell every wallet it was revoked.
import { concat, equal, uint, utf8 } from "../base/bytes.ts";
import { finish } from "../base/work.ts";
import type { Hashing } from "../crypto/backend.ts";
import { word } from "./entry.ts";
import { digestOf } from "./filter.ts";
import type { Header } from "./header.ts";

const LAST_EPOCH = 2 ** 32 - 1;

/** How its seed starts. The epoch and number of the list that it stands for follow. */
const MARK = utf8("LARA-v1-closing-list\0\0\0\0");

/** The body of a closing list. */
export const CLOSING_BODY = new Uint8Array(1);

/** The header of the closing list that stands for a list. */
export const closingHeader = (hashing: Hashing, { suite, epoch, sequence, rate }: Header): Header => ({
  ...{ suite, epoch: LAST_EPOCH, sequence, rate },
  seed: concat(MARK, uint(4, epoch), uint(4, sequence)),
  shape: { encoder: "bloom", bits: 8, hashes: 1 },
  commitment: finish(digestOf(hashing, CLOSING_BODY)),
  bodyLength: CLOSING_BODY.length,
});

/** If a header is a closing list's, the list that it stands for. */
export const closedAt = ({
  epoch,
  sequence,
  seed,
}: Header): Pick<Header, "epoch" | "sequence"> | undefined =>
  epoch === LAST_EPOCH && equal(seed.subarray(0, MARK.length), MARK)
    ? { epoch: word(seed, MARK.length) >>> 0, sequence }
    : undefined;
