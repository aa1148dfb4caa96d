import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { fromBase64Url, toBase64Url, toHex, utf8 } from "../base/bytes.ts";
import { BadInput, quote, Unavailable } from "../base/errors.ts";
import { checksum } from "../crypto/checksum.ts";
import { nodeCrypto } from "../crypto/node.ts";
import type { Trust } from "../crypto/trust.ts";
import { type FileError, onFile, writeWhole } from "../platform/files.ts";
import { readText } from "../platform/text.ts";

/** Where a verifier keeps the signed header of its newest list, so that a restart cannot roll it back. */
export interface WatermarkStore {
  /** The header last saved, if any. */
  readonly load: Effect.Effect<Uint8Array | undefined, FileError>;
  /** Saves a header durably. */
  save(header: Uint8Array): Effect.Effect<void, FileError>;
}

/** The verifier's watermark. */
export const WatermarkStore = Context.Service<WatermarkStore>("lara-auth/WatermarkStore");

// With a checksum, because damage could otherwise make a line look like another CA's, and be ignored.
function format(ca: string, header: Uint8Array): string {
  const fields = `lara-watermark-v1 ${ca} ${toBase64Url(header)}`;
  return `${fields} ${toHex(checksum(nodeCrypto, utf8(fields)))}`;
}

/** A watermark in the file at `path`, which has a line for each CA. A CA goes by its first key. */
export function fileWatermark(path: string, trust?: Trust): WatermarkStore {
  const ours = trust ? toBase64Url(trust.keys[0].publicKey) : "-";

  const read = Effect.gen(function* () {
    const headers = new Map<string, Uint8Array>();
    for (const line of existsSync(path) ? (yield* readText(path)).trim().split("\n") : []) {
      const [, ca, text] = line.split(" ");
      const header = fromBase64Url(text ?? "");
      if (!header || line !== format(ca, header)) {
        return yield* new BadInput({
          message: `${quote(path)} is damaged, or is not a verifier's state file`,
        });
      }
      headers.set(ca, header);
    }
    return headers;
  });

  return {
    load: Effect.map(read, (headers) => headers.get(ours)),
    save: Effect.fnUntraced(
      function* (header) {
        const lines = [...(yield* read).set(ours, header)].map((entry) => `${format(...entry)}\n`);
        yield* onFile("create the directory of", path, () => mkdir(dirname(path), { recursive: true }));
        yield* writeWhole(path, lines.join(""));
      },
      Effect.mapError(({ message }) => new Unavailable({ message: `${message}; see \`state\`` })),
    ),
  };
}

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
