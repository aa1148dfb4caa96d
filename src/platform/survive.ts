import * as Effect from "effect/Effect";
import { Unavailable } from "../base/errors.ts";
import { causeOf } from "./files.ts";

/**
 * Turns an exception, such as a failed allocation, into an error. A background loop that died of one would
 * leave its server looking healthy, on a list that never changes.
 */
export const survive = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | Unavailable, R> =>
  Effect.catchDefect(effect, (defect) => new Unavailable({ message: `internal error: ${causeOf(defect)}` }));
