import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import type * as Scope from "effect/Scope";
import { orUndefined, printable } from "../../base/errors.ts";
import { survive } from "../../platform/survive.ts";
import { inFile } from "../../platform/text.ts";
import { isNewer } from "../../protocol/verifier.ts";
import { type Contact, watchSource } from "../../verifier/contact.ts";
import type { InstallError, Verifier } from "../../verifier/verifier.ts";
import { callCa, fetchLayer, fetchList } from "../ca/link.ts";
import type { Transport } from "../client/transport.ts";
import { LIST_WAIT_SECONDS } from "../routes.ts";
import { under } from "../url.ts";

const HEALTH_LIMITS = { milliseconds: 2000, bytes: 1024 };

/**
 * Keeps a verifier on the CA's newest list, by long polling. It goes on with the list it has while the CA
 * is down, and admits nobody before it has one. Only a first list that is refused is an error.
 */
export const followCa = Effect.fnUntraced(function* (
  verifier: Verifier,
  ca: URL,
): Effect.fn.Return<() => Contact, InstallError, Transport | Scope.Scope> {
  const watch = yield* watchSource(verifier, `the CA at ${ca.origin}`);
  let complaint: string | undefined;
  const complain = ({ message }: InstallError): Effect.Effect<void> => {
    const repeated = message === complaint;
    complaint = message;
    return repeated ? Effect.void : Effect.logWarning(`no new list: ${printable(message)}`);
  };

  /** The number of the CA's list, if it will say. */
  const theirs = callCa(under(ca, "/health"), { method: "GET", headers: {} }, HEALTH_LIMITS).pipe(
    Effect.map((body): unknown => orUndefined(() => JSON.parse(new TextDecoder().decode(body)).sequence)),
    Effect.orElseSucceed(() => undefined),
  );

  /** Open when a layer has come that the poll under way does not mention. */
  const fetchedAhead = yield* Latch.make(false);

  /** True if there is reason to ask again at once. */
  const poll = Effect.gen(function* () {
    yield* Effect.ignore(verifier.persist);
    const held = yield* verifier.newest;
    const after = held?.sequence ?? 0;
    yield* fetchedAhead.close;
    const layers = yield* verifier.held;
    const outdated = Effect.as(fetchedAhead.await, "outdated" as const);
    const [waited, offered] = yield* Effect.timed(Effect.raceFirst(fetchList(ca, after, layers), outdated));
    if (offered === "outdated") return true;
    // A CA whose number is below ours would never answer: it was restored, or our list is forged.
    const sequence = offered ? undefined : yield* theirs;
    const list = typeof sequence === "number" && sequence < after ? yield* fetchList(ca, 0, layers) : offered;
    const header =
      list &&
      (yield* verifier.install(list, layers).pipe(
        Effect.mapError(inFile(under(ca, "/list").href)),
        Effect.tapErrorTag("Invalid", () => watch.refused),
      ));
    complaint = undefined;
    if (header && (held === undefined || isNewer(header, held)))
      return yield* Effect.as(watch.installed(header), true);
    // Only the CA itself holds a poll open. A prompt "nothing new" may come from a cache.
    if (Duration.toSeconds(waited) > LIST_WAIT_SECONDS / 2) yield* watch.upToDate;
    return false;
  }).pipe(Effect.scoped, survive);

  /** Fetches a merged layer before any list names it, so that the first which does is no slower than the rest. */
  const lookAhead = Effect.gen(function* () {
    if ((yield* verifier.newest)?.shape.encoder !== "layered") return;
    const layer = yield* fetchLayer(ca, yield* verifier.held);
    if (layer) yield* Effect.andThen(verifier.fetchAhead(layer), fetchedAhead.open);
  }).pipe(Effect.scoped, survive);

  // A layer that does not come this way comes with its list, where a fault is reported.
  yield* lookAhead.pipe(Effect.ignore, Effect.delay("1 second"), Effect.forever, Effect.forkScoped);
  yield* Effect.catchTag(poll, "Unavailable", complain);
  yield* poll.pipe(
    Effect.catch((error) => Effect.as(complain(error), false)),
    Effect.flatMap((advanced) => (advanced ? Effect.void : Effect.sleep("1 second"))),
    Effect.forever,
    Effect.forkScoped,
  );
  return watch.contact;
});
