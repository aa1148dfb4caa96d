// Where a verifier keeps its watermark.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { toHex } from "../base/bytes.ts";
import type { Invalid } from "../base/invalid.ts";
import type { Trust } from "../crypto/trust.ts";
import { type FileError, onFile } from "../platform/files.ts";
import { fileWatermark, type WatermarkStore } from "./watermark.ts";

/**
 * The watermark in `state`, or else beside `list`, or else in the user's state directory. There the file is
 * named after the CA's key, since a CA has many URLs and a verifier many origins. Every other verifier's
 * file in that directory counts too, whatever it was named after.
 */
export const stateOf = Effect.fnUntraced(function* (
  { state, list }: { readonly state?: string | undefined; readonly list?: string | undefined },
  readTrust: Effect.Effect<Trust, FileError | Invalid>,
): Effect.fn.Return<WatermarkStore, FileError | Invalid> {
  const trust = yield* readTrust;
  if (state !== undefined || list !== undefined)
    return fileWatermark(state ?? `${list}.state`, trust, { readTrust });

  const dir = join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "lara");
  const own = `verifier-${toHex(trust.keys[0].publicKey.subarray(0, 8))}.state`;
  const others = (existsSync(dir) ? yield* onFile("read", dir, () => readdir(dir)) : [])
    .filter((name) => name !== own && /^verifier-[0-9a-f]{16}\.state$/.test(name))
    .map((name) => join(dir, name));
  return fileWatermark(join(dir, own), trust, { readTrust, others });
});
