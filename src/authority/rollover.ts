import * as Effect from "effect/Effect";
import type { Administration, AuthorityError, ListStatus } from "./administration.ts";

/**
 * Begins an epoch, reports it, and only then confirms it. Cut short before the report, it can be repeated
 * without beginning another. A failure to confirm is no failure, or the caller would be led to repeat.
 */
export const rollOver = Effect.fnUntraced(function* (
  ca: Pick<Administration, "beginEpoch" | "confirmEpoch">,
  to?: number,
  report: (list: ListStatus) => Effect.Effect<void> = () => Effect.void,
): Effect.fn.Return<ListStatus, AuthorityError> {
  const list = yield* ca.beginEpoch(to);
  const reported = yield* Effect.cached(report(list));
  yield* ca.confirmEpoch(list.epoch, reported).pipe(
    Effect.retry({ times: 2 }),
    Effect.catch(({ message }) => {
      const warning = `the CA may take the next rollover for a repeat of this one, unless it has \`to\`: ${message}`;
      return Effect.andThen(reported, Effect.logWarning(warning));
    }),
  );
  return list;
});
