// What the CA sends a verifier that follows it.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { concat, toHex } from "../../base/bytes.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { signerOf } from "../../crypto/keys.ts";
import { CLOSING_BODY, closingHeader } from "../../list/closing.ts";
import { signHeader } from "../../list/header.ts";
import { preamble } from "../../list/list.ts";
import { baseOf } from "../../protocol/layers.ts";
import { Database } from "../storage/database.ts";
import { readLayers, streamLayer } from "../storage/layers.ts";
import { findList, readList, streamList } from "../storage/lists.ts";
import { readHead } from "../storage/registry.ts";
import { rootFor } from "./builder.ts";

/**
 * The current list for a verifier that holds list `after`, without the layers whose roots, in hex, are in `have`.
 *
 * One that gives no `have` cannot read a `layered` list. Once the list that it holds is no longer the truth, it
 * gets a closing list. Until then it refuses the real one, and will follow again if the CA changes back.
 */
export const offerList = Effect.fnUntraced(function* (after: number, have?: readonly string[]) {
  const { sequence } = (yield* (yield* Database).run(readHead)).published;
  const { header, status } = yield* readList(sequence);
  if (header.shape.encoder === "layered" && have === undefined && after > 0) {
    const theirs = yield* findList(after);
    const outdated = theirs?.status.epoch !== status.epoch || theirs.status.tokens !== status.tokens;
    if (outdated && theirs?.header.shape.encoder !== "layered") {
      const crypto = yield* Crypto;
      const closing = closingHeader(crypto, header);
      // The verifier wants the last key in its `ca.pub`, which may lack the newer ones. It asks every second.
      const epochs = [theirs?.header.epoch ?? header.epoch, header.epoch, header.epoch + 1, closing.epoch];
      const signer = signerOf(crypto, yield* rootFor(epochs[(yield* randomBytes(1))[0] % epochs.length]));
      const file = concat(preamble(signHeader(crypto, signer, closing)), CLOSING_BODY);
      return Stream.succeed(file);
    }
  }
  return streamList(sequence, have);
});

/** A merged layer that lists will name, after its notice, if there is one whose root is not in `have`. */
export const offerLayer = Effect.fnUntraced(function* (have: readonly string[]) {
  const { run } = yield* Database;
  const { epoch } = yield* run(readHead);
  const stored = (yield* run(readLayers)).filter(({ state }) => state !== "signed");
  const layer = baseOf(stored, epoch).find(({ named, root }) => named === 0 && !have.includes(toHex(root)));
  return layer && Stream.concat(Stream.succeed(layer.notice), streamLayer(layer));
});
