import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { printable } from "../../base/errors.ts";
import { survive } from "../../platform/survive.ts";
import { inFile } from "../../platform/text.ts";
import type { InstallError, Verifier } from "../../verifier/verifier.ts";
import { fetchList } from "../ca/link.ts";
import type { Transport } from "../client/transport.ts";
import { under } from "../url.ts";

/**
 * Keeps a verifier on the CA's newest list, by long polling. It goes on with the list it has while the CA
 * is down, and admits nobody before it has one. Only a first list that is refused is an error.
 */
export const followCa = Effect.fnUntraced(function* (
  verifier: Verifier,
  ca: URL,
): Effect.fn.Return<void, InstallError, Transport | Scope.Scope> {
  let complaint: string | undefined;
  const complain = ({ message }: InstallError): Effect.Effect<void> => {
    const repeated = message === complaint;
    complaint = message;
    return repeated ? Effect.void : Effect.logWarning(`no new list: ${printable(message)}`);
  };

  /** True if a newer list came. */
  const poll = Effect.gen(function* () {
    yield* Effect.ignore(verifier.persist);
    const after = (yield* verifier.current)?.sequence ?? 0;
    const list = yield* fetchList(ca, after);
    const header = list && (yield* Effect.mapError(verifier.install(list), inFile(under(ca, "/list").href)));
    complaint = undefined;
    if (!header || header.sequence === after) return false;
    yield* Effect.logInfo(`list ${header.sequence} (epoch ${header.epoch}) is in force`);
    return true;
  }).pipe(Effect.scoped, survive);

  yield* Effect.catchTag(poll, "Unavailable", complain);
  yield* poll.pipe(
    Effect.catch((error) => Effect.as(complain(error), false)),
    Effect.flatMap((advanced) => (advanced ? Effect.void : Effect.sleep("1 second"))),
    Effect.forever,
    Effect.forkScoped,
  );
});
