/// What must always hold, and states that must be reachable for that to mean anything.
module invariants {
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import client.* from "./client"
  import world.* from "./world"
  import lara.* from "./lara"

  pure def members(items: List[a]): Set[a] = items.foldl(Set(), (found, one) => found.union(Set(one)))
  pure def every(items: List[a], good: a => bool): bool = items.foldl(true, (ok, one) => ok and good(one))
  pure def some(items: List[a], good: a => bool): bool = items.select(good) != []

  val disclosures = w.sightings.select(s => s.disclosed)
  def wasRevokedIn(token: Token, list: int): bool =
    w.ca.revokedAsOf(token.key.owner, w.ca.numbered(list).revision)

  /// What the adversary can recognise a sighting by. It compares tokens, or their fingerprints, and
  /// public keys, and it tests a disclosed token against every list, earlier or later.
  type Mark = SameToken(Token) | SameKey(Pseudonym) | ListedIn(int)

  def marksOf(s: Sighting): Set[Mark] =
    if (not(s.disclosed)) Set(SameToken(s.token))
    else Set(SameToken(s.token), SameKey(s.token.key))
      .union(w.ca.published.filter(n => w.ca.numbered(n).holds(s.token)).map(n => ListedIn(n)))

  /// Theorem 1: no two attempts bear the same mark.
  invariant unlinkable =
    val marked = w.sightings.foldl(Set(), (found, s) => found.union(marksOf(s).map(mark => (mark, s.attempt))))
    marked.map(pair => pair._1).size() == marked.size()

  /// Lemma 1, restated (F9): a list holds every pseudonym of its epoch whose owner was revoked before it
  /// was drafted, a later list reflects no less, and an order is acknowledged only with such a list.
  invariant listsCoverRevocations = and {
    w.ca.signed.every(list => and {
      list.sequence == 1 or w.ca.numbered(list.sequence - 1).revision <= list.revision,
      w.ca.revokedIn.keys().filter(name => w.ca.revokedAsOf(name, list.revision)).forall(name =>
        w.ca.issued.forall(p => p.owner != name or p.epoch != list.epoch or list.holds(tokenOf(p, list.seed)))),
    }),
    w.ca.orders.every(o => o.state == "acknowledged" implies
      w.ca.published.contains(o.list) and o.revision <= w.ca.numbered(o.list).revision),
  }

  /// Lemma 2: a client discloses only a token that the list it was offered does not hold.
  invariant auditedBeforeDisclosure = disclosures.every(s => not(w.ca.numbered(s.list).holds(s.token)))

  /// Theorem 2: a client discloses nothing under a list that reflects its revocation.
  invariant auditable = disclosures.every(s => not(wasRevokedIn(s.token, s.list)))

  /// Nor, in the same attempt, under any list after a query has shown that it is revoked.
  invariant silentOnceExposed =
    w.sightings.foldl({ exposed: Set(), silent: true }, (sofar, s) => {
      exposed: if (wasRevokedIn(s.token, s.list)) sofar.exposed.union(Set(s.attempt)) else sofar.exposed,
      silent: sofar.silent and not(s.disclosed and sofar.exposed.contains(s.attempt)),
    }).silent

  /// A verifier admits only certified pseudonyms, and no client revoked by a list that it ever installed.
  invariant revocationSound = w.admissions.every(a =>
    w.ca.issued.contains(a.shown.token.key) and not(wasRevokedIn(a.shown.token, a.newestInstalled)))

  invariant noRollback =
    VERIFIERS.forall(name => Set(0, highest(w.installed.get(name))).contains(w.servedBy(name)))

  /// A presentation is admitted at most once, and only for the request that its maker meant.
  invariant noReplay = and {
    w.admissions.every(a => a.request == a.shown.request),
    w.admissions.members().map(a => a.shown).size() == w.admissions.length(),
  }

  /// Neither a verifier's word nor a false positive makes a client believe that it is revoked.
  invariant noFalseRevoked = CLIENTS.forall(name => w.clients.get(name).revoked implies w.ca.isRevoked(name))

