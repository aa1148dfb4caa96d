/// Ideal cryptography. Keys, tokens and signed lists are terms, and a party can make only those that
/// the actions in lara.qnt let it make: nobody inverts a token, guesses a key or forges a signature.
module ideal {
  /// The departures from the paper that can be switched off. docs/findings.md defines them.
  type Repair = F1 | F2 | F3 | F4 | F5 | F6 | F7 | F8
  pure val REPAIRS = Set(F1, F2, F3, F4, F5, F6, F7, F8)

  /// Definition 1. It is certified if the CA issued it. Only the CA and the owner can read `owner`
  /// and `index`; to anyone else a pseudonym is a name that can be compared for equality.
  type Pseudonym = { owner: str, epoch: int, index: int }

  /// Remark 1. `twisted` marks a second token for one key and seed, which the key's owner can make.
  type Token = { key: Pseudonym, seed: int, twisted: bool }

  pure def tokenOf(key: Pseudonym, seed: int): Token = { key: key, seed: seed, twisted: false }

  /// Remark 2. `sequence` is 0 until it is signed. It reflects the CA's orders up to `revision`.
  type RevocationList = {
    sequence: int,
    epoch: int,
    seed: int,
    revision: int,
    tokens: Set[Token],
    falsePositives: Set[Token],
  }

  /// All that anyone can learn from a list, whatever its encoder.
  pure def holds(list: RevocationList, token: Token): bool =
    list.tokens.contains(token) or list.falsePositives.contains(token)

  type Request = { origin: str, target: str }

  /// Remark 3. It shows `token.key`, and its proof binds every other field.
  type Presentation = { list: int, nonce: int, request: Request, token: Token }

  pure def highest(numbers: Set[int]): int = numbers.fold(0, (most, n) => if (n > most) n else most)
}
