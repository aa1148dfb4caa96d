/// Everything that can happen. No move reads a clock that another party reads.
module lara {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import verifier.* from "./verifier"
  import client.* from "./client"
  import world.* from "./world"

  /// Conformance tests repeat each move on the real services.
  type Move =
    | Init
    // The administrator. `RevokeFrom` is given only a pseudonym that was presented.
    | Invite({ client: str, again: bool }) | Withdraw(str)
    | RevokeClient(str) | RevokeWallet(str) | RevokeFrom({ presentation: int, walletOnly: bool })
    | Rollover | RolloverTo(int) | Confirm(int) | Rotate | Refresh
    // The CA. A list is a draft on top of a `base` of sealed layers. `Seal` ends a merge.
    | Enrol({ wallet: str, invitation: Invitation, want: int }) | Renew({ wallet: str, want: int })
    | Start({ job: str, since: int }) | Extend({ job: str, draft: Draft })
    | Seal(Draft) | Sign({ draft: Draft, base: Set[Layer] }) | Publish(int) | CrashAuthority
    // Honest verifiers get any published list, late, out of order or never. Their timers fire at any time.
    | Install(ListAt) | Retire(str) | ExpireNonces(str) | CrashVerifier(str)
    // Honest clients. `Serve` is an honest verifier's answer.
    | Begin({ wallet: str, request: Request }) | Serve({ attempt: int, unlucky: List[int] }) | CrashClient(int)
    // The adversary can answer any attempt, and send any honest verifier what it has seen or can make.
    | Offer({ attempt: int, challenge: Challenge }) | Say({ attempt: int, word: str })
    | Replay({ presentation: int, request: Request }) | Intrude({ shown: Presentation, request: Request })

  /// The bound on chance: no handshake meets as many false positives as make a verdict.
  pure def isPlausible(unlucky: List[int]): bool = unlucky.length() < STRIKES

  pure def isEnabled(w: World, move: Move): bool =
    match move {
      | Init => false
      | RevokeWallet(wallet) => w.ca.isEnrolled(wallet)
      | RevokeFrom(m) => and {
        w.presentations.indices().contains(m.presentation),
        w.ca.isEnrolled(w.presentations[m.presentation].key.wallet),
      }
      | Enrol(m) => not(w.ca.isEnrolled(m.wallet))
      | Renew(m) => w.ca.isEnrolled(m.wallet)
      | Start(m) => m.since <= w.ca.revision
      | Extend(m) => w.ca.drafts.contains(m.draft)
      | Seal(draft) => w.ca.drafts.contains(draft)
      | Sign(m) => and { w.ca.drafts.contains(m.draft), m.base.subseteq(w.ca.sealed), m.base.covers(m.draft.layer) }
      | Publish(list) => w.ca.publishable.contains(list)
      | Install(m) => w.ca.published.contains(m.list)
      | Begin(m) => not(HOSTILE_WALLETS.contains(m.wallet))
      | Serve(m) => and { w.attempts.keys().contains(m.attempt), m.unlucky.isPlausible() }
      | CrashClient(id) => w.attempts.keys().contains(id)
      | Offer(m) => and {
        w.attempts.keys().contains(m.attempt),
        w.ca.published.contains(m.challenge.list),
        m.challenge.unlucky.isPlausible(),
      }
      | Say(m) => w.attempts.keys().contains(m.attempt)
      | Replay(m) => w.presentations.indices().contains(m.presentation)
      | Intrude(m) => HOSTILE_WALLETS.contains(m.shown.key.wallet)
      | _ => true
    }

  /// The world after a move, and what the party that moved was told.
  type Result = { world: World, outcome: str }

  pure def refused(w: World, why: str): Result = { world: w, outcome: why }
  pure def done(w: World): Result = { world: w, outcome: "done" }
  pure def caDoes(w: World, ca: Authority): Result = done({ ...w, ca: ca })
  pure def phaseOf(w: World, id: int): Result = { world: w, outcome: w.attempts.get(id).phase }
  pure def judging(w: World, shown: Presentation, request: Request): Result =
    { world: w.judged(shown, request), outcome: w.verdict(shown, request) }

  /// "truth" proves every verdict of a handshake, and "half" only the next pseudonym's.
  pure def said(w: World, id: int, word: str): World =
    if (word == "truth") w.answered(id)
    else if (word == "half") w.answeredOnce(id)
    else if (word == "lie") w.told(id, Unproven)
    else if (word == "silence") w.told(id, Silence)
    else w.told(id, wordFor(word))

