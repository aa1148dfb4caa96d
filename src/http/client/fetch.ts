import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { BadInput, printable } from "../../base/errors.ts";
import { type AttemptError, type AttemptOptions, authenticate } from "../../client/authenticate.ts";
import type { WalletStore } from "../../client/wallet-store.ts";
import type { Crypto } from "../../crypto/crypto.ts";
import { parseSecureUrl } from "../url.ts";
import { httpLink } from "./link.ts";
import type { Transport } from "./transport.ts";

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

/** `fetch`, authenticated with a fresh pseudonym. The body is held in memory, in case it must be sent again. */
export const authenticatedFetch = Effect.fnUntraced(function* (
  input: string | URL | Request,
  init: RequestInit = {},
  options: FetchOptions = {},
): Effect.fn.Return<Response, AttemptError, Crypto | Scope.Scope | Transport | WalletStore> {
  const { stepTimeout = 10, maxTime = 300, maxBytes = 2 ** 30 } = options;
  const { origin, pathname, search } = yield* parseSecureUrl(
    input instanceof Request ? input.url : String(input),
    options.insecureHttp,
  );
  const outgoing = yield* Effect.tryPromise({
    try: async () => {
      const request = new Request(input, init);
      // Not every browser has `request.body`.
      const bytes = new Uint8Array(await request.arrayBuffer());
      const body = request.body || bytes.length > 0 ? bytes : undefined;
      return { method: request.method.toUpperCase(), headers: Object.fromEntries(request.headers), body };
    },
    catch: (error) => new BadInput({ message: `the request is not valid: ${reasonOf(error)}` }),
  });
  if ("authorization" in outgoing.headers) {
    return yield* new BadInput({
      message: "the request has an Authorization header, which LARA needs for itself",
    });
  }

  const target = pathname + search;
  const link = yield* httpLink(new URL(origin + target), outgoing, {
    stepMilliseconds: 1000 * stepTimeout,
    response: { milliseconds: 1000 * maxTime, bytes: maxBytes },
  });
  return yield* authenticate({ origin, method: outgoing.method, target }, link, options);
}, Effect.scoped);

/** The platform's complaint, unless it would quote a header, whose value may be secret. */
function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : "";
  return /header/i.test(message) ? "a header's name or value has a forbidden character" : printable(message);
}
