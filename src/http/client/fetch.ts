import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type * as Scope from "effect/Scope";
import { equal } from "../../base/bytes.ts";
import { BadInput, printable, Unavailable } from "../../base/errors.ts";
import { type AttemptError, type AttemptOptions, authenticate } from "../../client/authenticate.ts";
import type { WalletStore } from "../../client/wallet-store.ts";
import type { Crypto } from "../../crypto/crypto.ts";
import { decodeChallenge } from "../../protocol/messages.ts";
import { parseSecureUrl } from "../url.ts";
import { httpLink } from "./link.ts";
import { type Bounded, chunksOf, type Outgoing, responseOf, type Transport } from "./transport.ts";

/** How a client talks to verifiers. */
export interface FetchOptions extends AttemptOptions {
  /** Seconds for each step of the handshake, and one more for each 256 kB of audit. Default 10. */
  readonly stepTimeout?: number | undefined;
  /** Seconds for the request itself, to the end of the response's body. Default 300. */
  readonly maxTime?: number | undefined;
  /** The most bytes in the response's body. Default 1 GiB. */
  readonly maxBytes?: number | undefined;
  /** Allow plain HTTP to a host other than this one. */
  readonly insecureHttp?: boolean | undefined;
}

/** What an attempt needs. */
export type ClientServices = Crypto | Transport | WalletStore;

/** The service's answer to an admitted request. */
export interface Served extends Bounded {
  /** The signed header of the list that the client was audited under. */
  readonly list: Uint8Array | undefined;
}

/** A request that the service caused met a list other than the one that its cause was sent under. */
export class ListChanged extends Unavailable {}

/**
 * Sends one request with a fresh pseudonym.
 *
 * The service can link a request that it causes, as by a redirect, to the one that it answered. An audit
 * under a new list would then tell it whether that first request came from someone newly revoked (N4). So
 * given the `cause`'s list, the attempt stops at a challenge for any other, whatever that list holds.
 */
export const authenticatedSend = Effect.fnUntraced(function* (
  url: URL,
  request: Outgoing,
  options: FetchOptions,
  cause?: Uint8Array,
): Effect.fn.Return<Served, AttemptError, ClientServices | Scope.Scope> {
  const { stepTimeout = 10, maxTime = 300, maxBytes = 2 ** 30 } = options;
  if ("authorization" in request.headers) {
    return yield* new BadInput({
      message: "the request has an Authorization header, which LARA needs for itself",
    });
  }
  const link = yield* httpLink(url, request, {
    stepMilliseconds: 1000 * stepTimeout,
    response: { milliseconds: 1000 * maxTime, bytes: maxBytes },
  });

  let list: Uint8Array | undefined;
  const challenge = Effect.tap(link.challenge, (bytes) => {
    // The machine refuses a challenge that does not decode.
    list = Result.getOrUndefined(decodeChallenge(bytes))?.header;
    if (!cause || !list || equal(list, cause)) return Effect.void;
    return new ListChanged({
      message:
        "the verifier changed its list after the request that led to this one, so this one was not sent",
    });
  });
  const { method, target = url.pathname + url.search } = request;
  const answer = yield* authenticate({ origin: url.origin, method, target }, { ...link, challenge }, options);
  return { ...answer, list };
}, Effect.scoped);

/** What `fetch` would send. A stream stays one, and any other body is read first, to learn its length. */
async function outgoingOf(input: string | URL | Request, init: RequestInit): Promise<Outgoing> {
  const request = new Request(input, init);
  const head = { method: request.method.toUpperCase(), headers: Object.fromEntries(request.headers) };
  const streamed = Symbol.asyncIterator in Object(init.body);
  if (streamed && request.body) return { ...head, body: chunksOf(request.body) };
  // Not every browser has `request.body`.
  const bytes = new Uint8Array(await request.arrayBuffer());
  return { ...head, body: request.body || bytes.length > 0 ? bytes : undefined };
}

/** `fetch`, authenticated with a fresh pseudonym. */
export const authenticatedFetch = Effect.fnUntraced(function* (
  input: string | URL | Request,
  init?: RequestInit,
  options: FetchOptions = {},
): Effect.fn.Return<Response, AttemptError, ClientServices> {
  const plain = !(input instanceof Request);
  const url = yield* parseSecureUrl(plain ? String(input) : input.url, options.insecureHttp);
  const request =
    plain && !init
      ? { method: "GET", headers: {} }
      : yield* Effect.tryPromise({
          try: () => outgoingOf(input, init ?? {}),
          catch: (error) => new BadInput({ message: `the request is not valid: ${reasonOf(error)}` }),
        });
  return responseOf(yield* authenticatedSend(url, request, options));
});

/** The platform's complaint, unless it would quote a header, whose value may be secret. */
function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : "";
  return /header/i.test(message) ? "a header's name or value has a forbidden character" : printable(message);
}