  /// Remark 2.
  invariant oneSeedOneList = w.ca.signed.members().map(list => list.seed).size() == w.ca.signed.length()

  /// No verifier can make an attempt spend more than this.
  invariant boundedSpending = CLIENTS.forall(name =>
    w.sightings.select(s => s.attempt == w.clients.get(name).attempt and not(s.disclosed)).length()
      <= (RESTARTS + 1) * STRIKES)

  /// In every state, a client that is not revoked and has pseudonyms would get in at any honest verifier
  /// that has a list, however old, if the two were left alone for one attempt.
  invariant goodClientGetsIn = tuples(CLIENTS, VERIFIERS).forall(((name, origin)) => or {
    w.ca.isRevoked(name),
    w.servedBy(origin) == 0,
    val held = w.clients.get(name).holdingFor(w.ca.numbered(w.servedBy(origin)).epoch)
    held.end - held.unspent < STRIKES,
    w.begun(name, origin).served(name).served(name).served(name).clients.get(name).phase == "admitted",
  })

  // Witnesses

  def someClient(good: Client => bool): bool = CLIENTS.exists(name => good(w.clients.get(name)))

  observation admittedDespiteFalsePositive =
    someClient(c => c.phase == "admitted" and c.audited > 1 and c.restarts == RESTARTS)
  observation admittedAfterRestart =
    someClient(c => c.phase == "admitted" and c.restarts < RESTARTS and c.origin != HOSTILE_VERIFIER)
  observation admittedInLaterEpoch = w.admissions.some(a => a.shown.token.key.epoch > 1)
  observation learnsItIsRevoked = someClient(c => c.revoked)
  observation watchedAuditGoesOn = someClient(c => c.phase == "auditing" and c.passed != Set())
  observation watchedAuditOutlivesFalsePositive = someClient(c =>
    c.phase == "presenting" and c.pseudonym.index + 1 < c.holdingFor(c.header.epoch).unspent)
  observation runsOut = someClient(c => c.phase == "exhausted")
  observation restartsRunOut = someClient(c => c.phase == "unavailable" and c.restarts == 0)
  observation olderListRefused = match move {
    | Offer(o) => o.list < w.clients.get(o.client).header.sequence and outcome == "asking"
    | _ => false
  }
  observation replayRefused = outcome == "nonce"
  observation revokedIntruderRefused = match move {
    | Intrude(i) => outcome == "revoked" and w.ca.isRevoked(HOSTILE_CLIENT)
    | _ => false
  }
  observation rollbackRefusedAfterCrash = match move {
    | Install(i) => outcome == "rollback" and w.servedBy(i.verifier) == 0
    | _ => false
  }
  observation standbyTakesRevocation = outcome == "standby" and w.ca.revokedIn != Map()
  observation draftSuperseded = outcome == "superseded"
  observation signedListLost = w.ca.published.size() < highest(w.ca.published)
  observation lostOrderTakesEffect =
    w.ca.orders.some(o => o.state == "lost" and o.revision <= w.ca.current().revision)

  /// The case that backward unlinkability is about: two disclosures, and then their maker is revoked.
  observation revokedAfterTwoDisclosures = CLIENTS.exists(name =>
    w.ca.revokedAsOf(name, w.ca.current().revision)
      and disclosures.select(s => s.token.key.owner == name).length() > 1)

  /// F9: Lemma 1 as published is false. A verifier with an old list admits a client after its revocation.
  observation staleVerifierAdmitsRevoked = match move {
    | Intrude(_) => outcome == "admitted" and w.ca.revokedAsOf(HOSTILE_CLIENT, w.ca.current().revision)
    | _ => false
  }

  /// A limit that remains: a request is taken under an old list, and the restart shows that it came from
  /// one of the revoked.
  observation requestTiedToTheRevoked = someClient(c =>
    c.revoked and disclosures.some(s => s.attempt == c.attempt))
}
