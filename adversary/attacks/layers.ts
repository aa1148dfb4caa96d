// Attacks on `layered` lists, which the paper does not have. Each row also runs its attack on a copy of the
// product with one mechanism broken, and passes only if the attack wins there.
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { rootFor } from "../../src/authority/building/builder.ts";
import {
  beginLayer,
  extendDraftLayer,
  type LayerDraft,
  LayerPolicy,
  merge,
  readSurvey,
} from "../../src/authority/building/layers.ts";
import { servicesOf } from "../../src/authority/directory.ts";
import { Database } from "../../src/authority/storage/database.ts";
import { concat, equal, toHex } from "../../src/base/bytes.ts";
import { Unavailable } from "../../src/base/errors.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { signerOf } from "../../src/crypto/keys.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { partOf } from "../../src/crypto/suite.ts";
import { entryOf } from "../../src/list/entry.ts";
import { layerHolds } from "../../src/list/layer.ts";
import { decodeList, preamble, type VerifiedList } from "../../src/list/list.ts";
import { inputOf, seedsOf, suiteOf } from "../../src/list/tokens.ts";
import { bind, encodePresentation } from "../../src/protocol/messages.ts";
import * as Verifier from "../../src/protocol/verifier.ts";
import { LAYER_GAMES } from "../layers/games.ts";
import { fileOf, type Part } from "../layers/parts.ts";
import { type Held, pseudonymsOf } from "../rig/rogue.ts";
import { challengeWith, openStage, showing } from "../rig/stage.ts";
import { inWorld, type Member, type Published, type World } from "../rig/world.ts";
import { type Check, given, inTurn, type Report, range, tally } from "../row.ts";

const { vrf } = nodeCrypto.suites;
const REQUEST = { origin: "https://verifier.invalid", method: "GET", target: "/" };
const NONCE = new Uint8Array(32);

/** Passes if no try on the product succeeded, and every try on the control did. */
function against(
  product: readonly boolean[],
  control: readonly boolean[],
  success: string,
  broken: string,
): Report {
  given(product.length > 0 && control.length > 0, "the attack was tried");
  return {
    passed: !product.includes(true) && !control.includes(false),
    detail: `${tally(product)} ${success}; ${tally(control)} if ${broken}`,
  };
}

/** The CA's own services, with no merge but those that a row makes, and those ripe at once. */
const inCa = <A, E>(
  world: World,
  effect: Effect.Effect<
    A,
    E,
    Effect.Services<ReturnType<typeof extendDraftLayer | typeof beginLayer | typeof merge>>
  >,
): Promise<A> =>
  effect.pipe(
    Effect.provide(servicesOf(join(world.home, "ca"), { threads: 0 })),
    Effect.provideService(LayerPolicy, { ...LayerPolicy.defaultValue(), ripeningMilliseconds: () => 0 }),
    Effect.provideService(Crypto, nodeCrypto),
    Effect.runPromise,
  );

/** A CA whose list has three layers, with Mallory alone in the top one. `before` is the list before that. */
function withThreeLayers<A>(
  play: (world: World, mallory: Member, list: Published, before: Published) => Promise<A>,
) {
  return inWorld({ encoder: "layered" }, async (world) => {
    const [mallory, other] = [await world.enrol("mallory", 32), await world.enrol("other")];
    await world.revoke(other);
    const before = await world.republish();
    const list = await world.revoke(mallory);
    given(list.layers?.length === 3, "the list has three layers");
    return play(world, mallory, list, before);
  });
}

const partsOf = ({ header, layers = [] }: VerifiedList): Part[] =>
  layers.map((layer, i) => ({ ...layer, seed: seedsOf(header)[i] }));

const honestProof = ({ key }: Held, { header }: VerifiedList, ad: Uint8Array): Uint8Array => {
  const [suite, input] = [suiteOf(nodeCrypto, header), inputOf(nodeCrypto, header)];
  return suite.prove(key, input, suite.evaluate(key, input), ad).proof;
};

/** Whether the verifier's machine takes a list file, and then a pseudonym that skips its audit. */
function admits(
  world: World,
  file: Uint8Array,
  held: Held,
  prove = honestProof,
  crypto = nodeCrypto,
): boolean {
  const { trust } = world;
  const outcome = Result.gen(function* () {
    const list = yield* decodeList(crypto, trust, file);
    const [, state] = yield* Verifier.step(crypto, Verifier.start(), { _tag: "Install", trust, list });
    const listId = list.header.id;
    const proof = prove(held, list, bind(crypto, listId, NONCE, REQUEST));
    const presentation = encodePresentation({ listId, nonce: NONCE, certificate: held.certificate, proof });
    return yield* Verifier.step(crypto, state, { _tag: "Present", presentation, request: REQUEST });
  });
  return Result.isSuccess(outcome);
}

