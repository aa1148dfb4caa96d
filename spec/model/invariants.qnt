/// What must always hold. spec/proofs proves each invariant of every state that moves can reach.
module invariants {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import client.* from "./client"
  import world.* from "./world"
  import lara.* from "./lara"

  pure def every(items: List[a], good: a => bool): bool = items.foldl(true, (ok, one) => ok and good(one))
  /// Whether `good` holds of each item and each later one.
  pure def everyPair(items: List[a], good: (a, a) => bool): bool =
    items.indices().forall(i => items.indices().forall(j => i < j implies good(items[i], items[j])))

  // Privacy

  /// What the adversary can recognise a sighting by. It compares tokens, or their fingerprints, and
  /// public keys, and it tests a disclosed token against every layer with its seed, earlier or later.
  type Mark = SameToken(Token) | SameKey(Pseudonym) | ListedIn(Layer)

  pure def marksOf(world: World, s: Sighting): Set[Mark] =
    pure val seeds = world.ca.numbered(s.list).layers.map(layer => layer.seed)
    pure val tokens = seeds.map(seed => SameToken({ key: s.key, seed: seed }))
    pure val holders = world.ca.sealed.filter(layer => seeds.contains(layer.seed) and world.layerHolds(layer, s.key))
    if (s.disclosed) tokens.union(Set(SameKey(s.key))).union(holders.map(layer => ListedIn(layer))) else tokens

  /// Theorem 1: no two attempts bear the same mark.
  invariant unlinkable = w.sightings.everyPair((s, t) =>
    s.attempt == t.attempt or w.marksOf(s).forall(mark => not(w.marksOf(t).contains(mark))))

  /// Lemma 2: a client discloses only tokens that the list it was offered does not hold.
  invariant auditedBeforeDisclosure = w.sightings.every(s => s.disclosed implies not(w.holds(s.list, s.key)))

  /// Theorem 2: a client discloses nothing under a list that reflects its revocation.
  invariant auditable = w.sightings.every(s => s.disclosed implies not(w.ca.revokes(s.list, s.key.wallet)))

  /// Nor, in the same attempt, under any list after a query has shown that it is revoked.
  invariant silentOnceExposed = w.sightings.everyPair((s, t) =>
    (s.attempt == t.attempt and t.disclosed) implies not(w.ca.revokes(s.list, s.key.wallet)))

  /// N4: once its request has left, an attempt sends nothing more.
  invariant noAuditAfterRequest = w.sightings.everyPair((s, t) => s.disclosed implies s.attempt != t.attempt)

  /// Remark 2, for layers: one seed is signed with one set only. No set changes, by `layersAreExact`.
  invariant oneSeedOneSet = w.ca.sealed.forall(a => w.ca.sealed.forall(b => a.seed == b.seed implies a == b))

  // Revocation

  /// A layer holds the pseudonyms of its epoch that were revoked within its revisions, and no others.
  invariant layersAreExact = w.ca.sealed.forall(layer =>
    w.contents.get(layer) == w.issued.filter(p =>
      p.epoch == layer.epoch and w.ca.revokedBetween(p.wallet, layer.since, layer.revision)))

  /// Lemma 1, restated (F9): a list holds every pseudonym of its epoch that was revoked before it was
  /// drafted, and an order is acknowledged only with a published list that was drafted after it.
  invariant listsCoverRevocations = and {
    w.ca.signed.every(list => w.issued.forall(p =>
      (p.epoch == list.epoch and w.ca.revokes(list.sequence, p.wallet)) implies w.holds(list.sequence, p))),
    w.ca.orders.forall(o => o.state == "acknowledged" implies
      (w.ca.published.contains(o.list) and o.revision <= w.ca.numbered(o.list).revision)),
  }

  /// A later list reflects no less. Ordering lists by epoch and then number is ordering them by number.
  invariant listsInOrder = w.ca.signed.everyPair((a, b) =>
    a.sequence < b.sequence and a.epoch <= b.epoch and a.revision <= b.revision)

  /// A verifier admits only certified pseudonyms, and none revoked by a list that was ever in force there.
  invariant revocationSound = w.admissions.every(a =>
    w.issued.contains(a.shown.key) and a.enforced.forall(list => not(w.ca.revokes(list, a.shown.key.wallet))))

  /// Neither grace nor a crash makes a verifier honour a list older than one that was in force.
  invariant noRollback = w.enforcements.forall(e => w.verifierAt(e.verifier).honoured.forall(list => e.list <= list))

  /// A verifier without a list admits nobody, and says that it is unavailable.
  invariant failsClosed = w.verifiers.keys().forall(origin => w.verifierAt(origin).honoured == Set() implies
    w.presentations.every(shown => w.verdict(shown, { ...shown.request, origin: origin }) == "unavailable"))

