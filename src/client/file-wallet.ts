// A wallet in one file, shared safely by any number of processes on one machine.

import { existsSync } from "node:fs";
import { type FileHandle, open, realpath, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import { tryLock } from "fs-native-extensions";
import { equal } from "../base/bytes.ts";
import type { Hashing } from "../crypto/backend.ts";
import { onFile, syncDirectory, writeWhole } from "../platform/files.ts";
import { inFile } from "../platform/text.ts";
import type { Credentials } from "../protocol/wallet.ts";
import {
  assemble,
  decodeBody,
  decodeLedger,
  encodeLedger,
  encodeWallet,
  LEDGER_LENGTH,
  type Ledger,
} from "./wallet-codec.ts";
import type { WalletStore } from "./wallet-store.ts";

const LOCK_WAIT_MILLISECONDS = 30_000;

/** Opens and locks the file that `path` names now: a renewal may replace it while we wait. */
async function openLocked(path: string): Promise<FileHandle> {
  for (
    const deadline = performance.now() + LOCK_WAIT_MILLISECONDS;
    performance.now() < deadline;
    await sleep(5)
  ) {
    const file = await open(path, "r+");
    let current = false;
    try {
      current = tryLock(file.fd) && (await file.stat()).ino === (await stat(path)).ino;
      if (current) return file;
    } finally {
      if (!current) await file.close();
    }
  }
  throw new Error("another process keeps it locked");
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Uint8Array> {
  const { buffer, bytesRead } = await file.read(new Uint8Array(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** The wallet in the file at `path`. */
export function fileWallet(hashing: Hashing, path: string): WalletStore {
  const turn = Semaphore.makeUnsafe(1);
  let cached: { readonly digest: Uint8Array; readonly credentials: Credentials } | undefined;

  const credentialsOf = Effect.fnUntraced(function* (file: FileHandle, ledger: Ledger) {
    if (cached === undefined || !equal(cached.digest, ledger.body.digest)) {
      // One byte more than the ledger promises, to notice trailing bytes.
      const body = yield* onFile("read", path, async () => {
        // A renewal may have only just put this file here. Its name must be durable before we spend from it.
        await syncDirectory(dirname(await realpath(path)));
        const { size } = await file.stat();
        return readAt(file, LEDGER_LENGTH, Math.min(size, ledger.body.length + 1));
      });
      const credentials = yield* Effect.fromResult(decodeBody(hashing, ledger, body));
      cached = { digest: ledger.body.digest, credentials };
    }
    return cached.credentials;
  });

  return {
    exists: Effect.sync(() => existsSync(path)),
    create: (wallet) => writeWhole(path, encodeWallet(hashing, wallet), { secret: true, exclusive: true }),

    update: (change) =>
      Effect.acquireUseRelease(
        onFile("open the wallet", path, () => openLocked(path)),
        Effect.fnUntraced(function* (file) {
          const head = yield* onFile("read", path, () => readAt(file, 0, LEDGER_LENGTH));
          const ledger = yield* Effect.fromResult(decodeLedger(hashing, head));
          const before = yield* Effect.fromResult(assemble(ledger, yield* credentialsOf(file, ledger)));
          const [result, after] = yield* Effect.fromResult(change(before));

          if (after.credentials !== before.credentials) {
            // Through any symbolic link, or the wallet would fork into two that spend the same pseudonyms.
            const target = yield* onFile("write", path, () => realpath(path));
            yield* writeWhole(target, encodeWallet(hashing, after), { secret: true });
          } else if (after !== before) {
            yield* onFile("write", path, async () => {
              const bytes = encodeLedger(hashing, { ...after, body: ledger.body });
              const { bytesWritten } = await file.write(bytes, 0, bytes.length, 0);
              if (bytesWritten < bytes.length) throw new Error("the write was cut short");
              await file.datasync();
            });
          }
          return result;
        }),
        (file) => Effect.promise(() => file.close()),
      ).pipe(Effect.mapError(inFile(path)), Effect.uninterruptible, turn.withPermits(1)),
  };
}
