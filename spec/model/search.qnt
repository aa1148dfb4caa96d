/// How the simulator walks the model, for conformance and to find runs that the proofs replay. The model
/// allows far more. These walks keep to what one CA process does, and to a small cast.
module search {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import verifier.* from "./verifier"
  import client.* from "./client"
  import world.* from "./world"
  import lara.* from "./lara"
  import invariants.* from "./invariants"
  import witnesses.* from "./witnesses"

  /// Each wallet, and its client.
  pure val OWNERS = Map("alice" -> "alice", "laptop" -> "alice", "bob" -> "bob", "mallory" -> "mallory")
  pure val CLIENTS = Set("alice", "bob", "mallory")
  pure val VERIFIERS = Set("north", "south")
  pure val TRAP = "trap"
  /// The unspent pseudonyms that a wallet asks for.
  pure val WANT = 6
  pure val TARGET = "/read"

  /// Where every walk begins.
  pure val OPENING: List[Move] = [
    Install({ verifier: "north", list: 1 }), Install({ verifier: "south", list: 1 }),
    Invite({ client: "alice", again: false }),
    Enrol({ wallet: "alice", invitation: { client: "alice", number: 1 }, want: WANT }),
    Invite({ client: "mallory", again: false }),
    Enrol({ wallet: "mallory", invitation: { client: "mallory", number: 2 }, want: WANT }),
  ]