const rearranged: Check = {
  id: "Y1",
  title: "Layers are dropped, swapped, or mixed with another list's",
  run: () =>
    withThreeLayers(async (world, mallory, list, before) => {
      const [held] = await pseudonymsOf(mallory);
      const [top, middle, bottom] = partsOf(list);
      const [oldTop] = partsOf(before);
      const stacks = [
        [middle, bottom],
        [{ ...top, seed: middle.seed }, { ...middle, seed: top.seed }, bottom],
        [oldTop, middle, bottom],
        [{ ...oldTop, seed: top.seed }, middle, bottom],
      ];
      const stage = await openStage(world);
      const signer = signerOf(nodeCrypto, await inCa(world, rootFor(1)));
      const resigned = stacks.map((parts) => fileOf(signer, list.header, parts));
      const shown = resigned.map((file) => Result.getOrThrow(decodeList(nodeCrypto, world.trust, file)));
      /** Whether Mallory sends her request to a verifier that shows one header and answers from any list. */
      async function fooled(header: Uint8Array, answers: VerifiedList): Promise<boolean> {
        const { requests } = await stage.visit(mallory, (seen) => {
          if (seen.step === "challenge") return challengeWith(header);
          return Result.getOrElse(
            Result.try(() => showing(answers)(seen)),
            () => ({ status: 400 }),
          );
        });
        return requests.length > 0;
      }

      const control = [
        ...resigned.map((file) => admits(world, file, held)),
        ...(await inTurn(shown, (forged) => fooled(forged.header.bytes, forged))),
      ];
      // The forger has the CA's signature on the true header, and either keeps that header or edits it.
      const tries = shown.flatMap((forged) =>
        [
          list.header.bytes,
          concat(forged.header.bytes.subarray(0, -64), list.header.bytes.subarray(-64)),
        ].map((header) => ({ header, forged })),
      );
      const atVerifier = tries.map(({ header, forged }) =>
        admits(world, concat(preamble(header), forged.body), held),
      );
      // Swapping the seeds leaves the answers true, and a true answer would mark the wallet revoked.
      const lies = tries.filter(
        ({ header, forged }) => header !== list.header.bytes || !equal(forged.body, list.body),
      );
      const atClient = await inTurn(lies, ({ header, forged }) => fooled(header, forged));
      return against([...atVerifier, ...atClient], control, "admitted or disclosed", "the forger could sign");
    }),
};

/** A verifier that checks the proof for the bottom layer's seed, and takes the other tokens on trust. */
const trusting: Crypto = {
  ...nodeCrypto,
  suites: {
    ...nodeCrypto.suites,
    vrf: {
      ...vrf,
      over: (count) => ({
        ...vrf.over(count),
        verify(Y, Hs, ad, proof) {
          const last = vrf.verify(Y, partOf(Hs, count - 1, count), ad, proof.subarray(-vrf.proofLength));
          const others = range(count - 1).map((i) => nodeCrypto.sha512(proof.subarray(32 * i, 32 * i + 32)));
          return last && concat(...others, last);
        },
      }),
    },
  },
};

const halfTrue: Check = {
  id: "Y2",
  title: "A true token for one layer, and a false one for another",
  run: () =>
    withThreeLayers(async (world, mallory, list) => {
      const [held, another] = await pseudonymsOf(mallory);
      const [Hs, three] = [inputOf(nodeCrypto, list.header), vrf.over(3)];
      const [H, middleH, bottomH] = range(3).map((i) => partOf(Hs, i, 3));
      const gamma = (input: Uint8Array, { key } = held): Uint8Array => vrf.evaluate(key, input).witness;
      const plain = (ad: Uint8Array): Uint8Array =>
        vrf.prove(held.key, bottomH, vrf.evaluate(held.key, bottomH), ad).proof;
      const falseGammas = [gamma(H, another), gamma(middleH), gamma(bottomH), H];
      type Prove = typeof honestProof;

      const bottomOnly = falseGammas.map(
        (lie): Prove =>
          (_held, _list, ad) =>
            concat(lie, gamma(middleH), plain(ad)),
      );
      const provedAnyway = falseGammas.map(
        (lie): Prove =>
          (_held, _list, ad) => {
            const witness = concat(lie, gamma(middleH), gamma(bottomH));
            return three.prove(held.key, Hs, { token: new Uint8Array(0), witness }, ad).proof;
          },
      );
      const editedLater = falseGammas.map(
        (lie): Prove =>
          (...args) =>
            concat(lie, honestProof(...args).subarray(32)),
      );
      const lower = Hs.subarray(32);
      const withoutTop: Prove[] = [
        (_held, _list, ad) => plain(ad),
        (_held, _list, ad) =>
          vrf.over(2).prove(held.key, lower, vrf.over(2).evaluate(held.key, lower), ad).proof,
      ];
      const [good] = await pseudonymsOf(await world.enrol("good"));
      given(admits(world, list.file, good), "a good client is admitted");
      return against(
        [honestProof, ...bottomOnly, ...provedAnyway, ...editedLater, ...withoutTop].map((prove) =>
          admits(world, list.file, held, prove),
        ),
        bottomOnly.map((prove) => admits(world, list.file, held, prove, trusting)),
        "admitted",
        "only the bottom token were proven",
      );
    }),
};

