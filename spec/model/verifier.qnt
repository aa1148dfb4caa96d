/// An honest verifier: src/protocol/verifier.ts, with its nonces and its watermark.
module verifier {
  import ideal.* from "./ideal"

  /// Challenges name the list numbered `watermark`, which alone survives a crash. Older lists stay
  /// `honoured` through their grace.
  type Verifier = { honoured: Set[int], watermark: int, openNonces: Set[int] }

  pure val NEW_VERIFIER: Verifier = { honoured: Set(1), watermark: 1, openNonces: Set() }

  /// The list in force, if there is one: the oldest that is honoured.
  pure def inForce(v: Verifier): Set[int] = v.honoured.filter(n => v.honoured.forall(m => n <= m))

  pure def installed(v: Verifier, list: int): Verifier =
    { ...v, honoured: v.honoured.union(Set(list)), watermark: list }

  /// The oldest list's grace ends, unless it is the only one.
  pure def retired(v: Verifier): Verifier =
    { ...v, honoured: v.honoured.filter(n => n == v.watermark or not(v.inForce().contains(n))) }

  /// What a verifier can tell of a presentation by looking at it and at the list that it names.
  type Evidence = { listEpoch: int, certified: bool, listed: bool }

  /// "admitted", or the class of failure, for a presentation that comes with `request`.
  pure def verdictOf(
    v: Verifier, repairs: Set[Repair], shown: Presentation, evidence: Evidence, request: Request
  ): str =
    if (repairs.contains(F3) and shown.key.epoch != evidence.listEpoch) "epoch"
    else if (not(evidence.certified)) "signature"
    else if (repairs.contains(F1) and shown.twisted) "proof"
    else if (repairs.contains(F2) and shown.request != request) "proof"
    else if (evidence.listed and not(shown.twisted)) "revoked"
    else if (repairs.contains(F2) and not(v.openNonces.contains(shown.nonce))) "nonce"
    else "admitted"
}