  action initWith(repairs: Set[Repair]): bool =
    all { w' = OPENING.foldl(newWorld(repairs), after), move' = Init, outcome' = "done" }
  action init = initWith(REPAIRS)
  action initWithout(repair: Repair): bool = initWith(REPAIRS.exclude(Set(repair)))

  // The CA. The job "list" builds for an order, "standby" precomputes, and "merge" merges.

  def draftsOf(job: str): Set[Draft] = w.ca.drafts.filter(d => d.job == job)
  val isIdle = draftsOf("list") == Set() and w.ca.publishable == Set()
  val owesList = w.ca.current().revision < w.ca.revision

  /// Takes the standby if it is for this epoch, or else a fresh seed.
  action draft(job: str): bool =
    val ready = draftsOf("standby").filter(d => d.layer.epoch == w.ca.epoch)
    if (ready == Set()) take(Start({ job: job, since: 0 })) else
      take(Extend({ job: job, draft: ready.getOnlyElement() }))

  action precompute =
    all { isIdle, draftsOf("standby").forall(d => d.layer.revision < w.ca.revision), draft("standby") }
  action build = all { isIdle, owesList, draft("list") }
  action sign = {
    nondet top = draftsOf("list").oneOf()
    take(Sign({ draft: top, base: Set() }))
  }
  action publish = {
    nondet list = w.ca.publishable.oneOf()
    take(Publish(list))
  }
  action release = any { build, sign, publish }

  /// The next layered list stands on a merged layer if one is ready, or else on up to two of the last.
  val nextBase: Set[Layer] =
    val usable = w.ca.sealed.filter(layer => layer.epoch == w.ca.epoch)
    val merged = usable.filter(layer => not(w.ca.signed.some(list => list.layers.contains(layer))))
    val newest = merged.filter(layer => merged.forall(other => other.seed <= layer.seed))
    val last = w.ca.current().layers.intersect(usable)
    if (newest != Set()) newest else last.filter(layer => last.filter(l => l.seed < layer.seed).size() < 2)

  action releaseLayered = any {
    all {
      isIdle, owesList,
      take(Start({ job: "list", since: nextBase.fold(0, (most, l) => if (l.revision > most) l.revision else most) })),
    },
    {
      nondet top = draftsOf("list").oneOf()
      take(Sign({ draft: top, base: nextBase }))
    },
    publish,
  }

  action merge = any {
    all {
      draftsOf("merge") == Set(), w.ca.current().layers.size() > 1,
      // The CA would drop a merged layer that a second one overtook.
      w.ca.sealed.forall(layer => layer.epoch < w.ca.epoch or w.ca.signed.some(list => list.layers.contains(layer))),
      take(Start({ job: "merge", since: 0 })),
    },
    {
      nondet made = draftsOf("merge").oneOf()
      all { isIdle, take(Seal(made)) }
    },
  }

  // The administrator

  val known = w.ca.enrolments.map(e => e.invitation.client).union(w.ca.invitations.map(i => i.client))

  /// No walk reaches the epoch of a new key, which conformance would have to hand to every party.
  val mayAdvance = not(w.ca.keyEpochs.contains(w.ca.epoch + 1))

  action epochs = any {
    all { mayAdvance, take(Rollover) },
    all { mayAdvance, take(RolloverTo(w.ca.epoch + 1)) },
    take(RolloverTo(w.ca.epoch)), take(RolloverTo(w.ca.epoch + 2)), take(Confirm(w.ca.epoch)), take(Rotate),
  }

  action invite = {
    nondet client = CLIENTS.oneOf()
    nondet again = Bool.oneOf()
    take(Invite({ client: client, again: again }))
  }

  /// With an open invitation, or with one that another wallet of the client has used.
  action enrol = {
    nondet invitation = w.ca.invitations.union(w.ca.enrolments.map(e => e.invitation)).oneOf()
    nondet wallet = OWNERS.keys().filter(name => OWNERS.get(name) == invitation.client).oneOf()
    take(Enrol({ wallet: wallet, invitation: invitation, want: WANT }))
  }

  action renew = {
    nondet wallet = w.wallets.keys().oneOf()
    take(Renew({ wallet: wallet, want: WANT }))
  }

  action withdraw = {
    nondet client = known.oneOf()
    take(Withdraw(client))
  }

  action revokeFrom = {
    nondet presentation = w.presentations.indices().filter(i => w.issued.contains(w.presentations[i].key)).oneOf()
    nondet walletOnly = Bool.oneOf()
    take(RevokeFrom({ presentation: presentation, walletOnly: walletOnly }))
  }

  action revokeAny = {
    nondet client = known.oneOf()
    nondet wallet = w.wallets.keys().oneOf()
    any { take(RevokeClient(client)), all { not(w.ca.isRevoked(wallet)), take(RevokeWallet(wallet)) }, revokeFrom }
  }

  action revokeOnce(client: str): bool = all { not(w.ca.isBarred(client)), take(RevokeClient(client)) }

  // Verifiers

  action installLatest(name: str): bool = all {
    not(w.verifierAt(name).honoured.contains(w.ca.latest)),
    take(Install({ verifier: name, list: w.ca.latest })),
  }

  action installAny = {
    nondet name = VERIFIERS.oneOf()
    nondet list = w.ca.published.oneOf()
    take(Install({ verifier: name, list: list }))
  }

  action retire(name: str): bool = all { w.verifierAt(name).honoured.size() > 1, take(Retire(name)) }
  action follow(name: str): bool = any { installLatest(name), retire(name) }

  // Attempts

  val busy = w.attempts.keys().filter(id => w.attempts.get(id).isBusy())
  def busyAt(origin: str): Set[int] = busy.filter(id => w.attempts.get(id).request.origin == origin)

  action begin(wallet: str, origin: str): bool = all {
    w.wallets.keys().contains(wallet),
    take(Begin({ wallet: wallet, request: { origin: origin, target: TARGET } })),
  }

  /// Conformance plants a false positive when it builds a layer, so it must know the pseudonym by then.
  def misfortunes(id: int, list: int): Set[List[int]] =
    val a = w.attempts.get(id)
    val epoch = w.ca.numbered(list).epoch
    val isKnown = a.wallet == "alice" and epoch <= 2 and w.walletOf(a.wallet).holdingFor(epoch).unspent < WANT
    w.ca.numbered(list).layers.filter(layer => a.phase == "asking" and isKnown and layer.seed > 1)
      .map(layer => [layer.seed])

  action serve(origin: str): bool = {
    nondet id = busyAt(origin).oneOf()
    nondet unlucky = misfortunes(id, w.verifierAt(origin).watermark).union(Set([])).oneOf()
    take(Serve({ attempt: id, unlucky: unlucky }))
  }

  action offer(doctored: bool): bool = {
    nondet id = busyAt(TRAP).filter(i => w.attempts.get(i).phase == "asking").oneOf()
    nondet list = w.ca.published.oneOf()
    nondet nonce = 0.to(w.nonces).oneOf()
    nondet unlucky = misfortunes(id, list).union(Set([])).oneOf()
    take(Offer({ attempt: id, challenge: { list: list, nonce: nonce, doctored: doctored, unlucky: unlucky } }))
  }

  /// What the real client's link can hear at this point.
  def wordsFor(id: int): Set[str] =
    val phase = w.attempts.get(id).phase
    if (phase == "asking") Set("silence")
    else if (phase == "presenting") Set("admitted", "refused", "stale", "silence")
    else if (w.answeredOnce(id).attempts.get(id).phase != "auditing") Set("truth", "lie", "stale", "silence")
    else Set("truth", "half", "lie", "stale", "silence")

  pure val WORDS = Set("truth", "half", "lie", "stale", "silence", "admitted", "refused")

  action say(words: Set[str]): bool = {
    nondet id = busyAt(TRAP).oneOf()
    nondet word = wordsFor(id).intersect(words).oneOf()
    take(Say({ attempt: id, word: word }))
  }

  action visit(origin: str): bool = if (busy == Set()) begin("alice", origin) else serve(origin)
  action visitTrap(doctored: bool, words: Set[str]): bool =
    if (busy == Set()) begin("alice", TRAP) else any { offer(doctored), say(words) }

  // The adversary's requests

  action intrusion = {
    nondet origin = VERIFIERS.oneOf()
    nondet list = w.verifierAt(origin).honoured.oneOf()
    // Its own pseudonyms of every epoch, and one that the CA never certified.
    nondet key = w.issued.filter(p => p.wallet == "mallory" and p.index == 0)
      .union(Set({ wallet: "mallory", epoch: 1, index: WANT })).oneOf()
    nondet twisted = Bool.oneOf()
    val request = { origin: origin, target: TARGET }
    val shown = { list: list, nonce: w.nonces + 1, request: request, key: key, twisted: twisted }
    take(Intrude({ shown: shown, request: request }))
  }

  action replay = {
    nondet presentation = w.presentations.indices().oneOf()
    nondet origin = VERIFIERS.oneOf()
    nondet target = Set(TARGET, "/delete").oneOf()
    take(Replay({ presentation: presentation, request: { origin: origin, target: target } }))
  }

  action crashClient = {
    nondet id = busy.oneOf()
    take(CrashClient(id))
  }

  /// The weights keep faults and revocations from ending every handshake. Each branch is always enabled.
  action walk(layered: bool): bool = {
    nondet die = 1.to(100).oneOf()
    nondet wallet = w.wallets.keys().exclude(HOSTILE_WALLETS).oneOf()
    nondet name = VERIFIERS.oneOf()
    nondet origin = VERIFIERS.union(Set(TRAP)).oneOf()
    if (die <= 44) any {
      all { busy.size() < 2, begin(wallet, origin) },
      serve("north"), serve("south"), offer(false), say(Set("truth")), say(WORDS),
    }
    else if (die <= 68) any {
      if (layered) any { releaseLayered, merge } else any { precompute, release },
      follow(name), installAny,
    }
    else if (die <= 76) any { intrusion, replay, installAny }
    else if (die <= 82)
      any { take(CrashAuthority), crashClient, take(CrashVerifier(name)), take(ExpireNonces(name)), offer(true) }
    else if (die <= 92) any { invite, enrol, renew, withdraw }
    else any { revokeAny, epochs, take(Refresh) }
  }

  action step = walk(false)
  action stepLayered = walk(true)

  // Narrow steps take a few kinds of move, so that a short search reaches a deep state.

  action secondList = any { all { w.ca.revision == 1, take(Refresh) }, release, follow("north") }
  val northMovedOn = w.verifierAt("north").honoured.forall(list => list > 1)

  action stepIntruder = any { revokeOnce("mallory"), release, follow("north"), intrusion }
  action stepReplay = any { visit("north"), replay }
  action stepOutage = any { visit("north"), replay, take(CrashVerifier("south")) }
  action stepDoctored = any { revokeOnce("alice"), release, visitTrap(true, Set("truth")) }
  action stepLiar = visitTrap(false, WORDS)
  action stepStalling = visitTrap(false, Set("stale"))
  action stepWaverer = visitTrap(false, Set("truth", "stale"))
  action stepUnlucky = if (northMovedOn) visit("north") else secondList
  action stepGrace = any { secondList, visit("north") }

  action stepRevokedLater =
    if (not(northMovedOn)) secondList
    else if (w.admissions.length() < 2) visit("north")
    else any { revokeOnce("alice"), release, follow("north"), visit("north") }

  action stepTwoLists =
    if (w.ca.latest == 1) any { revokeOnce("alice"), release } else visitTrap(false, Set("truth", "half", "stale"))

  action stepChurn = any {
    all { not(owesList), any { take(Refresh), revokeOnce("mallory") } },
    all { not(isIdle), any { take(CrashAuthority), take(RolloverTo(w.ca.epoch + 1)) } },
    precompute, release, release, installAny, take(CrashVerifier("north")),
  }

  action stepMovingOn = any { all { w.ca.epoch == 1, take(Rollover) }, release, follow("north"), visit("north"), replay }
  action stepEpochs = any { epochs, renew }
  action stepMembers = any { invite, enrol, renew, withdraw, revokeAny }
  action stepModerator = any { visit("north"), revokeFrom }

  action stepStolenLaptop =
    if (not(w.ca.isEnrolled("laptop"))) any { take(Invite({ client: "alice", again: true })), enrol }
    else if (not(w.ca.isRevoked("laptop"))) take(RevokeWallet("laptop"))
    else if (not(northMovedOn)) any { release, follow("north") }
    else visit("north")

  action stepLayers =
    if (owesList) releaseLayered
    else if (not(w.ca.isBarred("alice"))) revokeOnce("alice")
    else if (w.ca.latest == 2) revokeOnce("mallory")
    else any { merge, all { w.ca.sealed.size() > w.ca.latest, take(Refresh) }, visitTrap(false, Set("truth")) }
}
