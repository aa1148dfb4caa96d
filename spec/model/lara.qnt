/// Everything that can happen. No action reads a clock that another party reads.
module lara {
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import client.* from "./client"
  import world.* from "./world"

  /// One for each action, with its arguments. Conformance tests repeat it on the real services.
  type Move =
    | Init
    | Grant(str) | Revoke(str) | Rollover | Refresh
    | Precompute(int) | Build(int) | Sign | Publish | CrashAuthority
    | Install({ verifier: str, list: int }) | ExpireNonces(str) | CrashVerifier(str)
    | Begin({ client: str, origin: str }) | Serve(str) | CrashClient(str)
    | Offer({ client: str, list: int, nonce: int, doctored: bool })
    | Say({ client: str, word: str })
    | Replay({ presentation: int, request: Request })
    | Intrude({ verifier: str, key: Pseudonym, twisted: bool })

  var w: World
  var move: Move
  /// What the party that moved was told.
  var outcome: str

  action does(what: Move, after: World, result: str): bool =
    all { move' = what, w' = after, outcome' = result }
  action caDoes(what: Move, ca: Authority, result: str): bool = does(what, { ...w, ca: ca }, result)
  action clientDoes(what: Move, name: str, after: World): bool =
    does(what, after, after.clients.get(name).phase)

  action initWith(repairs: Set[Repair]): bool = does(Init, newWorld(repairs), "done")

  // The administrator and the CA

  action grant(name: str): bool =
    if (w.ca.isRevoked(name) or w.clients.get(name).revoked) does(Grant(name), w, "revoked")
    else does(Grant(name), w.granted(name), "done")

  action revoke(name: str): bool = all {
    w.clients.get(name).holdings != Map(),
    caDoes(Revoke(name), w.ca.revoked(name), "done"),
  }

  action rollover = caDoes(Rollover, ordered({ ...w.ca, epoch: w.ca.epoch + 1 }, w.ca.revision + 1), "done")

  action refresh = caDoes(Refresh, w.ca.ordered(w.ca.revision + 1), "done")

  action precompute(unlucky: int): bool = all {
    w.ca.building == Idle,
    w.ca.standby.forall(draft => draft.revision < w.ca.revision),
    val made = w.ca.drafted(unlucky)
    caDoes(Precompute(unlucky), { ...made.ca, standby: Set(made.draft) }, "done"),
  }

  action build(unlucky: int): bool = all {
    w.ca.building == Idle,
    w.ca.current().revision < w.ca.revision,
    val made = w.ca.drafted(unlucky)
    caDoes(Build(unlucky), { ...made.ca, building: Built(made.draft) },
      if (made.ca.seedsDrawn == w.ca.seedsDrawn) "standby" else "fresh"),
  }

  action sign = match w.ca.building {
    | Built(draft) =>
      val ca = w.ca.signing(w.repairs, draft)
      caDoes(Sign, ca, if (ca.building == Idle) "superseded" else "done")
    | _ => all { false, does(Sign, w, "") }
  }

  action publish = match w.ca.building {
    | Signed(list) => caDoes(Publish, w.ca.publishing(w.repairs, list), "done")
    | _ => all { false, does(Publish, w, "") }
  }

  action crashAuthority = caDoes(CrashAuthority, w.ca.crashed(), "done")

  // Honest verifiers. They get any published list, late, out of order or never.

  action install(name: str, list: int): bool =
    val v = w.verifiers.get(name)
    val what = Install({ verifier: name, list: list })
    if (list < v.watermark) does(what, w, "rollback")
    else does(what, {
      ...w.withVerifier(name, { ...v, serving: list, watermark: list }),
      installed: w.installed.setBy(name, lists => lists.union(Set(list))),
    }, "done")

  /// The verifier's own clock runs on, by any amount.
  action expireNonces(name: str): bool =
    does(ExpireNonces(name), w.withVerifier(name, { ...w.verifiers.get(name), openNonces: Set() }), "done")

  action crashVerifier(name: str): bool =
    val empty = { ...w.verifiers.get(name), serving: 0, openNonces: Set() }
    does(CrashVerifier(name), w.withVerifier(name, empty), "done")

  // Honest clients

  action begin(name: str, origin: str): bool = all {
    w.clients.get(name).holdings != Map(),
    not(w.clients.get(name).isBusy()),
    clientDoes(Begin({ client: name, origin: origin }), name, w.begun(name, origin)),
  }

  action serve(name: str): bool = all {
    w.clients.get(name).isBusy(),
    w.clients.get(name).origin != HOSTILE_VERIFIER,
    clientDoes(Serve(name), name, w.served(name)),
  }

  action crashClient(name: str): bool = all {
    w.clients.get(name).isBusy(),
    clientDoes(CrashClient(name), name, w.withClient({ ...w.clients.get(name), phase: "idle" })),
  }

  // The adversary: the hostile verifier and the hostile client, who know all that any verifier saw.

  def isTrapped(name: str, phase: str): bool =
    w.clients.get(name).origin == HOSTILE_VERIFIER and w.clients.get(name).phase == phase

  /// Any published list, with its parameters doctored or not, and any verifier's nonce or 0, its own.
  action offer(name: str, list: int, nonce: int, doctored: bool): bool = all {
    isTrapped(name, "asking"),
    clientDoes(Offer({ client: name, list: list, nonce: nonce, doctored: doctored }), name,
      w.told(name, Challenged({ list: w.ca.numbered(list), nonce: nonce, doctored: doctored }))),
  }

  /// "half" proves one pseudonym's verdict and leaves the client waiting for the next.
  def wordsFor(name: str): Set[str] =
    if (isTrapped(name, "asking")) Set("silence")
    else if (isTrapped(name, "presenting")) Set("admitted", "refused", "stale", "silence")
    else if (not(isTrapped(name, "auditing"))) Set()
    else if (w.answeredOnce(name).clients.get(name).phase != "auditing") Set("truth", "lie", "stale", "silence")
    else Set("truth", "half", "lie", "stale", "silence")

  pure val UNPROVEN_WORDS =
    Map("lie" -> Unproven, "stale" -> Stale, "admitted" -> Admitted, "refused" -> Refused, "silence" -> Silence)

  action say(name: str, word: str): bool = all {
    wordsFor(name).contains(word),
    clientDoes(Say({ client: name, word: word }), name,
      if (word == "truth") w.answered(name)
      else if (word == "half") w.answeredOnce(name)
      else w.told(name, UNPROVEN_WORDS.get(word))),
  }

  /// Sends a presentation that any verifier was sent to any honest one, with any request.
  action replay(presentation: int, request: Request): bool =
    val result = w.judged(w.presentations[presentation], request)
    does(Replay({ presentation: presentation, request: request }), result.after, result.verdict)

  /// Its own pseudonyms of every epoch, and one that the CA never certified.
  val hostileKeys = w.ca.issued.filter(p => p.owner == HOSTILE_CLIENT and p.index == 0)
    .union(Set({ owner: HOSTILE_CLIENT, epoch: 1, index: WANT }))

  /// The hostile client skips the audit, and presents any key with either token, as often as it likes.
  action intrude(name: str, key: Pseudonym, twisted: bool): bool = all {
    w.servedBy(name) != 0,
    val request = { origin: name, target: TARGET }
    val token = { key: key, seed: w.ca.numbered(w.servedBy(name)).seed, twisted: twisted }
    val shown = { list: w.servedBy(name), nonce: w.nonces + 1, request: request, token: token }
    val result = w.withNonce(name).judged(shown, request)
    does(Intrude({ verifier: name, key: key, twisted: twisted }), result.after, result.verdict),
  }
}
