// The way from a client to a verifier in the same process, and what a hostile client sends down it.
import * as Effect from "effect/Effect";
import { Unavailable } from "../../../src/base/errors.ts";
import type { Link } from "../../../src/client/authenticate.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import type { VerifiedHeader } from "../../../src/list/header.ts";
import { beginAudit, type PassedAudit, present } from "../../../src/protocol/audit.ts";
import { STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import { type BoundRequest, decodeChallenge } from "../../../src/protocol/messages.ts";
import type { Batch, FreshPseudonym } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";
import { pause } from "./race.ts";
import type { Post } from "./stage.ts";

export const requestTo = (name: string): BoundRequest => ({
  origin: `https://${name}.example`,
  method: "GET",
  target: "/",
});

export const down = () => Effect.fail(new Unavailable({ message: "the verifier is not ready" }));

/** Reads refusals as the HTTP link does, and pauses before each message. */
export const linkTo = (verifier: Post): Link<string> => ({
  challenge: Effect.andThen(pause("challenge"), Effect.catch(verifier.challenge, down)),
  audit: (listId, query) =>
    Effect.andThen(pause("audit"), verifier.audit(listId, query.bytes)).pipe(
      Effect.map((answer) => ({ _tag: "Answered", answer }) as const),
      Effect.catch(({ reason }) =>
        reason === "stale" ? Effect.succeed({ _tag: "Stale" } as const) : down(),
      ),
    ),
  present: (presentation) =>
    Effect.andThen(pause("present"), verifier.admit(presentation)).pipe(
      Effect.map((response) => ({ _tag: "Admitted", response }) as const),
      Effect.catchTag("Invalid", ({ reason }) =>
        Effect.succeed(
          reason === "stale" || reason === "nonce"
            ? ({ _tag: "Stale" } as const)
            : ({ _tag: "Refused", why: reason } as const),
        ),
      ),
    ),
});

/** A link that breaks as the presentation leaves, and hands it to `keep`. */
export const intercepted =
  (keep: (presentation: Uint8Array) => unknown) =>
  (link: Link<string>): Link<string> => ({
    ...link,
    present: (presentation) =>
      Effect.andThen(
        Effect.sync(() => keep(presentation)),
        down(),
      ),
  });

/** Presents the last pseudonym of a batch, with no audit and whatever its epoch. */
export const intrude = Effect.fnUntraced(function* (verifier: Post, batch: Batch) {
  const { nonce } = must(decodeChallenge(yield* verifier.challenge));
  const header = (yield* verifier.current) as VerifiedHeader;
  const key = pseudonymKey(nodeCrypto, batch.key, batch.first + batch.stamps.length / STAMP_LENGTH - 1);
  const pseudonym = {
    epoch: batch.epoch,
    key,
    stamp: batch.stamps.subarray(-STAMP_LENGTH),
  } as FreshPseudonym;
  const unchecked = beginAudit(nodeCrypto, header, pseudonym) as PassedAudit;
  return yield* verifier.admit(present(nodeCrypto, unchecked, nonce, verifier.request));
});
