// Redirects, as curl's -L follows them, but only within one site and under one list.
import * as Effect from "effect/Effect";
import { quote, Unavailable } from "../../base/errors.ts";
import type { AttemptError } from "../../client/authenticate.ts";
import { destination } from "../../http/agent/addresses.ts";
import {
  authenticatedSend,
  type ClientServices,
  type FetchOptions,
  ListChanged,
  type Served,
} from "../../http/client/fetch.ts";
import { lengthOf } from "./payload.ts";
import { outgoingOf, type Wish } from "./request.ts";

/** The request that a redirect asks for. */
function redirected(wish: Wish, status: number, location: string): Effect.Effect<Wish, Unavailable> {
  const { url: from, implied, payload } = wish;
  const url = destination(location, { service: from, own: from.origin, target: from.pathname + from.search });
  const stop = (why: string): Effect.Effect<never, Unavailable> =>
    Effect.fail(new Unavailable({ message: `the redirect to ${quote(location)} was not followed: ${why}` }));
  // Another site may lie outside the proxy, and need not be one that the member meant to tell anything.
  if (url?.origin !== from.origin) return stop("it leads to another site");
  const becomesGet =
    status === 303 ? implied !== "HEAD" : (status === 301 || status === 302) && implied === "POST";
  if (becomesGet) return Effect.succeed({ ...wish, url, implied: "GET", payload: undefined });
  return payload && lengthOf(payload) === undefined
    ? stop("the body came from a pipe, and cannot be read again")
    : Effect.succeed({ ...wish, url });
}

/** Sends a request, and follows up to `limit` redirects. Returns every answer; only the last has its body. */
export const follow = Effect.fnUntraced(function* (
  first: Wish,
  limit: number,
  options: FetchOptions,
): Effect.fn.Return<Served[], AttemptError, ClientServices> {
  const answers: Served[] = [];
  for (let wish = first; ; ) {
    const { href } = wish.url;
    const answer = yield* Effect.mapError(
      authenticatedSend(wish.url, outgoingOf(wish), options, answers.at(-1)?.list),
      (error) =>
        error instanceof ListChanged
          ? new Unavailable({ message: `${error.message}: ${quote(href)}` })
          : error,
    );
    answers.push(answer);
    const [, location] = [...answer.headers].find(([name]) => name.toLowerCase() === "location") ?? [];
    if (answer.status < 300 || answer.status >= 400 || !location) return answers;
    answer.cancel();
    if (answers.length > limit) {
      return yield* new Unavailable({
        message: `stopped after ${limit} redirects; --max-redirs allows more`,
      });
    }
    wish = yield* redirected(wish, answer.status, location);
  }
});
