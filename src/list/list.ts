// A list file is a preamble (the magic, then the signed header after its length) and a body.
import type * as Brand from "effect/Brand";
import * as Result from "effect/Result";
import { concat, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, sized } from "../base/wire.ts";
import { finish, type Work } from "../base/work.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import type { Contents } from "./encoder.ts";
import { encoders } from "./encoders.ts";
import { MAX_HEADER_LENGTH, type VerifiedHeader, verifyHeader } from "./header.ts";

/** A list whose every byte matches its signed header. Only `openList` makes one. */
export type VerifiedList = Brand.Branded<
  Contents & { readonly header: VerifiedHeader; readonly body: Uint8Array },
  "VerifiedList"
>;

/** How a list file starts. */
export const LIST_MAGIC = "LARALIST";

const MAGIC = utf8(LIST_MAGIC);

/** Reading this much of a list is enough to learn, on the CA's word, how long the rest is. */
export const MAX_PREAMBLE_LENGTH = MAGIC.length + 2 + MAX_HEADER_LENGTH;

/** What precedes the body in a list file. */
export const preamble = (header: Uint8Array): Uint8Array => concat(MAGIC, sized(2, header));

/** Verifies the header at the start of a list file. */
export const readPreamble = (crypto: Crypto, trust: Trust, start: Uint8Array): Checked<VerifiedHeader> =>
  checked(() => {
    const reader = new Reader(start, "the list");
    reader.magic(MAGIC);
    return Result.getOrThrow(verifyHeader(crypto, trust, reader.sized(2)));
  });

/** Verifies a whole body, and keeps a view of it. Throws `Invalid`. */
export function* openList(crypto: Crypto, header: VerifiedHeader, body: Uint8Array): Work<VerifiedList> {
  ensure(body.length >= header.bodyLength, "malformed", "the list is truncated");
  ensure(body.length <= header.bodyLength, "malformed", "the list has trailing bytes");
  const contents = yield* encoders[header.shape.encoder].open(crypto, header, body);
  return { ...contents, header, body } as VerifiedList;
}

/** Verifies a list file held in memory, without pausing. */
export const decodeList = (crypto: Crypto, trust: Trust, file: Uint8Array): Checked<VerifiedList> =>
  checked(() => {
    const header = Result.getOrThrow(readPreamble(crypto, trust, file));
    return finish(openList(crypto, header, file.subarray(preamble(header.bytes).length)));
  });
