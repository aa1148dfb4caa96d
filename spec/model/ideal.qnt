/// Ideal cryptography. Keys, tokens and signed lists are terms, and a party can make only those that
/// the moves in lara.qnt let it make: nobody inverts a token, guesses a key or forges a signature.
module ideal {
  /// The departures from the paper that can be switched off. docs/findings.md defines them.
  type Repair = F1 | F2 | F3 | F4 | F5 | F6 | F7 | F8 | N4
  pure val REPAIRS: Set[Repair] = Set(F1, F2, F3, F4, F5, F6, F7, F8, N4)

  /// Definition 1. It is certified if the CA issued it. Only the CA and the owner can read `wallet`
  /// and `index`; to anyone else a pseudonym is a name that can be compared for equality.
  type Pseudonym = { wallet: str, epoch: int, index: int }

  /// Remark 1.
  type Token = { key: Pseudonym, seed: int }

  /// A set of tokens under one seed. It is meant to hold the wallets revoked after revision `since`, up
  /// to `revision`.
  type Layer = { seed: int, epoch: int, since: int, revision: int }

  /// Remark 2. It reflects the CA's orders up to `revision`. All encoders but `layered` make one layer.
  type RevocationList = { sequence: int, epoch: int, revision: int, layers: Set[Layer] }

  type Request = { origin: str, target: str }

  /// Remark 3. It shows `key` and its token for each layer of `list`, and its proof binds every other
  /// field. `twisted` marks second tokens for the same key and seeds, which the key's owner can make.
  type Presentation = { list: int, nonce: int, request: Request, key: Pseudonym, twisted: bool }
}
