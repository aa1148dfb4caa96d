import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { fromBase64Url, toBase64Url, toHex } from "../crypto/bytes.ts";
import { labels } from "../crypto/labels.ts";
import { nodeCrypto } from "../crypto/node.ts";
import { type FileError, onFile, writeWhole } from "../platform/files.ts";
import { readText } from "../platform/text.ts";
import { BadInput, quote, Unavailable } from "../protocol/errors.ts";

/** Where a verifier keeps the signed header of its newest list, so that a restart cannot roll it back. */
export interface WatermarkStore {
  /** The header last saved, if any. */
  readonly load: Effect.Effect<Uint8Array | undefined, FileError>;
  /** Saves a header durably. */
  save(header: Uint8Array): Effect.Effect<void, FileError>;
}

/** The verifier's watermark. */
export const WatermarkStore = Context.Service<WatermarkStore>("lara-auth/WatermarkStore");

// With a checksum, because damage could otherwise make the header look like another CA's, and be ignored.
const format = (header: Uint8Array): string =>
  `lara-watermark-v1 ${toBase64Url(header)} ${toHex(nodeCrypto.sha256(labels.checksum, header).subarray(0, 4))}`;

/** A watermark in the file at `path`. */
export const fileWatermark = (path: string): WatermarkStore => ({
  load: Effect.gen(function* () {
    if (!existsSync(path)) return undefined;
    const text = (yield* readText(path)).trim();
    const header = fromBase64Url(text.split(" ")[1] ?? "");
    if (header && text === format(header)) return header;
    return yield* new BadInput({ message: `${quote(path)} is damaged, or is not a verifier's state file` });
  }),
  save: (header) =>
    Effect.andThen(
      onFile("create the directory of", path, () => mkdir(dirname(path), { recursive: true })),
      writeWhole(path, `${format(header)}\n`),
    ).pipe(Effect.mapError(({ message }) => new Unavailable({ message: `${message}; see --state` }))),
});

/** A watermark that lasts as long as the process. */
export function memoryWatermark(): WatermarkStore {
  let saved: Uint8Array | undefined;
  return {
    load: Effect.sync(() => saved),
    save: (header) =>
      Effect.sync(() => {
        saved = header;
      }),
  };
}
