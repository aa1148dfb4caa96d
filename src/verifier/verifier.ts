import * as Clock from "effect/Clock";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Semaphore from "effect/Semaphore";
import type * as Stream from "effect/Stream";
import { equal, toBase64Url } from "../base/bytes.ts";
import type { BadInput, Unavailable } from "../base/errors.ts";
import { type Checked, Invalid } from "../base/invalid.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { Trust } from "../crypto/trust.ts";
import type { VerifiedHeader } from "../list/header.ts";
import type { OpenLayer } from "../list/layer.ts";
import { survive } from "../platform/survive.ts";
import { encodeCertificate } from "../protocol/certificate.ts";
import { type BoundRequest, decodePresentation } from "../protocol/messages.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import * as Machine from "../protocol/verifier.ts";
import { checkGrace, DEFAULT_GRACE } from "./drain.ts";
import { Nonces } from "./nonces.ts";
import { receiveChanges, receiveLayer } from "./receive.ts";
import { Runner } from "./runner.ts";
import { WatermarkStore } from "./watermark.ts";

/** A list, a key or the watermark was refused or could not be read. */
export type InstallError = BadInput | Invalid | Unavailable;

/** A verifier, apart from any transport. */
export interface Verifier {
  /** The header of the list in force. No older one is honoured. */
  readonly current: Effect.Effect<VerifiedHeader | undefined>;
  /** The header of the list that challenges name. It is in force once those before it have drained. */
  readonly newest: Effect.Effect<VerifiedHeader | undefined>;
  /** Waits until the list in force is one that `wanted` accepts. */
  enforces(wanted: (header: VerifiedHeader) => boolean): Effect.Effect<VerifiedHeader>;
  /**
   * Verifies a list whole while the old one goes on serving, then makes it the newest. If only the saving
   * of the watermark fails, it does so all the same: a full disk must not delay a revocation. `omitted` are
   * layers from `held` that the list's sender was told to leave out.
   */
  install<E>(
    list: Stream.Stream<Uint8Array, E>,
    omitted?: readonly OpenLayer[],
  ): Effect.Effect<VerifiedHeader, E | InstallError>;
  /** The layers that a new list may name without bringing them: the newest list's, and those fetched ahead. */
  readonly held: Effect.Effect<readonly OpenLayer[]>;
  /** Verifies a merged layer that no list names yet, and keeps it for the one that will. */
  fetchAhead<E>(layer: Stream.Stream<Uint8Array, E>): Effect.Effect<void, E | InstallError>;
  /** Saves the watermark if the last attempt failed. */
  readonly persist: Effect.Effect<void, InstallError>;
  /** A new challenge. */
  readonly challenge: Effect.Effect<Uint8Array, Invalid | Unavailable>;
  /** The answer to an audit query. */
  audit(listId: Uint8Array, query: Uint8Array): Effect.Effect<Uint8Array, Invalid>;
  /** Admits a request or refuses it. The result is the pseudonym, in the form that the CA can trace. */
  admit(presentation: Uint8Array, request: BoundRequest): Effect.Effect<string, Invalid | Unavailable>;
}

/** The verifier. */
export const Verifier = Context.Service<Verifier>("lara-auth/Verifier");

/** How a verifier treats lists. */
export interface ListPolicy {
  /**
   * The seconds for which handshakes begun under a replaced list may still finish. A revocation is in force
   * that much later at most. Default 2.
   */
  readonly grace?: number | undefined;
  /** Allow the unsound `ed25519` suite. */
  readonly unsafe?: boolean | undefined;
}

/**
 * Runs the verifier's machine. `readTrust` runs again for each list, so a new CA key needs no restart. A
 * `replica` shares its nonces, so it meets handshakes that began elsewhere.
 */
