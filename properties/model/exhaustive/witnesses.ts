// States and steps that a search must reach, or its invariants would hold for want of trying.
import { equal } from "../../../src/base/bytes.ts";
import { seedsOf } from "../../../src/list/tokens.ts";
import { holds } from "./invariants.ts";
import { type Claim, HOSTILE, isRevoked, ownerOf } from "./world.ts";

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
  endsAfterRequest: {
    step: (fact) =>
      fact._tag === "Ended" &&
      fact.outcome === "Unavailable" &&
      fact.attempt.machine?._tag === "Presenting" &&
      fact.attempt.verifier === HOSTILE,
  },
  presentsAfterRestart: {
    step: (fact, { attempts }) =>
      fact._tag === "Disclosed" &&
      attempts.some(({ machine }) => machine?._tag === "Auditing" && machine.attempt.restarts === 0),
  },
  /** The price of grace: the list that revokes a client is installed, and not yet in force. */
  revokedPassesInGrace: {
    step: (fact, { posts, lists }) =>
      fact._tag === "Admitted" && lists[posts[fact.verifier].newest].revokes.includes(fact.shown.client),
  },
  threeListsHonoured: {
    state: ({ posts }) => Object.values(posts).some(({ honoured }) => honoured.length === 3),
  },
  lowerNumberTaken: {
    step: (fact, { posts, lists }) =>
      fact._tag === "Offered" &&
      fact.taken &&
      lists[fact.list].mark.sequence < lists[posts[fact.verifier].newest].mark.sequence,
  },
  spendsAllItMay: { state: ({ attempts }) => attempts.some(({ exposed }) => exposed.length === 4) },
  /** One wallet of a client is admitted under a list that revokes its other. */
  ownerOutlivesWallet: {
    step: (fact, { posts }) =>
      fact._tag === "Admitted" &&
      posts[fact.verifier].barred.some((name) => ownerOf(name) === ownerOf(fact.shown.client)),
  },
  overlapOnOneWallet: {
    state: ({ attempts: [a, b] }) =>
      a?.client === b?.client && a?.machine?._tag === "Auditing" && b?.machine?._tag === "Auditing",
  },
  disclosesInSecondEpoch: { step: (fact) => fact._tag === "Disclosed" && fact.under.list.header.epoch === 2 },
  rollbackRefused: { step: (fact) => fact._tag === "Offered" && !fact.taken },
  swapDuringRedemption: refuses("candidate", "stale"),
  spentNonceRefused: refuses("candidate", "nonce"),
  relayRefused: refuses("replay as it is", "proof"),
  otherMethodRefused: refuses("replay with another method", "proof"),
  otherTargetRefused: refuses("replay with another target", "proof"),
  otherNonceRefused: refuses("replay with a fresh nonce", "proof"),
  intruderFoundInList: refuses("intrusion", "revoked"),
  otherEpochRefused: refuses("intrusion", "epoch"),
  forgedCertificateRefused: refuses("intrusion", "signature"),
  deviantProofRefused: refuses("intrusion", "proof"),
  renewalRefused: refuses("renewal", "Revoked"),
  revokedWithGrantInFlight: { state: (state) => state.grants.some(({ client }) => isRevoked(state, client)) },
  secondSignatureRefused: refuses("draft", "seed"),
  overtakenDraftRefused: refuses("draft", "later revocations"),
  outdatedDraftRefused: refuses("draft", "epoch"),
  gapRefused: refuses("draft", "gap"),
  secondSealRefused: refuses("merge", "seed"),
  /** A list rests on a layer that was no list's top, and that holds a revocation. */
  listOnMergedLayer: {
    state: ({ lists, layers }) =>
      layers.some(
        ({ state: { seed }, runs }) =>
          runs.length > 0 &&
          !lists.some(({ list }) => equal(list.header.seed, seed)) &&
          lists.some(({ list }) => seedsOf(list.header).some((named) => equal(named, seed))),
      ),
  },
  disclosesUnderThreeLayers: {
    step: (fact) => fact._tag === "Disclosed" && fact.under.list.layers?.length === 3,
  },
  /** A client learns that it is revoked from a list whose top layer is empty. */
  stoppedByLowerLayer: {
    step: (fact, { lists, layers }) =>
      fact._tag === "Ended" &&
      fact.outcome === "Revoked" &&
      layers.some(
        ({ state: { seed }, runs }) =>
          runs.length === 0 && equal(seed, lists[fact.attempt.machine.sequence - 1].list.header.seed),
      ),
  },
  listLostInCrash: {
    state: ({ registry, storing }) =>
      storing.length === 0 && registry.published.sequence < registry.signed.sequence,
  },
} satisfies Record<string, Claim>;

export type WitnessName = keyof typeof witnesses;
