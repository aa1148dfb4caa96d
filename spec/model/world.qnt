/// The parties together, what passes between them, and the record that the invariants read.
module world {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import verifier.* from "./verifier"
  import client.* from "./client"

  /// An attempt audited a pseudonym's tokens, or else disclosed them with the pseudonym. The adversary is
  /// given a fingerprint of every token audited, which is more than a whole filter's download tells it.
  type Sighting = { attempt: int, list: int, key: Pseudonym, disclosed: bool }

  /// `enforced` has every list that had been in force at the verifier by then.
  type Admission = { request: Request, shown: Presentation, enforced: Set[int] }
  type ListAt = { verifier: str, list: int }
  /// Pseudonyms of `epoch` were certified when the CA's keys up to it were these.
  type Certification = { epoch: int, keyEpochs: Set[int] }

  type World = {
    repairs: Set[Repair],
    ca: Authority,
    issued: Set[Pseudonym],
    // The pseudonyms whose tokens the CA put in each layer.
    contents: Layer -> Set[Pseudonym],
    // Chance decides whether a token is one of these when the token is first made.
    falsePositives: Set[Token],
    wallets: str -> Wallet,
    // Numbered from 1 to `attemptsBegun`.
    attempts: int -> Attempt,
    attemptsBegun: int,
    verifiers: str -> Verifier,
    nonces: int,
    // All that any verifier was sent, in order. The adversary sees it.
    sightings: List[Sighting],
    presentations: List[Presentation],
    // History. No party reads it.
    certifications: Set[Certification],
    enforcements: Set[ListAt],
    admissions: List[Admission],
  }

  /// Nobody is invited yet, and every verifier serves the first list.
  pure def newWorld(repairs: Set[Repair]): World = {
    repairs: repairs, ca: NEW_AUTHORITY, issued: Set(), contents: Map(FIRST_LAYER -> Set()),
    falsePositives: Set(), wallets: Map(), attempts: Map(), attemptsBegun: 0, verifiers: Map(), nonces: 0,
    sightings: [], presentations: [], certifications: Set(), enforcements: Set(), admissions: [],
  }

  pure def walletOf(w: World, name: str): Wallet =
    if (w.wallets.keys().contains(name)) w.wallets.get(name) else NEW_WALLET
  pure def verifierAt(w: World, name: str): Verifier =
    if (w.verifiers.keys().contains(name)) w.verifiers.get(name) else NEW_VERIFIER

  pure def withWallet(w: World, name: str, wallet: Wallet): World = { ...w, wallets: w.wallets.put(name, wallet) }
  pure def withAttempt(w: World, id: int, a: Attempt): World = { ...w, attempts: w.attempts.put(id, a) }
  pure def withVerifier(w: World, name: str, v: Verifier): World = {
    ...w,
    verifiers: w.verifiers.put(name, v),
    enforcements: w.enforcements.union(v.inForce().map(list => { verifier: name, list: list })),
  }

  /// All that anyone can learn from a layer, whatever its encoder.
  pure def layerHolds(w: World, layer: Layer, key: Pseudonym): bool =
    w.contents.get(layer).contains(key) or w.falsePositives.contains({ key: key, seed: layer.seed })
  pure def holds(w: World, list: int, key: Pseudonym): bool =
    w.ca.numbered(list).layers.exists(layer => w.layerHolds(layer, key))

  // The CA

  /// Pseudonyms are on the CA's record before a wallet has them.
  pure def stocked(w: World, name: str, epoch: int, want: int): World =
    pure val wallet = { ...w.walletOf(name).toppedUp(epoch, want), epoch: w.ca.epoch }
    pure val batch = 0.to(wallet.holdingFor(epoch).end - 1).map(i => { wallet: name, epoch: epoch, index: i })
    {
      ...w.withWallet(name, wallet),
      issued: w.issued.union(batch),
      certifications: w.certifications.union(Set({ epoch: epoch, keyEpochs: w.ca.keysBy(epoch) })),
    }

  /// Tops a wallet up to `want` unspent pseudonyms, for this epoch and the next.
  pure def granted(w: World, name: str, want: int): World =
    w.stocked(name, w.ca.epoch, want).stocked(name, w.ca.epoch + 1, want)

  /// Brings a layer that holds `held` up to date, by adding the wallets revoked since its revision.
  /// It becomes the job's one draft.
  pure def filled(w: World, job: str, layer: Layer, held: Set[Pseudonym]): World =
    pure val owed = w.issued.filter(p =>
      p.epoch == layer.epoch and w.ca.revokedBetween(p.wallet, layer.revision, w.ca.revision))
    pure val full = { ...layer, revision: w.ca.revision }
    {
      ...w,
      ca: { ...w.ca, drafts: w.ca.drafts.filter(d => d.job != job).union(Set({ job: job, layer: full })) },
      contents: w.contents.put(full, held.union(owed)),
    }

  pure def drafted(w: World, job: str, since: int): World =
    pure val seed = w.ca.seedsDrawn + 1
    { ...w, ca: { ...w.ca, seedsDrawn: seed } }
      .filled(job, { seed: seed, epoch: w.ca.epoch, since: since, revision: since }, Set())

  pure def extended(w: World, job: str, draft: Draft): World =
    { ...w, ca: w.ca.without(draft) }.filled(job, draft.layer, w.contents.get(draft.layer))

  // Verifiers

