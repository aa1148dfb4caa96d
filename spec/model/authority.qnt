/// The CA and its administrator: src/protocol/{authority,draft,administrator}.ts.
module authority {
  import ideal.* from "./ideal"

  /// An order is "awaiting", then "acknowledged" with a list's number, or "lost" in a crash.
  type Order = { revision: int, state: str, list: int }

  type Building = Idle | Built(RevocationList) | Signed(RevocationList)

  type Authority = {
    // Durable.
    epoch: int,
    revision: int,
    issued: Set[Pseudonym],
    revokedIn: str -> int,
    signed: List[RevocationList],
    published: Set[int],
    // Lost in a crash.
    building: Building,
    standby: Set[RevocationList],
    orders: List[Order],
    // The generator never repeats a seed.
    seedsDrawn: int,
  }

  /// A CA that has published its first list.
  pure val NEW_AUTHORITY: Authority = {
    epoch: 1, revision: 1, issued: Set(), revokedIn: Map(),
    signed: [{ sequence: 1, epoch: 1, seed: 1, revision: 1, tokens: Set(), falsePositives: Set() }],
    published: Set(1), building: Idle, standby: Set(), orders: [], seedsDrawn: 1,
  }

  pure def numbered(ca: Authority, sequence: int): RevocationList = ca.signed[sequence - 1]
  pure def current(ca: Authority): RevocationList = ca.numbered(highest(ca.published))
  pure def isRevoked(ca: Authority, name: str): bool = ca.revokedIn.keys().contains(name)
  pure def revokedAsOf(ca: Authority, name: str, revision: int): bool =
    ca.isRevoked(name) and ca.revokedIn.get(name) <= revision

  /// An order is acknowledged only when a published list reflects it.
  pure def acknowledge(ca: Authority): Authority = {
    ...ca,
    orders: ca.orders.foldl([], (done, o) => done.append(
      if (o.state == "awaiting" and o.revision <= ca.current().revision)
        { ...o, state: "acknowledged", list: ca.current().sequence }
      else o
    )),
  }

  pure def ordered(ca: Authority, revision: int): Authority =
    acknowledge({
      ...ca, revision: revision, orders: ca.orders.append({ revision: revision, state: "awaiting", list: 0 }),
    })

  pure def revoked(ca: Authority, name: str): Authority =
    if (ca.isRevoked(name)) ca.ordered(ca.revision)
    else ordered({ ...ca, revokedIn: ca.revokedIn.put(name, ca.revision + 1) }, ca.revision + 1)

  /// Adds the tokens of the clients revoked since the draft was last extended.
  pure def extended(ca: Authority, draft: RevocationList): RevocationList =
    pure val owed = ca.issued.filter(p =>
      p.epoch == draft.epoch and ca.isRevoked(p.owner) and not(ca.revokedAsOf(p.owner, draft.revision)))
    { ...draft, revision: ca.revision, tokens: draft.tokens.union(owed.map(p => tokenOf(p, draft.seed))) }

  /// A draft that is up to date: the standby if it is for this epoch, or else one with a fresh seed.
  /// Under a fresh seed, each client's pseudonym number `unlucky` is a false positive.
  pure def drafted(ca: Authority, unlucky: int): { ca: Authority, draft: RevocationList } =
    pure val ready = ca.standby.filter(draft => draft.epoch == ca.epoch)
    pure val seed = ca.seedsDrawn + 1
    pure val hit = ca.issued.filter(p => p.epoch == ca.epoch and p.index == unlucky)
    if (ready != Set()) { ca: { ...ca, standby: Set() }, draft: ca.extended(ready.getOnlyElement()) }
    else {
      ca: { ...ca, seedsDrawn: seed },
      draft: ca.extended({
        sequence: 0, epoch: ca.epoch, seed: seed, revision: 0,
        tokens: Set(), falsePositives: hit.map(p => tokenOf(p, seed)),
      }),
    }

  /// Signs a draft, or drops it.
  pure def signing(ca: Authority, repairs: Set[Repair], draft: RevocationList): Authority =
    pure val list = { ...draft, sequence: ca.signed.length() + 1 }
    pure val superseded = or {
      repairs.contains(F8) and ca.signed.select(old => old.seed == draft.seed) != [],
      draft.epoch != ca.epoch,
      draft.revision < ca.numbered(ca.signed.length()).revision,
    }
    if (superseded) { ...ca, building: Idle }
    else { ...ca, building: Signed(list), signed: ca.signed.append(list) }

  /// Without F8, a published list is kept as the precomputed start of the next.
  pure def publishing(ca: Authority, repairs: Set[Repair], list: RevocationList): Authority =
    acknowledge({
      ...ca,
      building: Idle,
      published: ca.published.union(Set(list.sequence)),
      standby: if (repairs.contains(F8)) ca.standby else Set(list),
    })

  pure def crashed(ca: Authority): Authority = {
    ...ca,
    building: Idle,
    standby: Set(),
    orders: ca.orders.foldl([], (done, o) =>
      done.append(if (o.state == "awaiting") { ...o, state: "lost" } else o)),
  }
}
