/// The parties together, what passes between them, and the record that the invariants read.
module world {
  import ideal.* from "./ideal"
  import authority.* from "./authority"
  import verifier.* from "./verifier"
  import client.* from "./client"

  pure val CLIENTS = Set("alice", "bob")
  pure val HOSTILE_CLIENT = "mallory"
  pure val VERIFIERS = Set("north", "south")
  pure val HOSTILE_VERIFIER = "trap"
  /// The unspent pseudonyms that a wallet asks for.
  pure val WANT = 6
  /// What every honest client requests.
  pure val TARGET = "/read"

  /// A client audited a token, or else disclosed it with its pseudonym. The adversary is given a
  /// fingerprint of every token audited, which is more than a whole filter's download tells it.
  type Sighting = { attempt: int, list: int, token: Token, disclosed: bool }

  type Admission = { request: Request, shown: Presentation, newestInstalled: int }

  type World = {
    repairs: Set[Repair],
    ca: Authority,
    clients: str -> Client,
    verifiers: str -> Verifier,
    nonces: int,
    attempts: int,
    // The adversary's view: the published lists, and all that any verifier was sent, in order.
    sightings: List[Sighting],
    presentations: List[Presentation],
    // History. No party reads it.
    installed: str -> Set[int],
    admissions: List[Admission],
  }

  pure def withClient(w: World, c: Client): World = { ...w, clients: w.clients.set(c.name, c) }
  pure def withVerifier(w: World, name: str, v: Verifier): World =
    { ...w, verifiers: w.verifiers.set(name, v) }
  pure def servedBy(w: World, name: str): int = w.verifiers.get(name).serving

  /// Enrolment and renewal. Pseudonyms are on the CA's record before a wallet has them.
  pure def granted(w: World, name: str): World =
    pure val c = w.clients.get(name).refilled(w.ca.epoch, WANT)
    pure val batch = Set(w.ca.epoch, w.ca.epoch + 1).map(epoch =>
      0.to(c.holdingFor(epoch).end - 1).map(index => { owner: name, epoch: epoch, index: index })).flatten()
    { ...w.withClient(c), ca: { ...w.ca, issued: w.ca.issued.union(batch) } }

  /// Both verifiers serve the first list, and everyone but Bob is enrolled.
  pure def newWorld(repairs: Set[Repair]): World = {
    repairs: repairs,
    ca: NEW_AUTHORITY,
    clients: CLIENTS.union(Set(HOSTILE_CLIENT)).mapBy(newClient),
    verifiers: VERIFIERS.mapBy(_ => { serving: 1, watermark: 1, openNonces: Set() }),
    nonces: 0, attempts: 0, sightings: [], presentations: [],
    installed: VERIFIERS.mapBy(_ => Set(1)), admissions: [],
  }.granted("alice").granted(HOSTILE_CLIENT)

  pure def presentationOf(c: Client): Presentation = {
    list: c.header.sequence, nonce: c.nonce, request: { origin: c.origin, target: TARGET }, token: c.tokenIn(),
  }

  /// A client hears a word, and the adversary sees what it sends next.
  pure def told(w: World, name: str, word: Word): World =
    pure val c = w.clients.get(name).hears(w.repairs, word)
    pure val disclosed = c.phase == "presenting"
    pure val seen = { attempt: c.attempt, list: c.header.sequence, token: c.tokenIn(), disclosed: disclosed }
    {
      ...w.withClient(c),
      sightings: if (disclosed or c.phase == "auditing") w.sightings.append(seen) else w.sightings,
      presentations: if (disclosed) w.presentations.append(c.presentationOf()) else w.presentations,
    }

  /// A verifier issues nonce number `w.nonces + 1`.
  pure def withNonce(w: World, name: str): World =
    pure val v = w.verifiers.get(name)
    pure val nonce = w.nonces + 1
    { ...w.withVerifier(name, { ...v, openNonces: v.openNonces.union(Set(nonce)) }), nonces: nonce }

  /// The verifier at `request.origin` judges a presentation.
  pure def judged(w: World, shown: Presentation, request: Request): { after: World, verdict: str } =
    pure val v = w.verifiers.get(request.origin)
    pure val verdict =
      if (v.serving == 0) "unavailable"
      else v.verdictOf(w.repairs, w.ca.numbered(v.serving), w.ca.issued, shown, request)
    pure val newest = highest(w.installed.get(request.origin))
    {
      verdict: verdict,
      after: if (verdict != "admitted") w else {
        ...w.withVerifier(request.origin, { ...v, openNonces: v.openNonces.exclude(Set(shown.nonce)) }),
        admissions: w.admissions.append({ request: request, shown: shown, newestInstalled: newest }),
      },
    }

  pure def answeredOnce(w: World, name: str): World =
    pure val c = w.clients.get(name)
    if (c.phase == "auditing") w.told(name, Proven(w.ca.numbered(c.header.sequence).holds(c.tokenIn()))) else w

  /// Every query under one challenge is answered truly. A whole filter answers them all at once.
  pure def answered(w: World, name: str): World = 1.to(STRIKES).fold(w, (after, _) => after.answeredOnce(name))

  pure def begun(w: World, name: str, origin: str): World =
    { ...w.withClient(w.clients.get(name).started(w.attempts + 1, origin)), attempts: w.attempts + 1 }

  /// An honest verifier answers whatever a client is waiting for.
  pure def served(w: World, name: str): World =
    pure val c = w.clients.get(name)
    pure val serving = w.servedBy(c.origin)
    if (not(c.isBusy())) w
    else if (serving == 0) w.told(name, Silence)
    else if (c.phase == "asking")
      w.withNonce(c.origin)
        .told(name, Challenged({ list: w.ca.numbered(serving), nonce: w.nonces + 1, doctored: false }))
    else if (c.phase == "auditing")
      if (serving == c.header.sequence) w.answered(name) else w.told(name, Stale)
    else
      pure val result = w.judged(c.presentationOf(), c.presentationOf().request)
      result.after.told(name,
        if (result.verdict == "admitted") Admitted
        else if (Set("stale", "nonce").contains(result.verdict)) Stale
        else Refused)
}
