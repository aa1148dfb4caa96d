// States and steps that a search must reach, or its invariants would hold for want of trying.
import { holds } from "./invariants.ts";
import { type Claim, HOSTILE, isRevoked } from "./world.ts";

const ends = (outcome: string): Claim => ({
  step: (fact) => fact._tag === "Ended" && fact.outcome === outcome,
});

const refuses = (what: string, why: string): Claim => ({
  step: (fact) => fact._tag === "Refused" && fact.what === what && fact.why.includes(why),
});

export const witnesses = {
  admitted: { step: ({ _tag }) => _tag === "Admitted" },
  threeLists: { state: ({ lists }) => lists.length >= 3 },
  learnsRevoked: ends("Revoked"),
  catchesLie: ends("VerifierMisbehaved"),
  runsOut: ends("OutOfPseudonyms"),
  clientCrashes: ends("Crashed"),
  /** Lemma 1 as published is false (F9). */
  revokedPassesStaleVerifier: {
    step: (fact, state) => fact._tag === "Admitted" && isRevoked(state, fact.shown.client),
  },
  revokedAfterPresenting: {
    state: ({ attempts, lists }) =>
      attempts.some(
        ({ client, exposed }) =>
          exposed.some(({ shown }) => shown) && lists.some(({ revokes }) => revokes.includes(client)),
      ),
  },
  survivesFalsePositive: {
    step: (fact, state) =>
      fact._tag === "Ended" &&
      fact.outcome === "Admitted" &&
      fact.attempt.verifier !== HOSTILE &&
      !isRevoked(state, fact.attempt.client) &&
      fact.attempt.exposed.some(({ token }) => state.lists.some((list) => holds(list, token))),
  },
  presentsTwiceInOneAttempt: {
    state: ({ attempts }) => attempts.some(({ exposed }) => exposed.filter(({ shown }) => shown).length > 1),
  },
  /** Under a newer list it audits on after a pass, meets a false positive, and presents the one that passed. */
  presentsEarlierPass: {
    step: (fact, { attempts }) =>
      fact._tag === "Disclosed" && attempts.every(({ exposed }) => exposed.at(-1)?.token !== fact.token),
  },
  overlapOnOneWallet: {
    state: ({ attempts: [a, b] }) =>
      a?.client === b?.client && a?.machine?._tag === "Auditing" && b?.machine?._tag === "Auditing",
  },
  disclosesInSecondEpoch: { step: (fact) => fact._tag === "Disclosed" && fact.under.list.header.epoch === 2 },
  rollbackRefused: refuses("list", "rollback"),
  swapDuringRedemption: refuses("candidate", "stale"),
  spentNonceRefused: refuses("candidate", "nonce"),
  relayRefused: refuses("replay", "proof"),
  intruderFoundInList: refuses("intrusion", "revoked"),
  otherEpochRefused: refuses("intrusion", "epoch"),
  forgedCertificateRefused: refuses("intrusion", "signature"),
  deviantProofRefused: refuses("intrusion", "proof"),
  renewalRefused: refuses("renewal", "Revoked"),
  revokedWithGrantInFlight: { state: (state) => state.grants.some(({ client }) => isRevoked(state, client)) },
  secondSignatureRefused: refuses("draft", "seed"),
  overtakenDraftRefused: refuses("draft", "later revocations"),
  outdatedDraftRefused: refuses("draft", "epoch"),
  listLostInCrash: {
    state: ({ registry, storing }) =>
      storing.length === 0 && registry.published.sequence < registry.signed.sequence,
  },
} satisfies Record<string, Claim>;

export type WitnessName = keyof typeof witnesses;
