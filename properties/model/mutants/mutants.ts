// For each check in the traceability table of docs/model.md, an edit to src that makes the row's claim false.

export interface Mutant {
  /** The first cell of a row. */
  readonly row: string;
  /** As in that row's "Property" cell. */
  readonly check: string;
  /** For a check of the exhaustive search, a world or game in which to run it. */
  readonly world?: string;
  readonly fault: string;
  readonly file: string;
  /** Text that occurs once in the file, and what replaces it. */
  readonly from: string;
  readonly to: string;
}

type Edit = Pick<Mutant, "fault" | "file" | "from" | "to">;

const edit = (fault: string, file: string, from: string, to: string): Edit => ({ fault, file, from, to });

const killedBy = (row: string, [check, world]: readonly string[], ...edits: Edit[]): Mutant[] =>
  edits.map((change) => ({ row, check, world, ...change }));

const reuse = edit("a wallet does not move on", "protocol/wallet.ts", "(slot, index + 1)", "(slot, index)");

const heedless = edit(
  "a client ignores what its audit finds",
  "protocol/audit.ts",
  'if (verdict === "absent") return { verdict,',
  'if (verdict !== "undecided") return { verdict: "absent",',
);

const unbound = (part: string): Edit =>
  edit(`bind leaves out the ${part}`, "protocol/messages.ts", `request.${part}`, '""');

const BEYOND = "Not in the paper";

export const MUTANTS: readonly Mutant[] = [
  killedBy(
    "Assumption 1",
    ["reproduces RFC 9381"],
    edit(
      "a token is Gamma itself, unhashed",
      "crypto/vrf.ts",
      "sha512(suiteString, Uint8Array.of(3), cleared, Uint8Array.of(0))",
      "concat(cleared, cleared)",
    ),
  ),
  killedBy(
    "Assumption 2",
    ["does not open without the reply secret"],
    edit(
      "a grant is sealed under no secret",
      "protocol/application.ts",
      "Redacted.make(shared), context",
      "Redacted.make(context)",
    ),
  ),
  killedBy(
    "Assumption 3",
    ["the holder of a key can prove no second token for a seed"],
    edit(
      "a proof's challenge is not checked",
      "crypto/vrf.ts",
      " || !equal(c, challenge(Y, H, Gamma, points.U, points.V, ad))",
      "",
    ),
  ),
  killedBy("Assumption 4", ["theorem1", "wallet"], reuse),
  killedBy(
    "Assumption 4",
    ["never brings back a spent pseudonym"],
    edit(
      "a renewal keeps spent pseudonyms",
      "protocol/wallet.ts",
      "{ ...held, first: wallet.next[slot], stamps: stampsFrom(held, wallet.next[slot]) }",
      "held",
    ),
  ),
  killedBy("Assumption 5", ["lemma2", "handshakes"], heedless),
  killedBy(
    "Definition 1",
    ["does not hold with any bit changed, or in the other suite"],
    edit(
      "the CA does not sign the epoch",
      "protocol/certificate.ts",
      "{ ...certificate, stamp: tagOf",
      "{ ...certificate, epoch: 1, stamp: tagOf",
    ),
    edit(
      "the CA does not sign the suite",
      "protocol/certificate.ts",
      "{ ...certificate, stamp: tagOf",
      '{ ...certificate, suite: "vrf", stamp: tagOf',
    ),
  ),
  killedBy(
    "Remark 1",
    ["a token differs with its pseudonym and with its list's seed"],
    edit(
      "a token does not depend on the seed",
      "crypto/vrf.ts",
      "group.encodeToCurve(seed, dst)",
      "group.encodeToCurve(dst, dst)",
    ),
  ),
  killedBy(
    "Remark 2",
    ["oneSeedOneSet", "drafts"],
    edit("the CA signs a seed twice", "protocol/authority.ts", "registry.seeds.has(seed)", "false"),
  ),
  killedBy(
    "Remark 2",
    ["refuses a body with any bit changed"],
    edit(
      "a body is not checked against its root",
      "list/compact.ts",
      "equal(yield* tree.update(buckets), commitment)",
      "yield* tree.update(buckets)",
    ),
  ),
  killedBy(
    "Remark 3",
    ["noReplay", "replays"],
    edit("bind leaves out the nonce", "protocol/messages.ts", "    listId,\n    nonce,\n", "    listId,\n"),
    ...["origin", "method", "target"].map(unbound),
    edit("a verifier takes a spent nonce", "protocol/verifier.ts", "ensure(event.fresh,", "ensure(true,"),
  ),
  killedBy("Theorem 1", ["theorem1", "wallet"], reuse),
  killedBy(
    "Theorem 1",
    ["indistinguishable", "which is which"],
    edit(
      "a presentation shows a byte of its wallet's key",
      "protocol/wallet.ts",
      "    const rest =",
      "    stamp[0] = Redacted.value(batch.key)[0];\n    const rest =",
    ),
  ),
  killedBy(
    "Lemma 1",
    ["lemma1", "drafts"],
    edit(
      "a draft misses the revocation just after it",
      "protocol/draft.ts",
      "revision > draft.revision)",
      "revision > draft.revision + 1)",
    ),
    edit(
      "the CA signs a draft that a later list overtook",
      "protocol/authority.ts",
      "draft.revision < registry.signed.revision",
      "false",
    ),
  ),
  killedBy(
    "Lemma 1",
    ["revocationSound", "intruder"],
    edit(
      "a verifier takes an older list",
      "protocol/verifier.ts",
      "      isNewer(next, last),",
      "      true,",
    ),
    edit("a verifier does not look in its list", "protocol/verifier.ts", "!list.has(entryOf(token))", "true"),
  ),
  killedBy("Lemma 2", ["lemma2", "handshakes"], heedless),
  killedBy("Theorem 2", ["theorem2", "handshakes"], heedless),
  killedBy(
    "Theorem 2",
    ["noDowngrade", "retries"],
    edit(
      "a client restarts onto an older list",
      "protocol/client.ts",
      "isNewer(attempt.newest, header)",
      "false",
    ),
  ),
  killedBy(
    BEYOND,
    ["noFalseRevoked", "retries"],
    edit("one strike is a verdict", "protocol/audit.ts", "  return strikes;", "  return 1;"),
  ),
  killedBy(
    BEYOND,
    ["goodClientGetsIn", "retries"],
    edit(
      "a client gives up at its first strike",
      "protocol/client.ts",
      '? { _tag: "Spending", attempt, header, nonce, strikes }',
      '? unavailable("struck")',
    ),
  ),
  killedBy(
    BEYOND,
    ["boundedSpending", "spending"],
    edit(
      "a client restarts once more",
      "protocol/client.ts",
      "attempt.restarts > 0",
      "attempt.restarts >= 0",
    ),
  ),
].flat();
