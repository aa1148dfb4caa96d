// Reads lists and layers from untrusted streams. Room for a body is allocated only when the CA's signature
// vouches for its length, and no byte beyond it is read.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { concat } from "../base/bytes.ts";
import { type Checked, checked, ensure, type Invalid } from "../base/invalid.ts";
import type { Work } from "../base/work.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import type { VerifiedHeader } from "../list/header.ts";
import { type OpenLayer, openLayer, sameLayer } from "../list/layer.ts";
import {
  joinLayers,
  layersNamed,
  MAX_PREAMBLE_LENGTH,
  type OpenList,
  openList,
  preamble,
  readPreamble,
  type VerifiedList,
} from "../list/list.ts";
import { NOTICE_LENGTH, readNotice } from "../list/notice.ts";
import { ribbonLength } from "../list/ribbon.ts";
import { cooperate } from "../platform/cooperate.ts";

/** What a stream's signed start says about the rest. */
interface Expected<A> {
  /** The length of that start. */
  readonly offset: number;
  /** Room for each part that follows, or its length if it is to be passed over. */
  readonly parts: ReadonlyArray<Uint8Array | number>;
  /** Verifies the parts, once they are full. */
  open(): Work<A>;
}

/** Reads a stream. `expect` gets its first `startLength` bytes or more, if it has so many, and may throw `Invalid`. */
const receive = Effect.fnUntraced(function* <A, E>(
  chunks: Stream.Stream<Uint8Array, E>,
  subject: string,
  startLength: number,
  expect: (start: Uint8Array) => Expected<A>,
): Effect.fn.Return<A, E | Invalid> {
  let start: Uint8Array = new Uint8Array(0);
  let expected: Expected<A> | undefined;
  let [index, filled] = [0, 0];

  function fill({ parts }: Expected<A>, chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      ensure(index < parts.length, "malformed", `${subject} has trailing bytes`);
      const part = parts[index];
      const length = typeof part === "number" ? part : part.length;
      const piece = chunk.subarray(at, at + length - filled);
      if (typeof part !== "number") part.set(piece, filled);
      at += piece.length;
      filled += piece.length;
      if (filled === length) [index, filled] = [index + 1, 0];
    }
  }

  function begin(): Expected<A> {
    expected = expect(start);
    fill(expected, start.subarray(expected.offset));
    return expected;
  }

  const attempt = <B>(run: () => B): Effect.Effect<B, Invalid> => Effect.fromResult(checked(run));
  yield* Stream.runForEach(chunks, (chunk) =>
    attempt(() => {
      if (expected) return fill(expected, chunk);
      start = concat(start, chunk);
      if (start.length >= startLength) begin();
    }),
  );
  const { parts, open } = expected ?? (yield* attempt(begin));
  yield* attempt(() => ensure(index === parts.length, "malformed", `${subject} is truncated`));
  return yield* cooperate(open());
});

type Wanted = (header: VerifiedHeader) => Checked<void>;

function wantedHeader(crypto: Crypto, trust: Trust, start: Uint8Array, wanted?: Wanted): VerifiedHeader {
  const header = Result.getOrThrow(readPreamble(crypto, trust, start));
  if (wanted) Result.getOrThrow(wanted(header));
  return header;
}

function whole(crypto: Crypto, header: VerifiedHeader): Expected<VerifiedList> {
  const body = new Uint8Array(header.bodyLength);
  return { offset: preamble(header.bytes).length, parts: [body], open: () => openList(crypto, header, body) };
}

/** Reads and verifies a whole list file, if `wanted` accepts its header. */
export const receiveList = <E>(
  trust: Trust,
  chunks: Stream.Stream<Uint8Array, E>,
  wanted?: Wanted,
): Effect.Effect<VerifiedList, E | Invalid, Crypto> =>
  Crypto.use((crypto) =>
    receive(chunks, "the list", MAX_PREAMBLE_LENGTH, (start) =>
      whole(crypto, wantedHeader(crypto, trust, start, wanted)),
    ),
  );

/** Layers that were verified earlier. */
export interface Held {
  readonly layers: readonly OpenLayer[];
  /** Whether the sender was told of them, and leaves them out. */
  readonly omitted: boolean;
}

/** Like `receiveList`, but of a `layered` list it keeps and verifies only the layers that are not held. */
export const receiveChanges = <E>(
  trust: Trust,
  chunks: Stream.Stream<Uint8Array, E>,
  held: Held,
  wanted?: Wanted,
): Effect.Effect<OpenList, E | Invalid, Crypto> =>
  Crypto.use((crypto) =>
    receive(chunks, "the list", MAX_PREAMBLE_LENGTH, (start): Expected<OpenList> => {
      const header = wantedHeader(crypto, trust, start, wanted);
      if (header.shape.encoder !== "layered") return whole(crypto, header);
      const layers = layersNamed(header).map((layer) => ({
        layer,
        body: held.layers.some((known) => sameLayer(known, layer))
          ? undefined
          : new Uint8Array(ribbonLength(layer)),
      }));
      return {
        offset: preamble(header.bytes).length,
        parts: layers
          .filter(({ body }) => body || !held.omitted)
          .map(({ layer, body }) => body ?? ribbonLength(layer)),
        *open() {
          const verified = [...held.layers];
          for (const { layer, body } of layers)
            if (body) verified.push(yield* openLayer(crypto, layer, body));
          return joinLayers(header, verified);
        },
      };
    }),
  );

/** Reads and verifies one layer, after its notice. One from before `epoch` may be a replaced key's, and gets no room. */
export const receiveLayer = <E>(
  trust: Trust,
  chunks: Stream.Stream<Uint8Array, E>,
  epoch = 1,
): Effect.Effect<OpenLayer, E | Invalid, Crypto> =>
  Crypto.use((crypto) =>
    receive(chunks, "the layer", NOTICE_LENGTH, (start) => {
      const notice = Result.getOrThrow(readNotice(crypto, trust, start));
      ensure(notice.epoch >= epoch, "epoch", "the layer is for an epoch that is over");
      const body = new Uint8Array(ribbonLength(notice));
      return { offset: NOTICE_LENGTH, parts: [body], open: () => openLayer(crypto, notice, body) };
    }),
  );
