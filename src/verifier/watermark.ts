import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { fromBase64Url, toBase64Url } from "../crypto/bytes.ts";
import { type FileError, onFile, writeWhole } from "../platform/files.ts";
import { readText } from "../platform/text.ts";
import { BadInput, quote } from "../protocol/errors.ts";

/** Where a verifier keeps the signed header of its newest list, so that a restart cannot roll it back. */
export interface WatermarkStore {
  /** The header last saved, if any. */
  readonly load: Effect.Effect<Uint8Array | undefined, FileError>;
  /** Saves a header durably. */
  save(header: Uint8Array): Effect.Effect<void, FileError>;
}

/** The verifier's watermark. */
export const WatermarkStore = Context.Service<WatermarkStore>("lara-auth/WatermarkStore");

const TAG = "lara-watermark-v1 ";

/** A watermark in the file at `path`. */
export const fileWatermark = (path: string): WatermarkStore => ({
  load: Effect.gen(function* () {
    if (!existsSync(path)) return undefined;
    const text = (yield* readText(path)).trim();
    const header = text.startsWith(TAG) ? fromBase64Url(text.slice(TAG.length)) : undefined;
    return header ?? (yield* new BadInput({ message: `${quote(path)} is not a verifier's state file` }));
  }),
  save: (header) =>
    Effect.andThen(
      onFile("create the directory of", path, () => mkdir(dirname(path), { recursive: true })),
      writeWhole(path, `${TAG}${toBase64Url(header)}\n`),
    ),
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
