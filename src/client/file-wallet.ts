// A wallet in one file, shared safely by any number of processes on one machine. The file is only ever
// changed in place. To replace it would part it from its other names (hard links, bind mounts), and the two
// halves would spend the same pseudonyms.
import { existsSync } from "node:fs";
import { type FileHandle, realpath } from "node:fs/promises";
import { dirname } from "node:path";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Semaphore from "effect/Semaphore";
import { equal } from "../base/bytes.ts";
import type { Hashing } from "../crypto/backend.ts";
import { onFile, syncDirectory, writeWhole } from "../platform/files.ts";
import { lockFile } from "../platform/locked.ts";
import { inFile } from "../platform/text.ts";
import type { Credentials, Wallet } from "../protocol/wallet.ts";
import {
  assemble,
  decodeBody,
  decodeLedger,
  encodeBody,
  encodeLedger,
  encodeWallet,
  LEDGER_LENGTH,
  type Ledger,
  ledgerOf,
  markOf,
} from "./wallet-codec.ts";
import type { WalletStore } from "./wallet-store.ts";

const LOCK_WAIT_SECONDS = 30;

async function readAt(file: FileHandle, position: number, length: number): Promise<Uint8Array> {
  const { buffer, bytesRead } = await file.read(new Uint8Array(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** Writes durably. */
async function writeAt(file: FileHandle, position: number, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
  await file.datasync();
}

async function writeLedger(hashing: Hashing, file: FileHandle, ledger: Ledger): Promise<void> {
  // A client that reads only version 1 renews by replacing the file, so it must not get one with two names.
  const linked = (await file.stat()).nlink > 1;
  await writeAt(file, 0, encodeLedger(hashing, linked ? { ...ledger, version: 2 } : ledger));
}

/** Ends a rewrite: the body goes to its place unless it is there, and whatever follows is cut off. */
async function settle(hashing: Hashing, file: FileHandle, ledger: Ledger, moved?: Uint8Array): Promise<void> {
  if (moved) await writeAt(file, LEDGER_LENGTH, moved);
  await file.truncate(LEDGER_LENGTH + ledger.body.length);
  await file.datasync();
  await writeLedger(hashing, file, { ...ledger, rewriting: false });
}

/**
 * Replaces the body. At every moment the ledger names a body that is whole, after it or at the file's end.
 *
 *   1. old ledger, marked │ old body
 *   2. old ledger, marked │ old body │ new body
 *   3. new ledger, marked │ old body │ new body      the commit
 *   4. new ledger         │ new body
 */
async function rewrite(hashing: Hashing, file: FileHandle, old: Ledger, wallet: Wallet): Promise<void> {
  const body = encodeBody(wallet.credentials);
  const ledger = ledgerOf(wallet, markOf(hashing, body));
  await writeLedger(hashing, file, { ...old, rewriting: true });
  try {
    // The copy lies clear of the body's place. The gap is filled, so that a full disk shows before the commit.
    const gap = Math.max(0, body.length - old.body.length);
    await writeAt(file, LEDGER_LENGTH + old.body.length, Buffer.concat([new Uint8Array(gap), body]));
  } catch (error) {
    await settle(hashing, file, old).catch(() => {});
    throw error;
  }
  await writeLedger(hashing, file, { ...ledger, rewriting: true });
  await settle(hashing, file, ledger, body);
}

/** Finishes a rewrite that a crash interrupted, or undoes it. A file with no sound body is left as it is. */
async function recover(hashing: Hashing, file: FileHandle, ledger: Ledger): Promise<void> {
  // What we read may not have reached the disk, and what we write next depends on it.
  await file.datasync();
  const last = (await file.stat()).size - ledger.body.length;
  for (const position of last < LEDGER_LENGTH ? [] : [LEDGER_LENGTH, last]) {
    const bytes = await readAt(file, position, ledger.body.length);
    const body = decodeBody(hashing, ledger, bytes);
    if (Result.isFailure(body)) continue;
    const settled = ledgerOf({ ...ledger, credentials: body.success }, ledger.body);
    return settle(hashing, file, settled, position === LEDGER_LENGTH ? undefined : bytes);
  }
}

/** The wallet in the file at `path`. */
export function fileWallet(hashing: Hashing, path: string): WalletStore {
  const turn = Semaphore.makeUnsafe(1);
  let cached: { readonly digest: Uint8Array; readonly credentials: Credentials } | undefined;

  const credentialsOf = Effect.fnUntraced(function* (file: FileHandle, ledger: Ledger) {
    if (ledger.rewriting) {
      cached = undefined;
      yield* onFile("write", path, () => recover(hashing, file, ledger));
    }
    if (cached === undefined || !equal(cached.digest, ledger.body.digest)) {
      // One byte more than the ledger promises, to notice trailing bytes.
      const body = yield* onFile("read", path, async () => {
        // The file may have only just been put here. Its name must be durable before we spend from it.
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
        onFile("open the wallet", path, () => lockFile(path, "r+", LOCK_WAIT_SECONDS)),
        Effect.fnUntraced(function* (file) {
          const head = yield* onFile("read", path, () => readAt(file, 0, LEDGER_LENGTH));
          const ledger = yield* Effect.fromResult(decodeLedger(hashing, head));
          const before = yield* Effect.fromResult(assemble(ledger, yield* credentialsOf(file, ledger)));
          const [result, after] = yield* Effect.fromResult(change(before));

          if (after.credentials !== before.credentials) {
            yield* onFile("write", path, () => rewrite(hashing, file, ledgerOf(before, ledger.body), after));
          } else if (after !== before) {
            yield* onFile("write", path, () => writeLedger(hashing, file, ledgerOf(after, ledger.body)));
          }
          return result;
        }),
        (file) => Effect.promise(() => file.close()),
      ).pipe(Effect.mapError(inFile(path)), Effect.uninterruptible, turn.withPermits(1)),
  };
}