const survey = Database.use(({ transaction }) => transaction(readSurvey));

const upToDate = (draft: LayerDraft) => Effect.flatMap(survey, ({ roll }) => extendDraftLayer(draft, roll));

/** An unsigned merge of all that is revoked, into a level. */
const drafted = (level: number, seed?: Uint8Array) =>
  Effect.flatMap(survey, (found) =>
    Effect.flatMap(beginLayer(found, { level, since: level === 0 ? 0 : 1 }), (draft) =>
      upToDate({ ...draft, plan: { ...draft.plan, seed: seed ?? draft.plan.seed } }),
    ),
  );

/** Runs a merge on a CA that dies after so many transactions. */
const dying = (draft: LayerDraft, transactions: number) =>
  Database.use((database) => {
    let left = transactions;
    const transaction: Database["transaction"] = (statements) =>
      Effect.suspend(() =>
        left-- > 0 ? database.transaction(statements) : Effect.fail(new Unavailable({ message: "dead" })),
      );
    return Effect.isSuccess(Effect.provideService(merge(draft), Database, { ...database, transaction }));
  });

const forgetting = ({ plan }: LayerDraft) =>
  Database.use(({ sql, transaction }) =>
    transaction(
      Effect.forEach(
        ["merged_seeds", "layers", "layer_parts"],
        (table) => sql`DELETE FROM ${sql(table)} WHERE seed = ${toHex(plan.seed)}`,
      ),
    ),
  );

/**
 * The CA dies in a merge, and someone who kept its seed finishes the merge after Alice's revocation.
 * True if a token that she showed is then found, or if she or Mallory gets in.
 */
const crash = (transactions: number, forgets: boolean): Promise<boolean> =>
  withThreeLayers(async (world, mallory) => {
    const alice = await world.enrol("alice");
    const draft = await inCa(world, drafted(0));
    const finished = await inCa(world, dying(draft, transactions));
    given(finished === transactions >= 3, "a merge takes three transactions");
    const first = await world.republish();
    const [[hers], [his]] = [await pseudonymsOf(alice), await pseudonymsOf(mallory)];
    given(admits(world, first.file, hers), "Alice is admitted");
    const shown = seedsOf(first.header).map((seed) => entryOf(vrf.evaluate(hers.key, vrf.input(seed)).token));

    await world.revoke(alice);
    if (forgets) await inCa(world, forgetting(draft));
    await inCa(world, Effect.ignore(Effect.flatMap(drafted(0, draft.plan.seed), merge)));
    const last = await world.republish();
    const linked = last.layers?.some((layer) => shown.some((entry) => layerHolds(layer, entry)));
    return (
      linked || admits(world, first.file, his) || [hers, his].some((held) => admits(world, last.file, held))
    );
  });

const crashed: Check = {
  id: "Y3",
  title: "The CA dies during a merge, which is finished later",
  run: async () =>
    against(
      await inTurn(range(4), (transactions) => crash(transactions, false)),
      [await crash(3, true)],
      "linked or admitted",
      "a merge did not burn its seed",
    ),
};

/** Bob is revoked when a merge has its tokens and is not yet signed. True if the list that names it admits him. */
const overtaken = (level: number, overclaims: boolean): Promise<boolean> =>
  withThreeLayers(async (world) => {
    const bob = await world.enrol("bob");
    const draft = await inCa(world, drafted(level));
    await world.revoke(bob);
    const revision = overclaims ? (await inCa(world, survey)).roll.revision : draft.plan.revision;
    await inCa(world, merge({ ...draft, plan: { ...draft.plan, revision } }));
    const list = await world.republish();
    given(
      seedsOf(list.header).some((seed) => equal(seed, draft.plan.seed)),
      "the list names the merged layer",
    );
    return admits(world, list.file, (await pseudonymsOf(bob))[0]);
  });

const revokedMeanwhile: Check = {
  id: "Y4",
  title: "A client is revoked in the middle of a merge",
  run: async () =>
    against(
      await inTurn([0, 1], (level) => overtaken(level, false)),
      await inTurn([0, 1], (level) => overtaken(level, true)),
      "admitted",
      "a merge counted as of its signing",
    ),
};

/** The rows. */
export const LAYER_CHECKS: readonly Check[] = [
  rearranged,
  halfTrue,
  crashed,
  revokedMeanwhile,
  ...LAYER_GAMES,
];
