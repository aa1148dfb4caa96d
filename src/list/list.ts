// A list file is a preamble (the magic, then the signed header after its length) and a body.
import type * as Brand from "effect/Brand";
import * as Result from "effect/Result";
import { concat, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, sized } from "../base/wire.ts";
import { finish, type Work } from "../base/work.ts";
import type { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import { closedAt } from "./closing.ts";
import type { Contents } from "./encoder.ts";
import { encoders } from "./encoders.ts";
import { MAX_HEADER_LENGTH, type VerifiedHeader, verifyHeader } from "./header.ts";
import { type Layer, type OpenLayer, sameLayer } from "./layer.ts";
import { contentsOf, layersOf } from "./layered.ts";

/** A list whose every byte matches its signed header. Only `openList` and `joinLayers` make one. */
export type OpenList = Brand.Branded<Contents & { readonly header: VerifiedHeader }, "VerifiedList">;

/** A verified list, with its body in one piece. */
export type VerifiedList = OpenList & { readonly body: Uint8Array };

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
    const header = Result.getOrThrow(verifyHeader(crypto, trust, reader.sized(2)));
    ensure(
      !closedAt(header),
      "epoch",
      "the list is one that closes verifiers which cannot read layered lists",
    );
    return header;
  });

/** Verifies a whole body, and keeps a view of it. Throws `Invalid`. */
export function* openList(crypto: Crypto, header: VerifiedHeader, body: Uint8Array): Work<VerifiedList> {
  ensure(body.length >= header.bodyLength, "malformed", "the list is truncated");
  ensure(body.length <= header.bodyLength, "malformed", "the list has trailing bytes");
  const contents = yield* encoders[header.shape.encoder].open(crypto, header, body);
  return { ...contents, header, body } as VerifiedList;
}

/** The layers that a header names, from the top down. A list of another encoder has none. */
export const layersNamed = ({ shape, ...layout }: VerifiedHeader): Layer[] =>
  shape.encoder === "layered" ? layersOf({ ...layout, shape }) : [];

/** A `layered` list, from verified layers among which are all that its header names. Throws `Invalid`. */
export function joinLayers(header: VerifiedHeader, verified: readonly OpenLayer[]): OpenList {
  const layers = layersNamed(header).map((named) => verified.find((layer) => sameLayer(layer, named)));
  ensure(
    layers.length > 0 && layers.every((layer) => layer !== undefined),
    "commitment",
    "a layer is missing",
  );
  return { ...contentsOf(layers), header } as OpenList;
}

/** Verifies a list file held in memory, without pausing. */
export const decodeList = (crypto: Crypto, trust: Trust, file: Uint8Array): Checked<VerifiedList> =>
  checked(() => {
    const header = Result.getOrThrow(readPreamble(crypto, trust, file));
    return finish(openList(crypto, header, file.subarray(preamble(header.bytes).length)));
  });
