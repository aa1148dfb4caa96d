/// The CA and its administrator: src/protocol/{authority,membership,draft,layers,administrator}.ts.
module authority {
  import ideal.* from "./ideal"

  type Invitation = { client: str, number: int }
  type Enrolment = { wallet: str, invitation: Invitation }
  /// Of the client or the wallet called `name`.
  type Revocation = { name: str, revision: int }

  /// An order is "awaiting", then "acknowledged" with a list's number, or "lost" in a crash.
  type Order = { number: int, revision: int, state: str, list: int }

  /// An unsigned layer, and the job that holds it. Any number of jobs, in any processes, run at once.
  type Draft = { job: str, layer: Layer }

  type Authority = {
    epoch: int,
    // Whether the last rollover may not have been reported to the administrator.
    unconfirmed: bool,
    // The first epoch of each of the CA's keys.
    keyEpochs: Set[int],
    revision: int,
    invitations: Set[Invitation],
    enrolments: Set[Enrolment],
    revokedClients: Set[Revocation],
    revokedWallets: Set[Revocation],
    // Every layer that was signed, in a list or by itself.
    sealed: Set[Layer],
    signed: List[RevocationList],
    published: Set[int],
    latest: int,
    // Lost in a crash.
    drafts: Set[Draft],
    publishable: Set[int],
    orders: Set[Order],
    // The generator never repeats a seed or an invitation.
    seedsDrawn: int,
    invitationsDrawn: int,
    // History: how often the administrator has shown that the next rollover will be a new one.
    goAheads: int,
  }

  pure val FIRST_LAYER: Layer = { seed: 1, epoch: 1, since: 0, revision: 1 }

  /// A CA that has published its first list.
  pure val NEW_AUTHORITY: Authority = {
    epoch: 1, unconfirmed: false, keyEpochs: Set(1), revision: 1,
    invitations: Set(), enrolments: Set(), revokedClients: Set(), revokedWallets: Set(),
    sealed: Set(FIRST_LAYER), signed: [{ sequence: 1, epoch: 1, revision: 1, layers: Set(FIRST_LAYER) }],
    published: Set(1), latest: 1, drafts: Set(), publishable: Set(), orders: Set(),
    seedsDrawn: 1, invitationsDrawn: 0, goAheads: 0,
  }

  pure def numbered(ca: Authority, sequence: int): RevocationList = ca.signed[sequence - 1]
  pure def current(ca: Authority): RevocationList = ca.numbered(ca.latest)
  pure def keysBy(ca: Authority, epoch: int): Set[int] = ca.keyEpochs.filter(first => first <= epoch)

  pure def isEnrolled(ca: Authority, wallet: str): bool = ca.enrolments.exists(e => e.wallet == wallet)
  pure def walletsOf(ca: Authority, clients: Set[str]): Set[str] =
    ca.enrolments.filter(e => clients.contains(e.invitation.client)).map(e => e.wallet)
  pure def ownersOf(ca: Authority, wallet: str): Set[str] =
    ca.enrolments.filter(e => e.wallet == wallet).map(e => e.invitation.client)

  pure def isBarred(ca: Authority, client: str): bool = ca.revokedClients.exists(r => r.name == client)
  pure def isRevoked(ca: Authority, wallet: str): bool = ca.revokedWallets.exists(r => r.name == wallet)
  pure def revokedBetween(ca: Authority, wallet: str, since: int, revision: int): bool =
    ca.revokedWallets.exists(r => r.name == wallet and since < r.revision and r.revision <= revision)
  /// Whether a list reflects the revocation of a wallet, or of its owner.
  pure def revokes(ca: Authority, list: int, wallet: str): bool =
    ca.revokedBetween(wallet, 0, ca.numbered(list).revision)

  // Membership. A `verdict` is "done", or says why nothing is done.

  pure def invitationVerdict(ca: Authority, client: str, again: bool): str =
    if (ca.isBarred(client)) "revoked"
    else if (not(again) and ca.walletsOf(Set(client)).exists(wallet => not(ca.isRevoked(wallet)))) "enrolled"
    else "done"

  pure def withdrawn(ca: Authority, client: str): Authority =
    { ...ca, invitations: ca.invitations.filter(i => i.client != client) }

  pure def invited(ca: Authority, client: str): Authority = {
    ...ca,
    invitations: ca.withdrawn(client).invitations.union(Set({ client: client, number: ca.invitationsDrawn + 1 })),
    invitationsDrawn: ca.invitationsDrawn + 1,
  }

  pure def enrolmentVerdict(ca: Authority, invitation: Invitation): str =
    if (not(ca.invitations.contains(invitation))) "uninvited"
    else if (ca.isBarred(invitation.client)) "revoked"
    else "done"

  pure def enrolled(ca: Authority, enrolment: Enrolment): Authority =
    { ...ca.withdrawn(enrolment.invitation.client), enrolments: ca.enrolments.union(Set(enrolment)) }

