import { concat, equal } from "../../src/base/bytes.ts";
import { createClient } from "../../src/library/client.ts";
import { strikesFor } from "../../src/protocol/audit.ts";
import { DEFAULT_RESTARTS } from "../../src/protocol/client.ts";
import { PaperCa } from "../published/authority.ts";
import { PaperClient, type Precautions } from "../published/client.ts";
import { type List, listed, type Pseudonym, tokenOf } from "../published/scheme.ts";
import { type Opening, PaperVerifier } from "../published/verifier.ts";
import { entriesOf, pseudonymsOf, rewrite } from "../rig/rogue.ts";
import {
  at,
  attempt,
  challengeWith,
  HANG_UP,
  type Move,
  openStage,
  presentationIn,
  refusal,
  type Script,
  showing,
  stale,
} from "../rig/stage.ts";
import { type Published, underEachEncoder } from "../rig/world.ts";
import { type Attack, type Cell, given, inTurn, judge, range } from "../row.ts";

/** A CA with one revoked client, its list, and a good client whose first pseudonym `wanted` accepts. */
function withUnlucky(
  ca: PaperCa,
  wanted: (list: List, pseudonym: Pseudonym) => boolean,
): { readonly list: List; readonly pseudonyms: Pseudonym[] } {
  ca.enrol("mallory", 64);
  const list = ca.revoke("mallory");
  for (;;) {
    const pseudonyms = ca.enrol("alice", 1);
    if (wanted(list, pseudonyms[0])) return { list, pseudonyms: [...pseudonyms, ...ca.enrol("alice")] };
  }
}

function unsignedParameters(precautions: Precautions): Cell {
  const disclosed = (["bloom", "hbfa", "redactable"] as const).map((form) => {
    const ca = new PaperCa(form);
    const mallory = new PaperClient(ca.publicKey, ca.enrol("mallory"), precautions);
    const list = ca.revoke("mallory");
    const verifier = new PaperVerifier(ca.publicKey, { ...list, hashes: 64 });
    mallory.authenticate(verifier);
    return verifier.requests.some(({ token }) => listed(list, token));
  });

  // The smallest level holds many tokens that the largest does not. Show it alone.
  const ca = new PaperCa("hbfa", { rate: 1e-4 });
  const smallest = (list: List): List => ({ ...list, parts: list.parts.slice(0, 1) });
  const { list, pseudonyms } = withUnlucky(ca, (whole, pseudonym) => {
    const token = tokenOf(pseudonym, whole.seed);
    return listed(smallest(whole), token) && !listed(whole, token);
  });
  const alice = new PaperClient(ca.publicKey, pseudonyms, precautions);
  const misled = alice.authenticate(new PaperVerifier(ca.publicKey, smallest(list))) === "revoked";
  return judge([...disclosed, misled], "deceived");
}

/** A header with each byte of its rate, length, encoder and parameters changed in turn. */
function* alteredHeaders({ header }: Published): Generator<Uint8Array> {
  const afterSeed = 46;
  for (let i = afterSeed; i < header.bytes.length - 64 - header.commitment.length; i++) {
    yield header.bytes.with(i, header.bytes[i] + 1);
  }
}

async function alteredParameters(): Promise<Cell> {
  const tries = await underEachEncoder(async (world) => {
    const [alice, mallory] = [await world.enrol("alice"), await world.enrol("mallory")];
    const list = await world.revoke(mallory);
    const stage = await openStage(world);

    // It counts as deceived if it so much as asks a question under an altered header.
    const audited = await inTurn(alteredHeaders(list), async (header) => {
      const { exchanges } = await stage.visit(mallory, ({ step }) =>
        step === "challenge" ? challengeWith(header) : HANG_UP,
      );
      return exchanges.length > 1;
    });
    // The answer to another question: for `hbfa`, a level out of its place.
    const { ending } = await stage.visit(alice, (seen) =>
      seen.step === "audit"
        ? { status: 200, body: list.body.subarray(list.body.length >> 1) }
        : showing(list)(seen),
    );
    given((await stage.visit(mallory, showing(list))).ending === "Revoked", "the true header is audited");
    return [...audited, ending !== "VerifierMisbehaved"];
  });
  return judge(tries.flat(), "deceived");
}

/** F4, and the case of a client that knows the parameters beforehand. */
export const parameters: readonly Attack[] = [
  {
    id: "F4",
    title: "A verifier overstates k, or withholds levels",
    expected: "broken",
    asPublished: () => unsignedParameters({}),
    product: alteredParameters,
  },
  {
    id: "F4a",
    title: "F4, if clients know k and the levels beforehand",
    expected: "held",
    asPublished: () => unsignedParameters({ fixedParameters: true }),
    product: alteredParameters,
  },
];

