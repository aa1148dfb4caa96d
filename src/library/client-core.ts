// The client's public face, the same on Node and in a browser.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Redacted from "effect/Redacted";
import { BadInput } from "../base/errors.ts";
import type { AttemptError } from "../client/authenticate.ts";
import { atRandomTimes, meanOf, type RenewalOptions, usualSize } from "../client/auto-renewal.ts";
import {
  type EnrolmentError,
  enrol,
  openInvitation,
  renew,
  statusOf,
  type WalletStatus,
} from "../client/enrolment.ts";
import { readWallet, type StoreError, WalletStore } from "../client/wallet-store.ts";
import { Crypto } from "../crypto/crypto.ts";
import { httpCourier } from "../http/ca/link.ts";
import { authenticatedFetch, type FetchOptions } from "../http/client/fetch.ts";
import { Transport } from "../http/client/transport.ts";
import { parseSecureUrl } from "../http/url.ts";
import { checkPseudonyms } from "../protocol/grant.ts";
import { checkCaUrl } from "../protocol/invitation.ts";
import { usable } from "../protocol/wallet.ts";
import { runAbortable } from "./scoped.ts";

/** An invitation, as text or a link. A CA's URL before it replaces the one that it may name. */
export type EnrolArguments = [invitation: string] | [caUrl: string | undefined, invitation: string];

/** Renewals that go on by themselves. */
export interface Renewals {
  /** Ends them. Until then they keep Node running. */
  stop(): Promise<void>;
}

/** A client, as Effects. Each method is that of {@link Client}. */
export interface EffectClient {
  /** See {@link Client.fetch}. */
  fetch(input: string | URL | Request, init?: RequestInit): Effect.Effect<Response, AttemptError>;
  /** See {@link Client.enrol}. */
  enrol(...args: EnrolArguments): Effect.Effect<WalletStatus, EnrolmentError>;
  /** The same as `enrol`. */
  enroll(...args: EnrolArguments): Effect.Effect<WalletStatus, EnrolmentError>;
  /** See {@link Client.renew}. */
  renew(caUrl?: string, pseudonyms?: number): Effect.Effect<WalletStatus, EnrolmentError>;
  /** See {@link Client.keepRenewed}. It runs until it is interrupted, and can fail only at the start. */
  keepRenewed(options?: RenewalOptions): Effect.Effect<never, EnrolmentError>;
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
  enrol(...args: EnrolArguments): Promise<WalletStatus>;
  /** The same as `enrol`. */
  enroll(...args: EnrolArguments): Promise<WalletStatus>;
  /**
   * Refills the wallet to `pseudonyms` (default 1,000) for each of this epoch and the next. The wallet
   * remembers the last `caUrl` that worked. Never call it because a request failed: see `keepRenewed`.
   */
  renew(caUrl?: string, pseudonyms?: number): Promise<WalletStatus>;
  /** Starts renewing the wallet at random times, which no verifier can provoke. */
  keepRenewed(options?: RenewalOptions): Promise<Renewals>;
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

  /** The way to the CA at `text`. `lacking` names what had no URL to offer. */
  const reach = Effect.fnUntraced(function* (text: string | undefined, lacking: string) {
    if (text === undefined)
      return yield* new BadInput({ message: `${lacking} does not name its CA; give the CA's URL (\`ca\`)` });
    const url = yield* parseSecureUrl(locate(text), options.insecureHttp);
    const caUrl = yield* Effect.fromResult(checkCaUrl(url.origin + url.pathname));
    return { courier: yield* httpCourier(url), caUrl };
  });

  const enrolWith = Effect.fnUntraced(function* (...args: EnrolArguments) {
    const [given, invitation] = args.length === 1 ? [undefined, args[0]] : args;
    const text = Redacted.make(invitation);
    const named = (yield* openInvitation(text)).caUrl;
    const { courier, caUrl } = yield* reach(given ?? named, "the invitation");
    return yield* enrol(courier, text, { ...options, caUrl });
  });

  const reachOwn = Effect.fnUntraced(function* (given: string | undefined) {
    const held = yield* Effect.fromResult(usable(yield* readWallet));
    return { held, ...(yield* reach(given ?? held.credentials.caUrl, "the wallet")) };
  });

  /** Checks all that it can at once, and returns the renewals, which never fail. */
  const renewals = Effect.fnUntraced(function* (how: RenewalOptions = {}) {
    const seconds = yield* Effect.fromResult(meanOf(how));
    yield* Effect.fromResult(checkPseudonyms(how.pseudonyms ?? 1));
    yield* reachOwn(how.ca);
    const once = Effect.flatMap(reachOwn(how.ca), ({ held, courier, caUrl }) =>
      renew(courier, { ...options, caUrl, pseudonyms: how.pseudonyms ?? usualSize(held) }),
    );
    return provide(atRandomTimes(once, seconds, how));
  });

  const effect: EffectClient = {
    fetch: (input, init) =>
      provide(authenticatedFetch(typeof input === "string" ? locate(input) : input, init, options)),
    enrol: (...args) => provide(enrolWith(...args)),
    enroll: (...args) => effect.enrol(...args),
    renew: (given, pseudonyms) =>
      provide(
        Effect.flatMap(reachOwn(given), ({ courier, caUrl }) =>
          renew(courier, { ...options, caUrl, pseudonyms }),
        ),
      ),
    keepRenewed: (how) => Effect.flatten(provide(renewals(how))),
    status: provide(Effect.map(readWallet, statusOf)),
  };

  return {
    effect,
    async fetch(input, init) {
      const signal = init?.signal ?? (input instanceof Request ? input.signal : undefined);
      const response = await runAbortable(effect.fetch(input, init), signal);
      if (!signal || !response.body) return response;
      return new Response(response.body.pipeThrough(new TransformStream(), { signal }), response);
    },
    enrol: (...args) => Effect.runPromise(effect.enrol(...args)),
    enroll: (...args) => Effect.runPromise(effect.enrol(...args)),
    async keepRenewed(how) {
      const fiber = Effect.runFork(await Effect.runPromise(provide(renewals(how))));
      return { stop: () => Effect.runPromise(Fiber.interrupt(fiber)) };
    },
    renew: (caUrl, pseudonyms) => Effect.runPromise(effect.renew(caUrl, pseudonyms)),
    status: () => Effect.runPromise(effect.status),
  };
}
