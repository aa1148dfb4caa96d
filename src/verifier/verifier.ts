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
import { type VerifiedHeader, verifyHeader } from "../list/header.ts";
import { survive } from "../platform/survive.ts";
import { encodeCertificate } from "../protocol/certificate.ts";
import type { BoundRequest } from "../protocol/messages.ts";
import { allowSuite } from "../protocol/unsafe.ts";
import * as Machine from "../protocol/verifier.ts";
import { Nonces } from "./nonces.ts";
import { receiveList } from "./receive.ts";
import { WatermarkStore } from "./watermark.ts";

/** A list, a key or the watermark was refused or could not be read. */
export type InstallError = BadInput | Invalid | Unavailable;

/** A verifier, apart from any transport. */
export interface Verifier {
  /** The header of the list in force. */
  readonly current: Effect.Effect<VerifiedHeader | undefined>;
  /**
   * Verifies a list whole while the old one goes on serving, then puts it in force. If only the saving of
   * the watermark fails, the list is in force all the same: a full disk must not delay a revocation.
   */
  install<E>(list: Stream.Stream<Uint8Array, E>): Effect.Effect<VerifiedHeader, E | InstallError>;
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

/** Runs the verifier's machine. `readTrust` runs again for each list, so a new CA key needs no restart. */
export const makeVerifier = Effect.fnUntraced(function* (
  readTrust: Effect.Effect<Trust, InstallError>,
  options: { readonly unsafe?: boolean | undefined } = {},
): Effect.fn.Return<Verifier, InstallError, Crypto | Nonces | WatermarkStore> {
  const crypto = yield* Crypto;
  const nonces = yield* Nonces;
  const watermark = yield* WatermarkStore;
  const oneInstall = yield* Semaphore.make(1);
  const allowedTrust = Effect.tap(readTrust, ({ suite }) =>
    Effect.fromResult(allowSuite(suite, options.unsafe)),
  );

  let saved = yield* watermark.load;
  let state = Machine.start(yield* Effect.fromResult(recall(crypto, yield* allowedTrust, saved)));

  const remember = Effect.fnUntraced(function* ({ bytes }: VerifiedHeader) {
    if (saved && equal(saved, bytes)) return;
    yield* watermark.save(bytes);
    saved = bytes;
  });

  const step = <E extends Machine.Event>(event: E): Effect.Effect<Machine.Replies[E["_tag"]], Invalid> =>
    Effect.suspend(() =>
      Effect.fromResult(
        Result.map(Machine.step(crypto, state, event), ([reply, next]) => {
          state = next;
          return reply;
        }),
      ),
    );

  return {
    current: Effect.sync(() => (state._tag === "Serving" ? state.list.header : undefined)),

    install: (chunks) =>
      Effect.gen(function* () {
        const trust = yield* allowedTrust;
        const list = yield* receiveList(trust, chunks, (header) => Machine.mayInstall(state, header));
        const remembered = yield* Effect.result(remember(list.header));
        yield* step({ _tag: "Install", trust, list });
        yield* Effect.fromResult(remembered);
        return list.header;
      }).pipe(survive, Effect.provideService(Crypto, crypto), oneInstall.withPermits(1)),

    persist: oneInstall.withPermits(1)(
      Effect.suspend(() => (state._tag === "Serving" ? remember(state.list.header) : Effect.void)),
    ),

    challenge: Effect.flatMap(nonces.issue, (nonce) => step({ _tag: "Challenge", nonce })),
    audit: (listId, query) => step({ _tag: "Audit", listId, query }),

    admit: Effect.fnUntraced(function* (presentation, request) {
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
    verifyHeader(crypto, trust, saved),
    ({ reason }) => new Invalid({ reason, message }),
  );
}
