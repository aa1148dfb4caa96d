/// States that must be reachable, or the invariants would hold of nothing that matters.
module witnesses {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import verifier.* from "./verifier"
  import client.* from "./client"
  import world.* from "./world"
  import lara.* from "./lara"

  pure def some(items: List[a], good: a => bool): bool = items.select(good).length() > 0
  def someAttempt(good: Attempt => bool): bool = w.attempts.keys().exists(id => good(w.attempts.get(id)))
  def wasAdmitted(a: Attempt): bool =
    a.phase == "admitted" and w.admissions.some(admission => admission.shown == a.presentationOf())
  def isEnforceable(wallet: str): bool = w.ca.revokes(w.ca.latest, wallet)

  // Getting in
  observation admittedDespiteFalsePositive = someAttempt(a => a.wasAdmitted() and a.strikes > 0)
  observation admittedAfterRestart = someAttempt(a => a.wasAdmitted() and a.restarts < RESTARTS)
  observation admittedInLaterEpoch = w.admissions.some(a => a.shown.key.epoch > 1)
  observation admittedInGrace = match move {
    | Serve(m) =>
      val a = w.attempts.get(m.attempt)
      outcome == "admitted" and a.challenge.list < w.verifierAt(a.request.origin).watermark
    | _ => false
  }

  // Stopping
  observation learnsItIsRevoked = w.wallets.keys().exists(name => w.walletOf(name).revoked)
  observation runsOut = someAttempt(a => a.phase == "exhausted")
  observation restartsRunOut = someAttempt(a => a.phase == "unavailable" and a.restarts == 0)
  observation olderListRefused = match move {
    | Offer(m) => m.challenge.list < w.attempts.get(m.attempt).challenge.list and outcome == "asking"
    | _ => false
  }
  observation staleRequestEndsAttempt = match move {
    | Say(m) => m.word == "stale" and w.attempts.get(m.attempt).restarts > 0 and outcome == "unavailable"
    | _ => false
  }

  // Refusals
  observation replayRefused = outcome == "nonce"
  observation revokedIntruderRefused = match move {
    | Intrude(m) => outcome == "revoked" and w.ca.isRevoked(m.shown.key.wallet)
    | _ => false
  }
  observation rollbackRefusedAfterCrash = match move {
    | Install(m) => outcome == "rollback" and w.verifierAt(m.verifier).honoured == Set()
    | _ => false
  }

  // Lists
  observation standbyTakesRevocation = match move {
    | Extend(m) => m.draft.job != m.job and w.ca.revokedWallets.exists(r => r.revision > m.draft.layer.revision)
    | _ => false
  }
  observation draftSuperseded = outcome == "superseded"
  observation signedListLost = w.ca.published.size() < w.ca.latest
  observation lostOrderTakesEffect = w.ca.orders.exists(o =>
    o.state == "lost" and o.revision <= w.ca.current().revision)
  observation stoppedByLowerLayer = someAttempt(a =>
    val list = w.ca.numbered(a.challenge.list)
    a.phase == "revoked" and a.challenge.list > 0
      and list.layers.exists(layer => layer.revision < list.revision and w.contents.get(layer).contains(a.key)))
  observation mergedLayerPublished = w.ca.current().layers.exists(layer =>
    w.contents.get(layer) != Set() and not(w.ca.signed.some(list =>
      list.layers.contains(layer) and list.revision == layer.revision)))

  // Administration
  observation rolloverRepeated =
    move == Rollover and w.ca.orders.filter(o => o.revision == w.ca.revision).size() > 1
  observation secondKeyCertifies = w.certifications.exists(c => c.keyEpochs.size() > 1)
  observation invitationRefused = outcome == "uninvited"
  observation ownerOutlivesWallet = match move {
    | Serve(m) =>
      val a = w.attempts.get(m.attempt)
      outcome == "admitted" and w.ca.walletsOf(w.ca.ownersOf(a.wallet)).exists(other =>
        w.ca.revokes(a.challenge.list, other))
    | _ => false
  }
  observation revokedFromPseudonym = match move {
    | RevokeFrom(_) => w.ca.revokedClients != Set()
    | _ => false
  }

  /// The case that backward unlinkability is about: two disclosures, and then their maker is revoked.
  observation revokedAfterTwoDisclosures = w.wallets.keys().exists(name =>
    name.isEnforceable() and w.sightings.select(s => s.disclosed and s.key.wallet == name).length() > 1)

  /// F9: Lemma 1 as published is false. A verifier with an old list admits a client after its revocation.
  observation staleVerifierAdmitsRevoked = match move {
    | Intrude(m) => outcome == "admitted" and m.shown.key.wallet.isEnforceable()
    | _ => false
  }
}
