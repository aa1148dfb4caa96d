// The client's side of the handshake, over HTTP.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type * as Scope from "effect/Scope";
import { toBase64Url } from "../../base/bytes.ts";
import { orUndefined, quote, Unavailable } from "../../base/errors.ts";
import { type Checked, FAILURES } from "../../base/invalid.ts";
import type { Link, LinkError } from "../../client/authenticate.ts";
import { misbehaviour, type VerifierMisbehaved } from "../../protocol/errors.ts";
import { bytesOf, formatLara, type Parameters, parseLara } from "../auth-header.ts";
import { AUDIT_PATH, CHALLENGE_PATH, transferMilliseconds } from "../routes.ts";
import {
  type Answer,
  ask,
  type Bounded,
  discard,
  type Limits,
  type Outgoing,
  readBody,
  TooLong,
  Transport,
} from "./transport.ts";

/** The bounds on a verifier. */
export interface LinkLimits {
  /** For each step of the handshake, with more for a long download. */
  readonly stepMilliseconds: number;
  /** For the response to the request itself. */
  readonly response: Limits;
}

const GET: Outgoing = { method: "GET", headers: {} };

const orMisbehaved = <A>(result: Checked<A>): Effect.Effect<A, VerifierMisbehaved> =>
  Effect.fromResult(Result.mapError(result, ({ message }) => misbehaviour(message)));

/** The `Lara` parameters of a 401. */
const parametersOf = (response: Answer): Effect.Effect<Parameters | undefined, VerifierMisbehaved> =>
  response.status === 401
    ? orMisbehaved(parseLara(response.headers.get("www-authenticate") ?? ""))
    : Effect.succeed(undefined);

/** A server that is down or overloaded has not lied. */
const unexpected = (url: URL, { status }: Answer, step: string, advice = ""): LinkError =>
  status >= 500 || status === 429
    ? new Unavailable({ message: `${url.origin} answered ${step} with status ${status}; try again` })
    : misbehaviour(`it answered ${step} with status ${status}${advice}`);

/** A link for one attempt to send `request` to `url`. */
export const httpLink = Effect.fnUntraced(function* (
  url: URL,
  request: Outgoing,
  limits: LinkLimits,
): Effect.fn.Return<Link<Bounded>, never, Transport | Scope.Scope> {
  const transport = yield* Transport;
  let connection = transport.connect();
  yield* Effect.addFinalizer(() => Effect.sync(() => connection.close()));

  const get = (path: string, bytes: number): Effect.Effect<Bounded, Unavailable> =>
    ask(connection, new URL(url.origin + path), GET, {
      milliseconds: limits.stepMilliseconds + transferMilliseconds(bytes),
      bytes,
    });

  return {
    challenge: Effect.gen(function* () {
      connection.close();
      connection = transport.connect();
      const response = yield* get(CHALLENGE_PATH, 0);
      discard(response);
      const parameters = yield* parametersOf(response);
      if (!parameters) {
        const advice = `. Check the address: ${url.origin} may not be a LARA verifier`;
        return yield* unexpected(url, response, "a request for a challenge", advice);
      }
      return yield* orMisbehaved(bytesOf(parameters, "challenge"));
    }),

    audit: Effect.fnUntraced(function* (listId, query) {
      const response = yield* get(
        `${AUDIT_PATH}${toBase64Url(listId)}/${toBase64Url(query.bytes)}`,
        query.limit,
      );
      if (response.status !== 200) {
        discard(response);
        return response.status === 409 ? { _tag: "Stale" } : yield* unexpected(url, response, "an audit");
      }
      const answer = yield* Effect.mapError(readBody(url, response), (error) =>
        error instanceof TooLong ? misbehaviour("its answer to an audit is too long") : error,
      );
      return { _tag: "Answered", answer };
    }),

    present: Effect.fnUntraced(function* (presentation) {
      const authorization = formatLara({ presentation: toBase64Url(presentation) });
      const headers = { ...request.headers, authorization };
      const response = yield* ask(connection, url, { ...request, headers }, limits.response);
      // A 401 for another scheme is the application's own.
      const refusal = yield* Effect.tapError(parametersOf(response), () => Effect.sync(response.cancel));
      if (!refusal) return { _tag: "Admitted", response };

      response.cancel();
      const reason = FAILURES.find((failure) => failure === refusal.get("error"));
      if (reason === "stale" || reason === "nonce") return { _tag: "Stale" };
      const realm = refusal.get("realm") ?? url.origin;
      // Only an origin is repeated, or a verifier could put advice, such as to renew, in the client's mouth.
      const claimed = orUndefined(() => new URL(realm).origin) === realm ? quote(realm) : "another";
      const why =
        realm === url.origin ? (reason ?? "no reason") : `its origin is ${claimed}, not ${url.origin}`;
      return { _tag: "Refused", why };
    }),
  };
});
