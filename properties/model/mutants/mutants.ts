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
  /** Texts that occur once in the file, and what replaces each. */
  readonly changes: ReadonlyArray<readonly [from: string, to: string]>;
}

type Edit = Pick<Mutant, "fault" | "file" | "changes">;

const edit = (fault: string, file: string, from: string, to: string, ...more: Edit["changes"]): Edit => ({
  fault,
  file,
  changes: [[from, to], ...more],
});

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
    "Remark 2",
    ["oneSeedOneSet", "merges"],
    edit(
      "a merge does not burn its seed",
      "protocol/authority.ts",
      "(burnt) => [undefined, burnt]",
      "() => [undefined, registry]",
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
      "revision < registry.signed.revision",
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
  killedBy(
    "Lemma 1",
    ["lemma1", "merges"],
    edit("layers may leave a gap", "protocol/layers.ts", " && since <= below.revision", ""),
  ),
  killedBy(
    "Lemma 1",
    ["revocationSound", "stacks"],
    edit(
      "a verifier looks in the top layer alone",
      "list/layered.ts",
      "entryFor(entries, i))).includes(true)",
      "entryFor(entries, i)))[0]",
    ),
  ),
  killedBy(
    "Lemma 1",
    ["revocationSound", "grace"],
    edit(
      "a verifier never retires a list",
      "protocol/verifier.ts",
      "state.draining.slice(1)",
      "state.draining",
    ),
  ),
  killedBy(
    "Lemma 2",
    ["lemma2", "layers"],
    edit("a client heeds the top layer alone", "list/layered.ts", "held.includes(true)", "held[0]"),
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
    "Theorem 2",
    ["noDowngrade", "numbers"],
    edit(
      "a client orders lists by number alone",
      "protocol/client.ts",
      "isNewer(attempt.newest, header)",
      "header.sequence < attempt.newest.sequence",
    ),
  ),
  killedBy(
    BEYOND,
    ["noAuditAfterRequest", "retries"],
    edit(
      "a client starts again after its request",
      "protocol/client.ts",
      "return unavailable(TOO_LATE);",
      "return restart(state.attempt);",
      ['{ _tag: "Presenting", presentation:', '{ _tag: "Presenting", attempt, presentation:'],
    ),
  ),
  killedBy(
    BEYOND,
    ["graceIsKept", "grace"],
    edit(
      "a verifier drops a replaced list at once",
      "protocol/verifier.ts",
      "drainingAfter(state, list) }",
      "[] }",
    ),
  ),
  killedBy(
    BEYOND,
    ["listsInOrder", "numbers"],
    edit("lists go by number alone", "protocol/verifier.ts", "next.epoch === last.epoch ?", "true ?"),
  ),
  killedBy(
    BEYOND,
    ["repeatsAreHarmless", "epochs"],
    edit("every rollover is new", "protocol/authority.ts", "? registry.unconfirmed :", "? false :"),
    edit(
      "every rotation adds a key",
      "protocol/authority.ts",
      "registry.keys.at(-1)?.fromEpoch === fromEpoch",
      "false",
    ),
  ),
  killedBy(
    BEYOND,
    ["oneCodeOneWallet", "invitations"],
    edit(
      "a used invitation stays open",
      "protocol/allotment.ts",
      "invitation: undefined, wallets",
      "wallets",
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
