// A command that makes something new refuses to run twice. Killed after its work and before its report, it
// must not refuse its own repeat. So a note says what it was doing, from before the work to after the report.
import { rm } from "node:fs/promises";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import { type FileError, onFile } from "./files.ts";
import { lockFile } from "./locked.ts";

/** Work that is to be done once. */
export interface Once<E, R> {
  /** The note's path. Whoever holds its lock is the only one at work. */
  readonly note: string;
  /** What is asked, in full. Only the same order is a repeat. */
  readonly order: string;
  /** Why the work cannot be done, if its result exists already. */
  refusal(): FileError | undefined;
  /** It must cope with whatever an earlier try left behind. */
  readonly work: Effect.Effect<unknown, E, R>;
}

/** Does some work, unless the same order did it and never reported. Then reports. */
export const once = <A, E, R, E2, R2>(
  { note, order, refusal, work }: Once<E, R>,
  report: Effect.Effect<A, E2, R2>,
): Effect.Effect<A, E | E2 | FileError, R | R2> =>
  Effect.acquireUseRelease(
    onFile("write", note, async () => {
      const file = await lockFile(note, "a+", 10);
      return { file, earlier: await file.readFile("utf8") };
    }),
    Effect.fnUntraced(function* ({ file, earlier }) {
      const refused = refusal();
      if (refused && earlier !== order) return yield* refused;
      if (!refused) {
        yield* onFile("write", note, () => file.truncate().then(() => file.write(order)));
        yield* work;
      }
      return yield* report;
    }),
    ({ file, earlier }, exit) =>
      Effect.promise(async () => {
        if (Exit.isSuccess(exit) || earlier === "") await rm(note).catch(() => {});
        await file.close();
      }),
  );
