import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { concat } from "../base/bytes.ts";
import { type Checked, Invalid } from "../base/invalid.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import type { VerifiedHeader } from "../list/header.ts";
import { MAX_PREAMBLE_LENGTH, openList, preamble, readPreamble, type VerifiedList } from "../list/list.ts";
import { cooperate } from "../platform/cooperate.ts";

/**
 * Reads and verifies a list from an untrusted stream. Room for the body is allocated only when the CA's
 * signature vouches for its length and `wanted` has accepted the header, and no byte beyond it is read.
 */
export const receiveList = Effect.fnUntraced(function* <E>(
  trust: Trust,
  chunks: Stream.Stream<Uint8Array, E>,
  wanted?: (header: VerifiedHeader) => Checked<void>,
): Effect.fn.Return<VerifiedList, E | Invalid, Crypto> {
  const crypto = yield* Crypto;
  let start: Uint8Array = new Uint8Array(0);
  let list: { readonly header: VerifiedHeader; readonly body: Uint8Array } | undefined;
  let filled = 0;

  const fill = (body: Uint8Array, chunk: Uint8Array): Effect.Effect<void, Invalid> =>
    Effect.suspend(() => {
      if (chunk.length > body.length - filled) {
        return Effect.fail(new Invalid({ reason: "malformed", message: "the list has trailing bytes" }));
      }
      body.set(chunk, filled);
      filled += chunk.length;
      return Effect.void;
    });

  const begin = Effect.gen(function* () {
    const header = yield* Effect.fromResult(readPreamble(crypto, trust, start));
    if (wanted) yield* Effect.fromResult(wanted(header));
    list = { header, body: new Uint8Array(header.bodyLength) };
    yield* fill(list.body, start.subarray(preamble(header.bytes).length));
    return list;
  });

  yield* Stream.runForEach(chunks, (chunk) => {
    if (list) return fill(list.body, chunk);
    start = concat(start, chunk);
    return start.length < MAX_PREAMBLE_LENGTH ? Effect.void : begin;
  });
  const { header, body } = list ?? (yield* begin);
  return yield* cooperate(openList(crypto, header, body.subarray(0, filled)));
});