export const makeVerifier = Effect.fnUntraced(function* (
  readTrust: Effect.Effect<Trust, InstallError>,
  { grace = DEFAULT_GRACE, unsafe, replica = false }: ListPolicy & { readonly replica?: boolean } = {},
): Effect.fn.Return<Verifier, InstallError, Crypto | Nonces | WatermarkStore> {
  yield* Effect.fromResult(checkGrace(grace));
  const crypto = yield* Crypto;
  const nonces = yield* Nonces;
  const watermark = yield* WatermarkStore;
  const oneInstall = yield* Semaphore.make(1);
  const allowedTrust = Effect.tap(readTrust, ({ suite }) => Effect.fromResult(allowSuite(suite, unsafe)));

  let saved = yield* watermark.load;
  const runner = new Runner(crypto, yield* Clock.Clock, grace, replica);
  runner.reset(yield* Effect.fromResult(recall(crypto, yield* allowedTrust, saved)));

  const remember = Effect.fnUntraced(function* ({ bytes }: VerifiedHeader) {
    if (saved && equal(saved, bytes)) return;
    yield* watermark.save(bytes);
    saved = bytes;
  });

  const step = <E extends Parameters<Runner["step"]>[0]>(
    event: E,
  ): Effect.Effect<Machine.Replies[E["_tag"]], Invalid> =>
    Effect.suspend(() => Effect.fromResult(runner.step(event)));

  const newest = (): VerifiedHeader | undefined => {
    const { state } = runner;
    return state._tag === "Serving" ? state.list.header : undefined;
  };

  /** One for each level at most, by its span. */
  const ahead = new Map<number, OpenLayer>();
  const held = (): OpenLayer[] => {
    const { state } = runner;
    return [...new Set([...((state._tag === "Serving" && state.list.layers) || []), ...ahead.values()])];
  };

  /** A new `ca.pub` may show that our list was forged with a key that has since been replaced. */
  function disownForgery(trust: Trust): void {
    const bytes = newest()?.bytes;
    const mark = bytes && Result.getOrUndefined(Machine.watermarkOf(crypto, trust, bytes));
    if (mark?.sequence === 0) runner.reset(mark);
  }

  return {
    current: Effect.sync(() => Machine.inForce(runner.state)?.header),
    newest: Effect.sync(newest),

    enforces: (wanted) =>
      runner.until((state) => {
        const header = Machine.inForce(state)?.header;
        return header && wanted(header) ? header : undefined;
      }),

    held: Effect.sync(held),

    fetchAhead: (chunks) =>
      Effect.gen(function* () {
        const layer = yield* receiveLayer(yield* allowedTrust, chunks, newest()?.epoch);
        ahead.set(layer.span, layer);
      }).pipe(survive, Effect.provideService(Crypto, crypto)),

    install: (chunks, omitted) =>
      Effect.gen(function* () {
        const trust = yield* allowedTrust;
        disownForgery(trust);
        const known = { layers: omitted ?? held(), omitted: omitted !== undefined };
        const list = yield* receiveChanges(trust, chunks, known, (header) =>
          Machine.mayInstall(runner.state, header),
        );
        if (!list.layers || list.header.epoch !== newest()?.epoch) ahead.clear();
        const remembered = yield* Effect.result(remember(list.header));
        yield* step({ _tag: "Install", trust, list });
        yield* Effect.fromResult(remembered);
        return list.header;
      }).pipe(survive, Effect.provideService(Crypto, crypto), oneInstall.withPermits(1)),

    persist: oneInstall.withPermits(1)(
      Effect.suspend(() => {
        const header = newest();
        return header ? remember(header) : Effect.void;
      }),
    ),

    challenge: Effect.flatMap(nonces.issue, (nonce) => step({ _tag: "Challenge", nonce })),

    audit(listId, query) {
      const answer = step({ _tag: "Audit", listId, query });
      return replica ? Effect.andThen(runner.catchUp(listId), answer) : answer;
    },

    admit: Effect.fnUntraced(function* (presentation, request) {
      if (replica) {
        const { listId, certificate } = yield* Effect.fromResult(decodePresentation(crypto, presentation));
        yield* runner.catchUp(listId, certificate);
      }
      const candidate = yield* step({ _tag: "Present", presentation, request });
      const fresh = yield* nonces.redeem(candidate.nonce);
      const { certificate } = yield* step({ _tag: "Redeemed", candidate, fresh });
      return toBase64Url(encodeCertificate(certificate));
    }),
  };
});

/** A watermark that we cannot verify stops us: to ignore it would be to roll back. */
function recall(crypto: Crypto, trust: Trust, saved?: Uint8Array): Checked<Machine.Watermark | undefined> {
  if (saved === undefined) return Result.succeed(undefined);
  const message =
    "the CA key does not cover the last list that this verifier installed; use the CA's latest ca.pub";
  return Result.mapError(
    Machine.watermarkOf(crypto, trust, saved),
    ({ reason }) => new Invalid({ reason, message }),
  );
}
