/// What the proofs leave open. These values serve the simulator; the theorems hold for all values that
/// meet the assumptions. Nothing else needs a bound: a move may name any client, wallet or verifier.
module parameters {
  /// The wallets whose keys the adversary has.
  pure val HOSTILE_WALLETS: Set[str] = Set("mallory")
  /// `strikesFor` the lists' false-positive rate.
  pure val STRIKES: int = 2
  pure val RESTARTS: int = 2

  assume someStrikes = STRIKES >= 1
  assume anyRestarts = RESTARTS >= 0
}
