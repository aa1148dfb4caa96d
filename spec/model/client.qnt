/// An honest client: src/protocol/{client,audit,wallet}.ts.
module client {
  import ideal.* from "./ideal"

  /// `strikesFor` at the lowest false-positive rate. No list has this many false positives for one client.
  pure val STRIKES = 2
  pure val RESTARTS = 2

  /// The pseudonyms below `unspent` are spent, and the wallet has those below `end`.
  type Holding = { unspent: int, end: int }

  type Client = {
    // The wallet, which survives a crash.
    name: str,
    holdings: int -> Holding,
    revoked: bool,
    // The attempt. It is "asking", "auditing" or "presenting", and any other phase says how it ended.
    phase: str,
    attempt: int,
    origin: str,
    restarts: int,
    presentedUnder: int,
    // The handshake.
    header: { sequence: int, epoch: int, seed: int },
    doctored: bool,
    nonce: int,
    pseudonym: Pseudonym,
    audited: int,
    passed: Set[Pseudonym],
  }

  /// What a verifier can say.
  type Word =
    | Challenged({ list: RevocationList, nonce: int, doctored: bool })
    | Proven(bool) // whether the list holds the token
    | Unproven     // that the list holds it
    | Stale
    | Refused
    | Admitted
    | Silence

  pure def newClient(name: str): Client = {
    name: name, holdings: Map(), revoked: false, phase: "idle", attempt: 0, origin: "", restarts: 0,
    presentedUnder: 0, header: { sequence: 0, epoch: 0, seed: 0 }, doctored: false, nonce: 0,
    pseudonym: { owner: name, epoch: 0, index: 0 }, audited: 0, passed: Set(),
  }

  pure def isBusy(c: Client): bool = Set("asking", "auditing", "presenting").contains(c.phase)
  pure def tokenIn(c: Client): Token = tokenOf(c.pseudonym, c.header.seed)
  pure def holdingFor(c: Client, epoch: int): Holding =
    if (c.holdings.keys().contains(epoch)) c.holdings.get(epoch) else { unspent: 0, end: 0 }

  /// Tops the wallet up to `want` for this epoch and the next, and drops all before the last.
  pure def refilled(c: Client, epoch: int, want: int): Client = {
    ...c,
    holdings: c.holdings.keys().filter(e => e == epoch - 1).union(Set(epoch, epoch + 1)).mapBy(e =>
      pure val held = c.holdingFor(e)
      if (e < epoch) held else { ...held, end: held.unspent + want }),
  }

  pure def started(c: Client, attempt: int, origin: str): Client =
    if (c.revoked) { ...c, phase: "revoked" }
    else {
      ...newClient(c.name),
      holdings: c.holdings, phase: "asking", attempt: attempt, origin: origin, restarts: RESTARTS,
    }

  pure def restarted(c: Client): Client =
    if (c.restarts > 0) { ...c, phase: "asking", restarts: c.restarts - 1 }
    else { ...c, phase: "unavailable" }

  /// A renewal in mid-attempt may have dropped the pseudonym's epoch from the wallet.
  pure def spent(c: Client): Client = {
    ...c,
    holdings: c.holdings.keys().mapBy(epoch =>
      if (epoch == c.pseudonym.epoch) { ...c.holdingFor(epoch), unspent: c.pseudonym.index + 1 }
      else c.holdingFor(epoch)),
  }

  /// Takes a pseudonym and asks about its token. Without F6, it is spent only when it is presented.
  pure def auditing(c: Client, repairs: Set[Repair]): Client =
    pure val held = c.holdingFor(c.header.epoch)
    pure val index = held.unspent + (if (repairs.contains(F6)) 0 else c.audited)
    pure val pseudonym = { owner: c.name, epoch: c.header.epoch, index: index }
    pure val asked = { ...c, phase: "auditing", pseudonym: pseudonym }
    if (index >= held.end) { ...c, phase: "exhausted" }
    else if (repairs.contains(F6)) asked.spent()
    else asked

  /// A verifier that has seen the request under an older list is watching how this audit goes.
  pure def isWatched(c: Client): bool = 0 < c.presentedUnder and c.presentedUnder < c.header.sequence

  /// One pseudonym's audit has ended. A client that is watched takes as many as a verdict would.
  pure def concluded(before: Client, repairs: Set[Repair], found: bool): Client =
    pure val passed = if (found) before.passed else Set(before.pseudonym)
    pure val c = { ...before, audited: before.audited + 1, passed: passed }
    if (repairs.contains(F7) and c.audited < STRIKES and (c.isWatched() or passed == Set())) c.auditing(repairs)
    else if (passed == Set()) { ...c, phase: "revoked", revoked: true }
    else {
      ...c.spent(), phase: "presenting", pseudonym: passed.getOnlyElement(), presentedUnder: c.header.sequence,
    }

  /// The step function. A doctored header overstates the filter's hash count, so every token seems absent.
  pure def hears(c: Client, repairs: Set[Repair], word: Word): Client =
    pure val misbehaved = { ...c, phase: "misbehaved" }
    match word {
      | Challenged(offer) =>
        if (offer.doctored and repairs.contains(F4)) misbehaved
        else if (offer.list.sequence < c.header.sequence) c.restarted()
        else auditing({
          ...c, nonce: offer.nonce, doctored: offer.doctored, audited: 0, passed: Set(),
          header: { sequence: offer.list.sequence, epoch: offer.list.epoch, seed: offer.list.seed },
        }, repairs)
      | Proven(found) => c.concluded(repairs, found and not(c.doctored))
      | Unproven => if (repairs.contains(F5)) misbehaved else c.concluded(repairs, true)
      | Stale => c.restarted()
      | Refused => misbehaved
      | Admitted => { ...c, phase: "admitted" }
      | Silence => { ...c, phase: "unavailable" }
    }
}
