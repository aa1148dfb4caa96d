/// An honest client: src/protocol/{client,audit,wallet}.ts.
module client {
  import parameters.* from "./parameters"
  import ideal.* from "./ideal"

  /// The pseudonyms below `unspent` are spent, and the wallet was given those below `end`.
  type Holding = { unspent: int, end: int }

  /// `epoch` is that of its last grant. It has thrown away the holdings before `epoch - 1`.
  type Wallet = { holdings: int -> Holding, epoch: int, revoked: bool }

  pure val NEW_WALLET: Wallet = { holdings: Map(), epoch: 0, revoked: false }

  pure def holdingFor(wallet: Wallet, epoch: int): Holding =
    if (wallet.holdings.keys().contains(epoch)) wallet.holdings.get(epoch) else { unspent: 0, end: 0 }

  /// How many pseudonyms it has left for an epoch.
  pure def left(wallet: Wallet, epoch: int): int =
    if (epoch < wallet.epoch - 1) 0 else wallet.holdingFor(epoch).end - wallet.holdingFor(epoch).unspent

  pure def toppedUp(wallet: Wallet, epoch: int, want: int): Wallet =
    pure val held = wallet.holdingFor(epoch)
    pure val end = if (held.unspent + want > held.end) held.unspent + want else held.end
    { ...wallet, holdings: wallet.holdings.put(epoch, { ...held, end: end }) }

  pure def spent(wallet: Wallet, key: Pseudonym): Wallet =
    { ...wallet, holdings: wallet.holdings.put(key.epoch, { ...wallet.holdingFor(key.epoch), unspent: key.index + 1 }) }

  /// A challenge. `unlucky` is chance's part in it: the handshake's first pseudonyms will be false
  /// positives, each in the layer with the seed given.
  type Challenge = { list: int, nonce: int, doctored: bool, unlucky: List[int] }

  /// One attempt to authenticate. A wallet may make several at once. The phase is "asking", "spending"
  /// (for a moment), "auditing" or "presenting", and any other says how the attempt ended.
  type Attempt = {
    wallet: str, request: Request, phase: str, restarts: int,
    // The handshake.
    challenge: Challenge, key: Pseudonym, strikes: int,
  }

  /// What a verifier can say.
  type Word =
    | Challenged(Challenge)
    | Proven(bool) // whether any layer holds the token
    | Unproven     // that a layer holds it
    | Stale
    | Refused
    | Admitted
    | Silence

  pure def newAttempt(wallet: str, request: Request): Attempt = {
    wallet: wallet, request: request, phase: "asking", restarts: RESTARTS,
    challenge: { list: 0, nonce: 0, doctored: false, unlucky: [] },
    key: { wallet: wallet, epoch: 0, index: 0 }, strikes: 0,
  }

  pure def isBusy(a: Attempt): bool = a.phase == "asking" or a.phase == "auditing" or a.phase == "presenting"
  pure def ended(a: Attempt, how: str): Attempt = { ...a, phase: how }

  pure def restarted(a: Attempt): Attempt =
    if (a.restarts <= 0) a.ended("unavailable") else { ...a, phase: "asking", restarts: a.restarts - 1 }

  /// The list holds this pseudonym's token. That may be chance, so it takes several.
  pure def struck(a: Attempt, repairs: Set[Repair]): Attempt =
    if (not(repairs.contains(F7)) or a.strikes + 1 >= STRIKES) a.ended("revoked")
    else { ...a, phase: "spending", strikes: a.strikes + 1 }

  pure def challenged(a: Attempt, repairs: Set[Repair], challenge: Challenge): Attempt =
    if (challenge.doctored and repairs.contains(F4)) a.ended("misbehaved")
    else if (challenge.list < a.challenge.list) a.restarted()
    else { ...a, phase: "spending", challenge: challenge, strikes: 0 }

  /// The step function. A doctored header overstates the filter's hash count, so every token seems absent.
  pure def hears(a: Attempt, repairs: Set[Repair], word: Word): Attempt =
    match word {
      | Challenged(challenge) =>
        if (a.phase != "asking") a.ended("misbehaved") else a.challenged(repairs, challenge)
      | Proven(found) =>
        if (a.phase != "auditing") a.ended("misbehaved")
        else if (found and not(a.challenge.doctored)) a.struck(repairs)
        else { ...a, phase: "presenting" }
      | Unproven =>
        if (repairs.contains(F5) or a.phase != "auditing") a.ended("misbehaved") else a.struck(repairs)
      | Stale => if (a.phase == "presenting" and repairs.contains(N4)) a.ended("unavailable") else a.restarted()
      | Refused => a.ended("misbehaved")
      | Admitted => a.ended("admitted")
      | Silence => a.ended("unavailable")
    }
}