  /// A presentation is admitted at most once, and only for the request that its maker meant.
  invariant noReplay = and {
    w.admissions.every(a => a.request == a.shown.request),
    w.admissions.everyPair((a, b) => a.shown != b.shown),
  }

  // Administration

  /// Every pseudonym is an enrolled wallet's, and revoking a client revokes all the wallets it ever has.
  invariant revokedClientsStayOut = and {
    w.issued.forall(p => w.ca.isEnrolled(p.wallet)),
    w.ca.revokedClients.forall(r =>
      w.ca.walletsOf(Set(r.name)).forall(wallet => w.ca.revokedBetween(wallet, 0, r.revision))),
  }

  invariant oneInvitationOneWallet = w.ca.enrolments.forall(a => w.ca.enrolments.forall(b =>
    (a.invitation == b.invitation or a.wallet == b.wallet) implies a == b))

  /// No rotation changes the key of an epoch whose pseudonyms are out.
  invariant oneEpochOneKey = w.certifications.forall(c => c.keyEpochs == w.ca.keysBy(c.epoch))

  /// However often a rollover is repeated, the epoch advances once for each that the administrator meant.
  invariant oneRolloverOneEpoch = w.ca.epoch <= 1 + w.ca.goAheads + (if (w.ca.unconfirmed) 1 else 0)

  pure def isRefused(world: World, command: Move): bool = world.resultOf(command).outcome != "done"

  /// The CA invites no revoked client, nor a member unless told to. It skips no epoch, and signs no
  /// list that the one in use makes needless.
  invariant mistakesAreRefused = and {
    w.ca.revokedClients.forall(r => w.isRefused(Invite({ client: r.name, again: true }))),
    w.ca.enrolments.forall(e =>
      w.ca.isRevoked(e.wallet) or w.isRefused(Invite({ client: e.invitation.client, again: false }))),
    w.isRefused(RolloverTo(w.ca.epoch + 2)),
    w.ca.drafts.forall(draft =>
      draft.layer.revision > w.ca.current().revision or w.isRefused(Sign({ draft: draft, base: Set() }))),
  }

  /// The CA's durable state after a command and a crash.
  pure def survivor(world: World, command: Move): World =
    pure val once = world.after(command)
    { ...once, ca: { ...once.ca.crashed(), orders: Set() } }

  pure def isRepeatable(world: World, command: Move): bool =
    world.survivor(command).survivor(command).ca == world.survivor(command).ca

  /// A rollover, rotation, withdrawal or revocation by name that is repeated after a crash or a lost
  /// reply changes nothing more.
  invariant safeToRepeat = and {
    w.isRepeatable(Rollover), w.isRepeatable(RolloverTo(w.ca.epoch + 1)), w.isRepeatable(Rotate),
    w.ca.invitations.forall(i => w.isRepeatable(Withdraw(i.client))),
    w.ca.enrolments.forall(e =>
      w.isRepeatable(RevokeClient(e.invitation.client)) and w.isRepeatable(RevokeWallet(e.wallet))),
  }

  // Service

  /// Neither a verifier's word nor a false positive makes a wallet believe that it is revoked.
  invariant noFalseRevoked = w.wallets.keys().forall(name => w.walletOf(name).revoked implies w.ca.isRevoked(name))

  /// No verifier can make an attempt spend more than this.
  invariant boundedSpending = w.attempts.keys().forall(id =>
    w.sightings.select(s => s.attempt == id and not(s.disclosed)).length() <= (RESTARTS + 1) * STRIKES)

  /// Whether a new attempt is admitted, if it and an honest verifier are left alone.
  pure def getsIn(world: World, wallet: str, request: Request, unlucky: List[int]): bool =
    pure val id = world.attemptsBegun + 1
    world.begun(wallet, request).served(id, unlucky).served(id, []).served(id, []).attempts.get(id).phase == "admitted"

  /// In every state, a wallet that is not revoked and has pseudonyms would get in at any honest verifier
  /// that has a list, however old, even with as many false positives as are plausible.
  invariant goodClientGetsIn = w.wallets.keys().forall(wallet => w.verifiers.keys().forall(origin =>
    val list = w.ca.numbered(w.verifierAt(origin).watermark)
    or {
      HOSTILE_WALLETS.contains(wallet),
      w.ca.isRevoked(wallet),
      w.verifierAt(origin).honoured == Set(),
      w.walletOf(wallet).left(list.epoch) < STRIKES,
      list.layers.map(layer => range(1, STRIKES).foldl([], (seeds, _) => seeds.append(layer.seed))).union(Set([]))
        .forall(unlucky => w.getsIn(wallet, { origin: origin, target: "/" }, unlucky)),
    }))
}
