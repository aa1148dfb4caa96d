import * as Effect from "effect/Effect";
import type { Administration, AuthorityError } from "../authority/administration.ts";
import { slices } from "../base/work.ts";
import { Crypto } from "../crypto/crypto.ts";
import { parseTrust } from "../crypto/trust.ts";
import { CHUNK_LENGTH } from "../list/encoder.ts";
import type { VerifiedHeader } from "../list/header.ts";
import { LIST_MAGIC, preamble } from "../list/list.ts";
import { mayReplace, writeWhole } from "../platform/files.ts";
import { receiveList } from "../verifier/receive.ts";

/**
 * Writes a CA's list to a file, atomically. An order that a crash left pending is published first, and
 * the list is verified as a verifier would, so that a damaged one never replaces a good file.
 */
export const exportList = Effect.fnUntraced(function* (
  ca: Administration,
  path: string,
): Effect.fn.Return<VerifiedHeader, AuthorityError, Crypto> {
  yield* mayReplace(path, LIST_MAGIC, "a list");
  const { pending, publicKey } = yield* ca.status;
  if (pending) yield* ca.publish();
  const trust = yield* Effect.fromResult(parseTrust(yield* Crypto, publicKey));
  const { header, body } = yield* receiveList(trust, ca.list);
  yield* writeWhole(path, [preamble(header.bytes), ...slices(body, CHUNK_LENGTH)]);
  return header;
});
