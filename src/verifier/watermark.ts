import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { fromBase64Url, toBase64Url, toHex, utf8 } from "../base/bytes.ts";
import { BadInput, quote, Unavailable } from "../base/errors.ts";
import type { Invalid } from "../base/invalid.ts";
import { checksum } from "../crypto/checksum.ts";
import { nodeCrypto } from "../crypto/node.ts";
import type { Trust } from "../crypto/trust.ts";
import { type FileError, onFile } from "../platform/files.ts";
import { updateFile } from "../platform/locked.ts";
import { readText } from "../platform/text.ts";
import { isNewer, watermarkOf } from "../protocol/verifier.ts";

/** Where a verifier keeps the signed header of its newest list, so that a restart cannot roll it back. */
export interface WatermarkStore {
  /** The newest header saved, if any. */
  readonly load: Effect.Effect<Uint8Array | undefined, FileError>;
  /** Saves a header durably, unless a newer one is there. */
  save(header: Uint8Array): Effect.Effect<void, FileError>;
}

/** The verifier's watermark. */
export const WatermarkStore = Context.Service<WatermarkStore>("lara-auth/WatermarkStore");

// With a checksum, because damage could otherwise make a line look like another CA's, and be ignored.
function format(ca: string, header: Uint8Array): string {
  const fields = `lara-watermark-v1 ${ca} ${toBase64Url(header)}`;
  return `${fields} ${toHex(checksum(nodeCrypto, utf8(fields)))}`;
}

/** The headers in a state file's text. It has a line for each CA. */
const parse = Effect.fnUntraced(function* (path: string, text: string | undefined) {
  const headers = new Map<string, Uint8Array>();
  for (const line of text?.trim().split("\n") ?? []) {
    const [, ca, encoded] = line.split(" ");
    const header = fromBase64Url(encoded ?? "");
    if (!header || line !== format(ca, header)) {
      return yield* new BadInput({ message: `${quote(path)} is damaged, or is not a verifier's state file` });
    }
    headers.set(ca, header);
  }
  return headers;
});

/** A CA goes by its first key. */
const nameOf = (trust: Trust | undefined): string => (trust ? toBase64Url(trust.keys[0].publicKey) : "-");

/** The later of two headers. One that we cannot verify is under a key newer than ours, so it wins. */
function later(trust: Trust | undefined, kept: Uint8Array | undefined, found: Uint8Array): Uint8Array {
  if (!kept || !trust) return found;
  const [last, next] = [watermarkOf(nodeCrypto, trust, kept), watermarkOf(nodeCrypto, trust, found)];
  if (Result.isFailure(last)) return kept;
  return Result.isFailure(next) || isNewer(next.success, last.success) ? found : kept;
}

/** What else a watermark in a file depends on. */
export interface WatermarkSources {
  /** Reads `ca.pub` as it is now. */
  readonly readTrust?: Effect.Effect<Trust | undefined, FileError | Invalid>;
  /** Further state files that count, but are not written. */
  readonly others?: readonly string[];
}

/** A watermark in the file at `path`. Verifiers may share one: given `trust`, it only ever advances. */
export function fileWatermark(
  path: string,
  trust?: Trust,
  { readTrust = Effect.succeed(trust), others = [] }: WatermarkSources = {},
): WatermarkStore {
  return {
    load: Effect.gen(function* () {
      let newest: Uint8Array | undefined;
      for (const file of [path, ...others].filter((name) => existsSync(name))) {
        const header = (yield* parse(file, yield* readText(file))).get(nameOf(trust));
        if (header) newest = later(trust, newest, header);
      }
      return newest;
    }),

    save: Effect.fnUntraced(
      function* (header) {
        const current = yield* readTrust;
        const ca = nameOf(current);
        yield* onFile("create the directory of", path, () => mkdir(dirname(path), { recursive: true }));
        yield* updateFile(path, (text) =>
          Effect.map(parse(path, text), (headers) => {
            headers.set(ca, later(current, headers.get(ca), header));
            return [...headers].map((entry) => `${format(...entry)}\n`).join("");
          }),
        );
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