/** F5. */
export const bareWord: Attack = {
  id: "F5",
  title: "A verifier tells a good client that it is revoked",
  expected: "broken",
  asPublished() {
    const ca = new PaperCa("redactable");
    const list = ca.publish();
    const liar = Object.assign(new PaperVerifier(ca.publicKey, list), { open: (): Opening => "revoked" });
    const alice = new PaperClient(ca.publicKey, ca.enrol("alice"));
    alice.authenticate(liar);
    return judge([alice.authenticate(new PaperVerifier(ca.publicKey, list)) === "revoked"], "believed it");
  },
  async product() {
    const tries = await underEachEncoder(async (world) => {
      const [alice, mallory] = [await world.enrol("alice", 16), await world.enrol("mallory")];
      const list = await world.revoke(mallory);
      const stage = await openStage(world);
      const truly = await stage.visit(mallory, showing(list));
      given(truly.ending === "Revoked", "a true proof of presence is believed");

      const answering =
        (lie: (truth: Uint8Array) => Move): Script =>
        (seen) =>
          seen.step === "audit" ? lie(list.answer(seen.message)) : showing(list)(seen);
      const lies: Script[] = [
        answering(() => refusal("revoked")),
        answering(() => ({ status: 200, body: Uint8Array.of(0xff) })),
        answering((truth) => ({ status: 200, body: new Uint8Array(truth.length).fill(0xff) })),
        answering((truth) => ({ status: 200, body: concat(Uint8Array.of(0xff), truth, truth) })),
        (seen) => (seen.step === "request" ? refusal("revoked") : showing(list)(seen)),
        // The proof that convinced the revoked client. Where a filter travels whole, it clears this one.
        answering(() => at("audit", truly.exchanges)[0].move),
      ];
      const believed = await inTurn(
        lies,
        async (lie) => (await stage.visit(alice, lie)).ending === "Revoked",
      );
      return [...believed, (await stage.visit(alice, showing(list))).ending !== "admitted"];
    });
    return judge(tries.flat(), "believed it");
  },
};

/** A verifier that hangs up on the first redactable audit. */
export class Interrupter extends PaperVerifier {
  override open(positions: readonly number[]): Opening {
    const opening = super.open(positions);
    return this.queries.length === 1 ? "hang up" : opening;
  }
}

function recogniseRetry(precautions: Precautions): Cell {
  const ca = new PaperCa("redactable");
  const verifier = new Interrupter(ca.publicKey, ca.publish());
  const alice = new PaperClient(ca.publicKey, ca.enrol("alice"), precautions);
  alice.authenticate(verifier);
  given(alice.authenticate(verifier) === "admitted", "the retry goes through");
  return judge([verifier.queries[0].join() === verifier.queries[1].join()], "recognised");
}

/** The attacker is told the wallet's keys, so it wins whenever an audited pseudonym comes back at all. */
async function abortAndDrain(): Promise<Cell> {
  const tries = await underEachEncoder(async (world) => {
    const alice = await world.enrol("alice", 16);
    const held = await pseudonymsOf(alice);
    const list = await world.list();
    const stage = await openStage(world);

    await stage.visit(alice, (seen) => (seen.step === "audit" ? HANG_UP : showing(list)(seen)));
    // A new client on the same file, as after a crash.
    const retry = await stage.visit(createClient({ wallet: alice.wallet, stepTimeout: 120 }), showing(list));
    const recognised = equal(
      presentationIn(retry.requests[0]).certificate.publicKey,
      held[0].certificate.publicKey,
    );

    const drained = await inTurn(["audit", "request"], async (step) => {
      const before = (await alice.status()).remaining;
      await stage.visit(alice, (seen) => (seen.step === step ? stale(seen) : showing(list)(seen)));
      return before - (await alice.status()).remaining > 1 + DEFAULT_RESTARTS;
    });
    return [recognised, ...drained];
  });
  return judge(tries.flat(), "recognised or drained");
}

/** F6, and the case of a client that counts an audited pseudonym as used. */
export const fingerprint: readonly Attack[] = [
  {
    id: "F6",
    title: "A verifier aborts an audit, and recognises the retry",
    expected: "broken",
    asPublished: () => recogniseRetry({}),
    product: abortAndDrain,
  },
  {
    id: "F6a",
    title: "F6, if an audited pseudonym counts as used",
    expected: "held",
    asPublished: () => recogniseRetry({ spendOnAudit: true }),
    product: abortAndDrain,
  },
];

/** F7. */
export const falsePositive: Attack = {
  id: "F7",
  title: "A good client meets a false positive",
  expected: "broken",
  asPublished() {
    const tries = (["bloom", "hbfa", "redactable"] as const).map((form) => {
      const ca = new PaperCa(form, { rate: 0.01 });
      const { list, pseudonyms } = withUnlucky(ca, (made, first) => listed(made, tokenOf(first, made.seed)));
      const alice = new PaperClient(ca.publicKey, pseudonyms);
      const verifier = new PaperVerifier(ca.publicKey, list);
      return range(2).every(() => alice.authenticate(verifier) === "revoked");
    });
    return judge(tries, "gave up");
  },
  async product() {
    const rate = 0.01;
    const tries = await underEachEncoder(
      async (world) => {
        const strikes = strikesFor(rate);
        const alice = await world.enrol("alice", 128 + strikes);
        const held = (await pseudonymsOf(alice)).slice(0, 128);

        // Publish until a list's padding covers one of her pseudonyms, then skip those before it.
        let list = await world.list();
        const firstHit = (): number => entriesOf(held, list.header).findIndex((entry) => list.has(entry));
        let unlucky = firstHit();
        for (; unlucky < 0; unlucky = firstHit()) list = await world.republish();
        await rewrite(alice, { next: [unlucky, 0] });

        const ending = await attempt(alice, (await world.verifier(list)).url);
        given(
          ending !== "admitted" || (await alice.status()).epochs[0].spent > unlucky + 1,
          "she met the false positive",
        );
        return ending !== "admitted";
      },
      // With one position for each entry, a half-empty filter still has false positives to be found.
      (encoder) => (encoder === "compact" || encoder === "layered" ? { rate } : { rate, hashes: 1 }),
    );
    return judge(tries, "gave up");
  },
};
