// The client's public face, the same on Node and in a browser.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type { AttemptError } from "../client/authenticate.ts";
import { type EnrolmentError, enrol, renew, statusOf, type WalletStatus } from "../client/enrolment.ts";
import { readWallet, type StoreError, WalletStore } from "../client/wallet-store.ts";
import { Crypto } from "../crypto/crypto.ts";
import { httpCourier } from "../http/ca/link.ts";
import { authenticatedFetch, type FetchOptions } from "../http/client/fetch.ts";
import { Transport } from "../http/client/transport.ts";
import { parseSecureUrl } from "../http/url.ts";

/** A client, as Effects. Each method is that of {@link Client}. */
export interface EffectClient {
  /** See {@link Client.fetch}. */
  fetch(input: string | URL | Request, init?: RequestInit): Effect.Effect<Response, AttemptError>;
  /** See {@link Client.enrol}. */
  enrol(caUrl: string, invitation: string): Effect.Effect<WalletStatus, EnrolmentError>;
  /** See {@link Client.renew}. */
  renew(caUrl: string, pseudonyms?: number): Effect.Effect<WalletStatus, EnrolmentError>;
  /** See {@link Client.status}. */
  readonly status: Effect.Effect<WalletStatus, StoreError>;
}

/** A client with one wallet. Its promises reject with this package's tagged errors. */
export interface Client {
  /**
   * `fetch`, with a fresh pseudonym. Nothing of the request leaves until the verifier's list has proven
   * the pseudonym unrevoked. Redirects are returned, not followed.
   */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** Creates the wallet from a one-time invitation. */
  enrol(caUrl: string, invitation: string): Promise<WalletStatus>;
  /** Refills the wallet to `pseudonyms` (default 1,000) for each of this epoch and the next. */
  renew(caUrl: string, pseudonyms?: number): Promise<WalletStatus>;
  /** What the wallet holds. */
  status(): Promise<WalletStatus>;
  /** The same client, as Effects. */
  readonly effect: EffectClient;
}

/** A client on the given platform. `locate` completes a relative URL, where there is a base for one. */
export function makeClient(
  crypto: Crypto,
  wallet: WalletStore,
  transport: Transport,
  options: FetchOptions,
  locate: (url: string) => string = (url) => url,
): Client {
  const provide = Effect.provideContext(
    Context.make(Crypto, crypto).pipe(Context.add(WalletStore, wallet), Context.add(Transport, transport)),
  );
  const courier = (caUrl: string) =>
    Effect.flatMap(parseSecureUrl(locate(caUrl), options.insecureHttp), httpCourier);

  const effect: EffectClient = {
    fetch: (input, init) =>
      provide(authenticatedFetch(typeof input === "string" ? locate(input) : input, init, options)),
    enrol: (caUrl, invitation) =>
      provide(Effect.flatMap(courier(caUrl), (ca) => enrol(ca, Redacted.make(invitation), options))),
    renew: (caUrl, pseudonyms) =>
      provide(Effect.flatMap(courier(caUrl), (ca) => renew(ca, { ...options, pseudonyms }))),
    status: provide(Effect.map(readWallet, statusOf)),
  };

  return {
    effect,
    async fetch(input, init) {
      const signal = init?.signal ?? (input instanceof Request ? input.signal : undefined);
      signal?.throwIfAborted();
      const response = await Effect.runPromise(effect.fetch(input, init), { signal }).catch(
        (error: unknown) => {
          throw signal?.aborted ? signal.reason : error;
        },
      );
      if (!signal || !response.body) return response;
      return new Response(response.body.pipeThrough(new TransformStream(), { signal }), response);
    },
    enrol: (caUrl, invitation) => Effect.runPromise(effect.enrol(caUrl, invitation)),
    renew: (caUrl, pseudonyms) => Effect.runPromise(effect.renew(caUrl, pseudonyms)),
    status: () => Effect.runPromise(effect.status),
  };
}
