/// How the simulator walks the model. `step` can take every action with every argument. The narrow
/// steps take a few, so that a short search reaches a deep state.
module search {
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import client.* from "./client"
  import world.* from "./world"
  import lara.* from "./lara"
  import invariants.* from "./invariants"

  action init = initWith(REPAIRS)
  action initWithout(repair: Repair): bool = initWith(REPAIRS.exclude(Set(repair)))

  val EVERYONE = w.clients.keys()
  pure val ORIGINS = VERIFIERS.union(Set(HOSTILE_VERIFIER))

  action listWork = {
    nondet unlucky = (-1).to(WANT - 1).oneOf()
    any { precompute(unlucky), build(unlucky), sign, publish }
  }

  action installLatest = {
    nondet name = VERIFIERS.oneOf()
    all { w.servedBy(name) != highest(w.ca.published), install(name, highest(w.ca.published)) }
  }

  action installAny = {
    nondet name = VERIFIERS.oneOf()
    nondet list = w.ca.published.oneOf()
    install(name, list)
  }

  action offerAny(name: str, doctored: bool): bool = {
    nondet list = w.ca.published.oneOf()
    nondet nonce = 0.to(w.nonces).oneOf()
    offer(name, list, nonce, doctored)
  }

  action sayAny(name: str): bool = {
    nondet word = wordsFor(name).oneOf()
    say(name, word)
  }

  action handshake = {
    nondet name = CLIENTS.oneOf()
    nondet origin = ORIGINS.oneOf()
    any { begin(name, origin), serve(name), offerAny(name, false), say(name, "truth"), sayAny(name) }
  }

  action intrusion = {
    nondet name = VERIFIERS.oneOf()
    nondet key = hostileKeys.oneOf()
    nondet twisted = Bool.oneOf()
    intrude(name, key, twisted)
  }

  action replayAny = {
    nondet presentation = w.presentations.indices().oneOf()
    nondet origin = VERIFIERS.oneOf()
    nondet target = Set(TARGET, "/delete").oneOf()
    replay(presentation, { origin: origin, target: target })
  }

  action fault = {
    nondet name = CLIENTS.oneOf()
    nondet origin = VERIFIERS.oneOf()
    any { crashAuthority, crashClient(name), crashVerifier(origin), expireNonces(origin), offerAny(name, true) }
  }

  /// The weights keep faults and revocations from ending every handshake. Each branch is always enabled.
  action step = {
    nondet die = 1.to(100).oneOf()
    nondet name = EVERYONE.oneOf()
    if (die <= 46) handshake
    else if (die <= 72) any { listWork, installLatest, installAny }
    else if (die <= 82) any { intrusion, replayAny, installAny }
    else if (die <= 89) fault
    else if (die <= 94) grant(name)
    else any { revoke(name), revoke("alice"), rollover, refresh }
  }

  // Narrow steps

  action revokeOnce(name: str): bool = all { not(w.ca.isRevoked(name)), revoke(name) }
  action release = any { build(-1), sign, publish }
  action visit(origin: str): bool = any { begin("alice", origin), serve("alice") }
  action visitTrap(doctored: bool): bool =
    any { begin("alice", HOSTILE_VERIFIER), offerAny("alice", doctored), say("alice", "truth") }

  /// Brings a second list to North. Each client's pseudonym number `unlucky` is a false positive in it.
  action secondList(unlucky: int): bool =
    any { all { w.ca.revision == 1, refresh }, build(unlucky), sign, publish, installLatest }

  action stepIntruder = any { revokeOnce(HOSTILE_CLIENT), release, installLatest, intrusion }
  action stepReplay = any { visit("north"), replayAny }
  action stepOutage = any { visit("north"), replayAny, crashVerifier("south") }
  action stepDoctored = any { revokeOnce("alice"), release, visitTrap(true) }
  action stepLiar = any { visitTrap(false), sayAny("alice") }
  action stepUnlucky = if (w.servedBy("north") == 1) secondList(0) else visit("north")
  action stepStalling =
    any { begin("alice", HOSTILE_VERIFIER), offerAny("alice", false), say("alice", "stale") }

  action stepRevokedLater =
    if (w.servedBy("north") == 1) secondList(-1)
    else if (w.admissions.length() < 2) visit("north")
    else any { revokeOnce("alice"), release, installLatest, visit("north") }

  action stepTwoLists =
    if (w.ca.published.size() == 1) any { revokeOnce("alice"), release }
    else any { visitTrap(false), say("alice", "half"), say("alice", "stale") }

  action stepWatcher =
    if (w.ca.published.size() == 1) secondList(2)
    else if (isTrapped("alice", "presenting")) say("alice", "stale")
    else any { visitTrap(false), say("alice", "half") }

  action stepChurn = any {
    all { w.ca.current().revision == w.ca.revision, any { refresh, revokeOnce(HOSTILE_CLIENT) } },
    all { w.ca.building != Idle, any { crashAuthority, rollover } },
    listWork, release, installAny, crashVerifier("north"),
  }

  action stepMovingOn = any {
    all { w.ca.epoch == 1, rollover }, release, installLatest, visit("north"), replayAny,
  }
}
