/// An honest verifier: src/protocol/verifier.ts, with its nonces and its watermark.
module verifier {
  import ideal.* from "./ideal"

  /// `serving` is the number of the list in force, or 0. Only `watermark` survives a crash.
  type Verifier = { serving: int, watermark: int, openNonces: Set[int] }

  /// "admitted", or the class of failure, for a presentation that comes with `request`.
  pure def verdictOf(
    verifier: Verifier, repairs: Set[Repair], list: RevocationList, certified: Set[Pseudonym],
    shown: Presentation, request: Request
  ): str =
    if (shown.list != list.sequence) "stale"
    else if (repairs.contains(F3) and shown.token.key.epoch != list.epoch) "epoch"
    else if (not(certified.contains(shown.token.key))) "signature"
    else if (shown.token.seed != list.seed) "proof"
    else if (repairs.contains(F1) and shown.token.twisted) "proof"
    else if (repairs.contains(F2) and shown.request != request) "proof"
    else if (list.holds(shown.token)) "revoked"
    else if (repairs.contains(F2) and not(verifier.openNonces.contains(shown.nonce))) "nonce"
    else "admitted"
}
