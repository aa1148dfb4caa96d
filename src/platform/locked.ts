// Files that several processes change. The kernel holds each lock, so a crash never leaves one behind.
import { existsSync } from "node:fs";
import { type FileHandle, open, realpath, rm, stat } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import { type FileError, onFile, type WriteOptions, writeWhole } from "./files.ts";
import { readText } from "./text.ts";

interface Addon {
  /** Throws EAGAIN if the range is taken. A length of 0 is the whole file. */
  tryLock(fd: number, offset: number, length: number, exclusive: boolean): void;
}

let addon: Addon | undefined;

/**
 * The binary of fs-native-extensions. The package's own loader would seek a build for musl on Alpine, and
 * there is none. The Linux build serves there too: it needs nothing of libc that musl lacks.
 */
function loadAddon(): Addon {
  const require = createRequire(import.meta.url);
  const builds = join(dirname(require.resolve("fs-native-extensions")), "prebuilds");
  const platform = `${process.platform}-${process.arch}`;
  if (!existsSync(join(builds, platform))) throw new Error(`files cannot be locked on ${platform}`);
  return require(join(builds, platform, "fs-native-extensions.node"));
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** Whether we now hold the lock of the file that `path` names. Its last holder may have replaced it. */
async function tryLock(file: FileHandle, path: string): Promise<boolean> {
  addon ??= loadAddon();
  try {
    addon.tryLock(file.fd, 0, 0, true);
    return (await file.stat({ bigint: true })).ino === (await stat(path, { bigint: true })).ino;
  } catch (error) {
    if (codeOf(error) === "EAGAIN" || codeOf(error) === "ENOENT") return false;
    throw error;
  }
}

/** Opens a file and locks it, under all its names, until it is closed. With `a+`, a missing one is created. */
export async function lockFile(path: string, flags: "r+" | "a+", seconds: number): Promise<FileHandle> {
  for (const deadline = performance.now() + 1000 * seconds; performance.now() < deadline; await sleep(5)) {
    const file = await open(path, flags);
    let held = false;
    try {
      held = await tryLock(file, path);
      if (held) return file;
    } finally {
      if (!held) await file.close();
    }
  }
  throw new Error("another process keeps it locked");
}

/**
 * Changes a text file with every other updater shut out. `change` gets its text, if it exists, and returns
 * the new text, if any. The file is replaced whole and durably, so a reader needs no lock.
 */
export const updateFile = Effect.fnUntraced(function* <E, R>(
  path: string,
  change: (current: string | undefined) => Effect.Effect<string | undefined, E, R>,
  options: Pick<WriteOptions, "secret"> = {},
): Effect.fn.Return<void, E | FileError, R> {
  const target = yield* onFile("write", path, async () => (existsSync(path) ? realpath(path) : path));
  // The lock is on a file of its own, since Windows lets nobody read or replace a file that is locked.
  const lock = join(dirname(target), `.${basename(target)}.lock`);
  yield* Effect.acquireUseRelease(
    onFile("write", path, () => lockFile(lock, "a+", 10)),
    Effect.fnUntraced(function* () {
      const current = existsSync(target) ? yield* readText(target) : undefined;
      const next = yield* change(current);
      if (next !== undefined && next !== current) yield* writeWhole(target, next, options);
    }),
    (file) =>
      Effect.promise(async () => {
        // On Windows, others could not open it while its removal was pending.
        if (process.platform !== "win32") await rm(lock).catch(() => {});
        await file.close();
      }),
  );
});
