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
    // The handshake.
    header: { sequence: int, epoch: int, seed: int },
    doctored: bool,
    nonce: int,
    strikes: int,
    pseudonym: Pseudonym,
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
    header: { sequence: 0, epoch: 0, seed: 0 }, doctored: false, nonce: 0, strikes: 0,
    pseudonym: { owner: name, epoch: 0, index: 0 },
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
    else { ...newClient(c.name), holdings: c.holdings, phase: "asking", attempt: attempt, origin: origin, restarts: RESTARTS }

  pure def restarted(c: Client): Client =
    if (c.restarts > 0) { ...c, phase: "asking", restarts: c.restarts - 1 } else { ...c, phase: "unavailable" }

  pure def spent(c: Client): Client =
    { ...c, holdings: c.holdings.setBy(c.pseudonym.epoch, held => { ...held, unspent: c.pseudonym.index + 1 }) }

  /// Takes a pseudonym and asks about its token. Without F6, it is spent only when it is presented.
  pure def auditing(c: Client, repairs: Set[Repair]): Client =
    pure val held = c.holdingFor(c.header.epoch)
    pure val index = held.unspent + (if (repairs.contains(F6)) 0 else c.strikes)
    pure val asked = { ...c, phase: "auditing", pseudonym: { owner: c.name, epoch: c.header.epoch, index: index } }
    if (index >= held.end) { ...c, phase: "exhausted" }
    else if (repairs.contains(F6)) asked.spent()
    else asked

  pure def struck(c: Client, repairs: Set[Repair]): Client =
    if (repairs.contains(F7) and c.strikes + 1 < STRIKES) auditing({ ...c, strikes: c.strikes + 1 }, repairs)
    else { ...c, phase: "revoked", revoked: true }

  /// The step function. A doctored header overstates the filter's hash count, so every token seems absent.
  pure def hears(c: Client, repairs: Set[Repair], word: Word): Client =
    pure val misbehaved = { ...c, phase: "misbehaved" }
    match word {
      | Challenged(offer) =>
        if (offer.doctored and repairs.contains(F4)) misbehaved
        else if (offer.list.sequence < c.header.sequence) c.restarted()
        else auditing({
          ...c, nonce: offer.nonce, doctored: offer.doctored, strikes: 0,
          header: { sequence: offer.list.sequence, epoch: offer.list.epoch, seed: offer.list.seed },
        }, repairs)
      | Proven(found) => if (found and not(c.doctored)) c.struck(repairs) else { ...c.spent(), phase: "presenting" }
      | Unproven => if (repairs.contains(F5)) misbehaved else c.struck(repairs)
      | Stale => c.restarted()
      | Refused => misbehaved
      | Admitted => { ...c, phase: "admitted" }
      | Silence => { ...c, phase: "unavailable" }
    }
}
