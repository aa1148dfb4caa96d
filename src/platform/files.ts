import { randomUUID } from "node:crypto";
import { constants, createReadStream, existsSync } from "node:fs";
import { access, link, open, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { getSystemErrorMap } from "node:util";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { BadInput, quote, Unavailable } from "../base/errors.ts";

/** A path that cannot be right is `BadInput`; a disk that fails is `Unavailable`. */
export type FileError = BadInput | Unavailable;

const WRONG_PATH = ["ENOENT", "ENOTDIR", "EISDIR", "EEXIST", "EACCES", "ENAMETOOLONG", "ELOOP"];

/** The cause of a system error in a few words. */
export function causeOf(error: unknown): string {
  const { errno, code, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? (message || code || String(error));
}

/** Describes a failure to do `verb` to `path`. */
export const fileError =
  (verb: string, path: string) =>
  (error: unknown): FileError => {
    if (error instanceof BadInput || error instanceof Unavailable) return error;
    const message = `cannot ${verb} ${quote(path)}: ${causeOf(error)}`;
    const wrongPath = WRONG_PATH.includes((error as NodeJS.ErrnoException).code ?? "");
    return wrongPath ? new BadInput({ message }) : new Unavailable({ message });
  };

/** Runs a file operation, and names the file if it fails. */
export const onFile = <A>(verb: string, path: string, run: () => Promise<A>): Effect.Effect<A, FileError> =>
  Effect.tryPromise({ try: run, catch: fileError(verb, path) });

/** A file's bytes, a megabyte at a time. */
export const streamFile = (path: string): Stream.Stream<Uint8Array, FileError> =>
  Stream.suspend(() =>
    Stream.fromAsyncIterable<Uint8Array, FileError>(
      createReadStream(path, { highWaterMark: 1 << 20 }),
      fileError("read", path),
    ),
  );

/** A whole file or pipe of at most `limit` bytes. */
export const readSmall = (path: string, limit: number): Effect.Effect<Uint8Array, FileError> =>
  onFile("read", path, async () => {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      length += chunk.length;
      if (length > limit) throw new BadInput({ message: `${quote(path)} is longer than ${limit} bytes` });
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  });

/** Makes the names in a directory durable. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const directory = await open(path, "r");
  await directory.sync().finally(() => directory.close());
}

/** How to write a file. */
export interface WriteOptions {
  /** Readable by its owner alone, from the first byte. */
  readonly secret?: boolean;
  /** Fail if the file exists. */
  readonly exclusive?: boolean;
}

/** Writes a file durably. After any crash, `path` holds all of the old contents or all of the new. */
export const writeWhole = (
  path: string,
  data: string | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  { secret = false, exclusive = false }: WriteOptions = {},
): Effect.Effect<void, FileError> =>
  onFile("write", path, async () => {
    const temporary = join(dirname(path), `.${basename(path)}.${randomUUID()}.tmp`);
    try {
      await writeFile(temporary, data, { flag: "wx", mode: secret ? 0o600 : 0o644, flush: true });
      await (exclusive ? link : rename)(temporary, path);
    } finally {
      await rm(temporary, { force: true });
    }
    await syncDirectory(dirname(path));
  }).pipe(Effect.uninterruptible);

/** Refuses to replace a file unless it is empty or starts as `kind` does, so that a slip loses no key. */
export const mayReplace = (path: string, start: string, kind: string): Effect.Effect<void, FileError> =>
  onFile("write", path, async () => {
    if (!existsSync(path)) return access(dirname(path), constants.W_OK);
    const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(start.length));
      if ((await file.stat()).isFile() && start.startsWith(buffer.toString("latin1", 0, bytesRead))) return;
      throw new BadInput({ message: `${quote(path)} exists and is not ${kind}, so it was left alone` });
    } finally {
      await file.close();
    }
  });