  // Orders

  /// An order is acknowledged only when a published list reflects it.
  pure def acknowledged(ca: Authority): Authority = {
    ...ca,
    orders: ca.orders.map(o =>
      if (o.state == "awaiting" and o.revision <= ca.current().revision)
        { ...o, state: "acknowledged", list: ca.latest }
      else o),
  }

  /// The administrator waits for a list that reflects all that is on record.
  pure def ordered(ca: Authority): Authority =
    pure val order = { number: ca.orders.size() + 1, revision: ca.revision, state: "awaiting", list: 0 }
    acknowledged({ ...ca, orders: ca.orders.union(Set(order)) })

  pure def revised(ca: Authority): Authority = { ...ca, revision: ca.revision + 1 }

  /// Revokes clients with all their wallets, and single wallets. A `blind` order makes a revision even
  /// if it changes nothing, so that its reply does not tell who was revoked before.
  pure def revoked(ca: Authority, clients: Set[str], wallets: Set[str], blind: bool): Authority =
    pure val newClients = clients.filter(client => not(ca.isBarred(client)))
    pure val newWallets = wallets.union(ca.walletsOf(clients)).filter(wallet => not(ca.isRevoked(wallet)))
    if (newClients == Set() and newWallets == Set() and not(blind)) ca
    else {
      ...ca.revised(),
      revokedClients: ca.revokedClients.union(newClients.map(name => { name: name, revision: ca.revision + 1 })),
      revokedWallets: ca.revokedWallets.union(newWallets.map(name => { name: name, revision: ca.revision + 1 })),
    }

  // Epochs and keys

  pure def advanced(ca: Authority): Authority = { ...ca.revised(), epoch: ca.epoch + 1, unconfirmed: true }
  pure def confirmed(ca: Authority): Authority = { ...ca, unconfirmed: false, goAheads: ca.goAheads + 1 }

  /// While the last rollover is unconfirmed, another is taken for a repeat of it.
  pure def rolledOver(ca: Authority): Authority = if (ca.unconfirmed) ca else ca.advanced()
  pure def rolledOverTo(ca: Authority, epoch: int): Authority =
    if (epoch <= ca.epoch) ca else ca.confirmed().advanced()

  /// A new key begins with the first epoch for which nothing is issued. One that waits is not replaced.
  pure def rotated(ca: Authority): Authority =
    if (ca.keyEpochs.contains(ca.epoch + 2)) ca
    else { ...ca.confirmed(), keyEpochs: ca.keyEpochs.union(Set(ca.epoch + 2)) }

  // Layers and lists

  /// Whether layers leave out no revision up to the top's, and add none beyond it.
  pure def covers(base: Set[Layer], top: Layer): bool = and {
    base.forall(layer => layer.epoch == top.epoch),
    base.forall(layer => layer.revision <= top.revision),
    1.to(top.since).forall(r => base.exists(layer => layer.since < r and r <= layer.revision)),
  }

  pure def sealVerdict(ca: Authority, repairs: Set[Repair], layer: Layer): str =
    if (repairs.contains(F8) and ca.sealed.exists(old => old.seed == layer.seed)) "superseded"
    else if (layer.epoch != ca.epoch) "superseded"
    else "done"

  pure def signVerdict(ca: Authority, repairs: Set[Repair], top: Layer): str =
    if (top.revision < ca.numbered(ca.signed.length()).revision) "superseded"
    else if (top.revision <= ca.current().revision) "superseded"
    else ca.sealVerdict(repairs, top)

  pure def without(ca: Authority, draft: Draft): Authority = { ...ca, drafts: ca.drafts.exclude(Set(draft)) }

  /// Without F8, a signed layer is kept as the precomputed start of the next.
  pure def sealing(ca: Authority, repairs: Set[Repair], layer: Layer): Authority = {
    ...ca,
    sealed: ca.sealed.union(Set(layer)),
    drafts: if (repairs.contains(F8)) ca.drafts else ca.drafts.union(Set({ job: "standby", layer: layer })),
  }

  pure def signing(ca: Authority, base: Set[Layer], top: Layer): Authority =
    pure val sequence = ca.signed.length() + 1
    pure val list = { sequence: sequence, epoch: top.epoch, revision: top.revision, layers: base.union(Set(top)) }
    { ...ca, signed: ca.signed.append(list), publishable: ca.publishable.union(Set(sequence)) }

  pure def publishing(ca: Authority, sequence: int): Authority =
    acknowledged({
      ...ca,
      publishable: ca.publishable.exclude(Set(sequence)),
      published: ca.published.union(Set(sequence)),
      latest: if (sequence > ca.latest) sequence else ca.latest,
    })

  pure def crashed(ca: Authority): Authority = {
    ...ca,
    drafts: Set(),
    publishable: Set(),
    orders: ca.orders.map(o => if (o.state == "awaiting") { ...o, state: "lost" } else o),
  }
}
