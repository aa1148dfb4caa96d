// The routes that need no token: lists for verifiers, and grants for wallets.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as HttpServerResponse from "effect/http/HttpServerResponse";
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder";
import * as Latch from "effect/Latch";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import type { AuthorityError } from "../../authority/administration.ts";
import type { Authority } from "../../authority/authority.ts";
import type { Budget } from "../budget.ts";
import { LIST_WAIT_SECONDS } from "../routes.ts";
import { CaApi } from "./api.ts";
import { answer } from "./orders.ts";
import { type Answer, failed } from "./refusals.ts";
import { LEAST_COST, type Rations, tooMany } from "./strangers.ts";

/** The peer whose budget a request draws on. On the administrator's port there is none. */
export const Peer = Context.Reference<string | undefined>("lara-auth/Peer", {
  defaultValue: () => undefined,
});

const answerStranger = <A>(effect: Effect.Effect<A, AuthorityError>) =>
  answer(Effect.catchTag(effect, "Unavailable", ({ message }) => failed(503, message)));

/** Waits for lists. One fiber watches the database, however many verifiers wait. */
export const watchLists = Effect.fnUntraced(function* (ca: Authority) {
  let newest = 0;
  let stopping = false;
  const changed = yield* Latch.make(false);
  let failure: AuthorityError | undefined;
  const look = Effect.matchEffect(ca.sequence, {
    onFailure: (error) => Effect.sync(() => (failure = error)),
    onSuccess: (sequence) => {
      const advanced = sequence > newest;
      [newest, failure] = [sequence, undefined];
      return advanced ? changed.release : Effect.void;
    },
  });
  yield* look;
  yield* look.pipe(Effect.delay("50 millis"), Effect.forever, Effect.forkScoped);

  const until = (after: number): Effect.Effect<void> =>
    Effect.suspend(() =>
      newest > after || stopping ? Effect.void : Effect.andThen(changed.await, until(after)),
    );

  return {
    /** Whether a list above `after` is out. */
    isAbove: (after: number): boolean => newest > after,
    /** When a list above `after` is there. */
    above: Effect.fnUntraced(function* (after: number) {
      const waits = newest <= after;
      if (waits) yield* Effect.timeoutOption(until(after), `${LIST_WAIT_SECONDS} seconds`);
      // A database that has failed must not pass for a CA with no news.
      if (failure) return yield* failure;
      if (newest <= after) return "not yet";
      return waits ? "now" : "already";
    }),
    stop: Effect.suspend(() => {
      stopping = true;
      return changed.release;
    }),
  };
});

/** Sends bytes of a list if the peer's budget has room, and no faster than the budget allows. */
const download = Effect.fnUntraced(function* <E>(
  bytes: Stream.Stream<Uint8Array, E>,
  budget: Budget,
): Effect.fn.Return<Answer> {
  const send = (body: typeof bytes): Answer =>
    HttpServerResponse.stream(body, { contentType: "application/octet-stream" });
  const peer = yield* Peer;
  if (peer === undefined) return send(bytes);
  const wait = budget.take(peer, LEAST_COST.lists);
  if (wait > 0) return yield* tooMany("too many lists were asked for", wait);

  let prepaid: number = LEAST_COST.lists;
  const pace = ({ length }: Uint8Array): Effect.Effect<void> => {
    const due = length - prepaid;
    prepaid = Math.max(0, -due);
    if (due <= 0) return Effect.void;
    // A verifier gives up on a download that is silent for longer.
    const pause = Math.min(budget.wait(peer), LIST_WAIT_SECONDS);
    budget.charge(peer, due);
    return pause > 0 ? Effect.sleep(1000 * pause) : Effect.void;
  };
  return send(Stream.tap(bytes, pace));
});

/** Answers an application. It is checked without the write lock, and paid for before any work is done. */
const grant = Effect.fnUntraced(function* (ca: Authority, rations: Rations, application: Uint8Array) {
  const peer = yield* Peer;
  const granted = rations.granting(ca.grant(application, Number.POSITIVE_INFINITY));
  if (peer === undefined) return yield* granted;

  const wait = Math.ceil(rations.refusals.wait(peer));
  const check = Effect.tapError(ca.vet(application), () => Effect.sync(() => rations.refusals.take(peer, 1)));
  const vetted = yield* Effect.result(wait > 0 ? rations.slowly(check) : check);
  if (Result.isFailure(vetted)) {
    const { failure } = vetted;
    if (wait === 0 || failure._tag === "Unavailable") return yield* failure;
    return yield* tooMany(`${failure.message}, and too many applications were refused`, wait);
  }

  // It is priced in the client's turn, since what an application gets depends on those before it.
  const { client } = vetted.success;
  const paid = Effect.gen(function* () {
    const { certificates } = yield* ca.vet(application);
    const late = rations.certificates.take(client, Math.max(certificates, LEAST_COST.certificates));
    return late > 0 ? late : yield* granted;
  });
  const outcome = Math.ceil(rations.certificates.wait(client)) || (yield* rations.oneAtATime(client, paid));
  return typeof outcome === "number"
    ? yield* tooMany("too many pseudonyms were asked for", outcome)
    : outcome;
});

/** Serves the routes that need no token. */
export const publicRoutes = (
  ca: Authority,
  lists: Effect.Success<ReturnType<typeof watchLists>>,
  rations: Rations,
) =>
  HttpApiBuilder.group(CaApi, "public", (handlers) =>
    handlers.handleAll({
      health: () => answerStranger(Effect.map(ca.sequence, (sequence) => ({ sequence }))),
      list: ({ query }) =>
        answerStranger(
          Effect.flatMap(lists.above(query.after ?? 0), (when) =>
            when === "not yet"
              ? Effect.undefined
              : download(
                  ca.listFor(query.after ?? 0, query.have?.split(",")),
                  when === "now" ? rations.deliveries : rations.downloads,
                ),
          ),
        ),
      layer: ({ query }) =>
        answerStranger(
          Effect.flatMap(ca.layerAhead(query.have?.split(",") ?? []), (layer) =>
            layer ? download(layer, rations.downloads) : Effect.undefined,
          ),
        ),
      grant: ({ payload }) => answerStranger(grant(ca, rations, payload)),
    }),
  );