  /// A verifier issues nonce number `w.nonces + 1`.
  pure def withNonce(w: World, name: str): World =
    pure val v = w.verifierAt(name)
    pure val nonce = w.nonces + 1
    { ...w.withVerifier(name, { ...v, openNonces: v.openNonces.union(Set(nonce)) }), nonces: nonce }

  /// The verdict of the verifier at `request.origin`.
  pure def verdict(w: World, shown: Presentation, request: Request): str =
    pure val v = w.verifierAt(request.origin)
    if (v.honoured == Set()) "unavailable"
    else if (not(v.honoured.contains(shown.list))) "stale"
    else v.verdictOf(w.repairs, shown, {
      listEpoch: w.ca.numbered(shown.list).epoch,
      certified: w.issued.contains(shown.key),
      listed: w.holds(shown.list, shown.key),
    }, request)

  pure def judged(w: World, shown: Presentation, request: Request): World =
    pure val v = w.verifierAt(request.origin)
    pure val enforced = w.enforcements.filter(e => e.verifier == request.origin).map(e => e.list)
    if (w.verdict(shown, request) == "admitted") {
      ...w.withVerifier(request.origin, { ...v, openNonces: v.openNonces.exclude(Set(shown.nonce)) }),
      admissions: w.admissions.append({ request: request, shown: shown, enforced: enforced }),
    } else w

  // Clients

  pure def begun(w: World, wallet: str, request: Request): World =
    pure val a = newAttempt(wallet, request)
    pure val id = w.attemptsBegun + 1
    { ...w.withAttempt(id, if (w.walletOf(wallet).revoked) a.ended("revoked") else a), attemptsBegun: id }

  pure def sighted(w: World, id: int, a: Attempt, disclosed: bool): World = {
    ...w.withAttempt(id, a),
    sightings: w.sightings.append({ attempt: id, list: a.challenge.list, key: a.key, disclosed: disclosed }),
  }

  pure def spending(w: World, key: Pseudonym): World = w.withWallet(key.wallet, w.walletOf(key.wallet).spent(key))

  /// The attempt takes a pseudonym and asks about its tokens. Without F6, it does not spend it yet.
  pure def audits(w: World, id: int, a: Attempt): World =
    pure val wallet = w.walletOf(a.wallet)
    pure val epoch = w.ca.numbered(a.challenge.list).epoch
    pure val skipped = if (w.repairs.contains(F6)) 0 else a.strikes
    pure val key = { wallet: a.wallet, epoch: epoch, index: wallet.holdingFor(epoch).unspent + skipped }
    pure val unlucky = a.challenge.unlucky
    pure val chance = if (a.strikes < unlucky.length()) Set({ key: key, seed: unlucky[a.strikes] }) else Set()
    if (wallet.revoked) w.withAttempt(id, a.ended("revoked"))
    else if (wallet.left(epoch) <= skipped) w.withAttempt(id, a.ended("exhausted"))
    else {
      ...(if (w.repairs.contains(F6)) w.spending(key) else w).sighted(id, { ...a, phase: "auditing", key: key }, false),
      falsePositives: w.falsePositives.union(chance),
    }

  pure def presentationOf(a: Attempt): Presentation =
    { list: a.challenge.list, nonce: a.challenge.nonce, request: a.request, key: a.key, twisted: false }

  pure def discloses(w: World, id: int, a: Attempt): World = {
    ...(if (w.repairs.contains(F6)) w else w.spending(a.key)).sighted(id, a, true),
    presentations: w.presentations.append(a.presentationOf()),
  }

  /// An attempt hears a word, and the adversary sees what it sends next.
  pure def told(w: World, id: int, word: Word): World =
    pure val a = w.attempts.get(id).hears(w.repairs, word)
    if (not(w.attempts.get(id).isBusy())) w
    else if (a.phase == "spending") w.audits(id, a)
    else if (a.phase == "presenting") w.discloses(id, a)
    else if (a.phase == "revoked") w.withWallet(a.wallet, { ...w.walletOf(a.wallet), revoked: true }).withAttempt(id, a)
    else w.withAttempt(id, a)

  /// The query for one pseudonym is answered truly, for all layers at once.
  pure def answeredOnce(w: World, id: int): World =
    pure val a = w.attempts.get(id)
    if (a.phase == "auditing") w.told(id, Proven(w.holds(a.challenge.list, a.key))) else w

  /// Every query under one challenge is answered truly. A whole filter answers them all at once.
  pure def answered(w: World, id: int): World = range(0, STRIKES).foldl(w, (after, _) => after.answeredOnce(id))

  pure def wordFor(verdict: str): Word =
    if (verdict == "admitted") Admitted
    else if (verdict == "stale" or verdict == "nonce") Stale
    else Refused

  /// An honest verifier answers whatever an attempt is waiting for.
  pure def served(w: World, id: int, unlucky: List[int]): World =
    pure val a = w.attempts.get(id)
    pure val v = w.verifierAt(a.request.origin)
    if (v.honoured == Set()) w.told(id, Silence)
    else if (a.phase == "asking")
      w.withNonce(a.request.origin)
        .told(id, Challenged({ list: v.watermark, nonce: w.nonces + 1, doctored: false, unlucky: unlucky }))
    else if (a.phase == "presenting")
      w.judged(a.presentationOf(), a.request).told(id, wordFor(w.verdict(a.presentationOf(), a.request)))
    else if (v.honoured.contains(a.challenge.list)) w.answered(id)
    else w.told(id, Stale)
}