  pure def resultOf(w: World, move: Move): Result =
    match move {
      | Init => done(w)

      | Invite(m) =>
        pure val answer = w.ca.invitationVerdict(m.client, m.again)
        if (answer != "done") w.refused(answer) else w.caDoes(w.ca.invited(m.client))
      | Withdraw(client) => w.caDoes(w.ca.withdrawn(client))
      | RevokeClient(client) => w.caDoes(w.ca.revoked(Set(client), Set(), false).ordered())
      | RevokeWallet(wallet) => w.caDoes(w.ca.revoked(Set(), Set(wallet), false).ordered())
      | RevokeFrom(m) =>
        pure val wallet = w.presentations[m.presentation].key.wallet
        w.caDoes(w.ca.revoked(if (m.walletOnly) Set() else w.ca.ownersOf(wallet), Set(wallet), true).ordered())
      | Rollover => w.caDoes(w.ca.rolledOver().ordered())
      | RolloverTo(epoch) =>
        if (epoch > w.ca.epoch + 1) w.refused("invalid") else w.caDoes(w.ca.rolledOverTo(epoch).ordered())
      | Confirm(epoch) => w.caDoes(if (epoch == w.ca.epoch) w.ca.confirmed() else w.ca)
      | Rotate => w.caDoes(w.ca.rotated())
      | Refresh => w.caDoes(w.ca.revised().ordered())

      | Enrol(m) =>
        pure val answer = w.ca.enrolmentVerdict(m.invitation)
        if (answer != "done") w.refused(answer)
        else done({ ...w, ca: w.ca.enrolled({ wallet: m.wallet, invitation: m.invitation }) }.granted(m.wallet, m.want))
      | Renew(m) => if (w.ca.isRevoked(m.wallet)) w.refused("revoked") else done(w.granted(m.wallet, m.want))
      | Start(m) => done(w.drafted(m.job, m.since))
      | Extend(m) => done(w.extended(m.job, m.draft))
      | Seal(draft) =>
        pure val answer = w.ca.sealVerdict(w.repairs, draft.layer)
        if (answer != "done") { ...w, ca: w.ca.without(draft) }.refused(answer)
        else w.caDoes(w.ca.without(draft).sealing(w.repairs, draft.layer))
      | Sign(m) =>
        pure val answer = w.ca.signVerdict(w.repairs, m.draft.layer)
        if (answer != "done") { ...w, ca: w.ca.without(m.draft) }.refused(answer)
        else w.caDoes(w.ca.without(m.draft).sealing(w.repairs, m.draft.layer).signing(m.base, m.draft.layer))
      | Publish(list) => w.caDoes(w.ca.publishing(list))
      | CrashAuthority => w.caDoes(w.ca.crashed())

      | Install(m) =>
        if (m.list < w.verifierAt(m.verifier).watermark) w.refused("rollback")
        else done(w.withVerifier(m.verifier, w.verifierAt(m.verifier).installed(m.list)))
      | Retire(name) => done(w.withVerifier(name, w.verifierAt(name).retired()))
      | ExpireNonces(name) => done(w.withVerifier(name, { ...w.verifierAt(name), openNonces: Set() }))
      | CrashVerifier(name) => done(w.withVerifier(name, { ...w.verifierAt(name), honoured: Set(), openNonces: Set() }))

      | Begin(m) => w.begun(m.wallet, m.request).phaseOf(w.attemptsBegun + 1)
      | Serve(m) => w.served(m.attempt, m.unlucky).phaseOf(m.attempt)
      | CrashClient(id) => w.withAttempt(id, { ...w.attempts.get(id), phase: "idle" }).phaseOf(id)

      | Offer(m) => w.told(m.attempt, Challenged(m.challenge)).phaseOf(m.attempt)
      | Say(m) => w.said(m.attempt, m.word).phaseOf(m.attempt)
      | Replay(m) => w.judging(w.presentations[m.presentation], m.request)
      // A hostile client asks for a nonce, skips the audit, and presents any key of its own, certified or not.
      | Intrude(m) =>
        { ...w.withNonce(m.request.origin), presentations: w.presentations.append(m.shown) }.judging(m.shown, m.request)
    }

  pure def after(w: World, move: Move): World = w.resultOf(move).world

  var w: World
  var move: Move
  var outcome: str

  /// The step relation. The simulator and the proofs take no other step.
  action take(chosen: Move): bool = all {
    w.isEnabled(chosen),
    val result = w.resultOf(chosen)
    all { w' = result.world, move' = chosen, outcome' = result.outcome },
  }
}
