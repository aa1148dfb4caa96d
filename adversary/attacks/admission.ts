// Attacks that get somebody in who should be kept out.

import { concat } from "../../src/base/bytes.ts";
import { labels } from "../../src/crypto/labels.ts";
import { sodium } from "../../src/crypto/sodium.ts";
import { preamble } from "../../src/list/list.ts";
import { encodeCertificate } from "../../src/protocol/certificate.ts";
import { PaperCa } from "../published/authority.ts";
import { PaperClient, requestOf } from "../published/client.ts";
import { digest, FORMS, type List } from "../published/scheme.ts";
import { PaperVerifier } from "../published/verifier.ts";
import {
  add,
  gammaOf,
  proveGamma,
  proveWithAnotherNonce,
  signWithAnotherNonce,
  TORSION,
  withLargerScalar,
} from "../rig/forgery.ts";
import {
  barge,
  type Challenged,
  challengeFrom,
  presentationOf,
  proofOf,
  pseudonymsOf,
  submit,
} from "../rig/rogue.ts";
import { challengeWith, openStage, showing } from "../rig/stage.ts";
import { inWorld, underEachEncoder, type World } from "../rig/world.ts";
import { type Attack, type Cell, type Check, given, inTurn, judge, tally } from "../row.ts";

/** `broken` if a verifier admitted any of some presentations. */
const anyAdmitted = (endings: readonly string[]): Cell =>
  judge(
    endings.map((ending) => ending === "admitted"),
    "admitted",
  );

/** Whether a revoked client gets in by choosing another nonce, or by each other way to vary its proof. */
async function varyProof(world: World): Promise<boolean[]> {
  const mallory = await world.enrol("mallory", 1);
  const [held] = await pseudonymsOf(mallory);
  const { url } = await world.verifier(await world.revoke(mallory));
  const send = async (prove: (challenged: Challenged) => Uint8Array): Promise<string> => {
    const challenged = await challengeFrom(world, url);
    return submit(url, presentationOf(held, challenged, prove(challenged)));
  };
  given((await barge(world, url, held)) === "revoked", "the honest token is refused");

  const renonced = await send((challenged) => proveWithAnotherNonce(held, challenged));
  given(["admitted", "revoked"].includes(renonced), "a proof with another nonce is valid");
  if (world.trust.suite !== "vrf") return [renonced === "admitted"];
  const others = [
    await send((challenged) => withLargerScalar(proofOf(held, challenged))),
    await send((challenged) => proveGamma(held, challenged, add(gammaOf(held, challenged), TORSION[1]))),
    await send((challenged) => proveGamma(held, challenged, challenged.input.subarray(0, 32))),
  ];
  return [renonced, ...others].map((ending) => ending === "admitted");
}

/** F1. */
export const anotherNonce: Attack = {
  id: "F1",
  title: "A revoked client signs the seed with another nonce",
  expected: "broken",
  asPublished() {
    const tries = FORMS.map((form) => {
      const ca = new PaperCa(form);
      const [pseudonym] = ca.enrol("mallory");
      const verifier = new PaperVerifier(ca.publicKey, ca.revoke("mallory"));
      const request = requestOf(pseudonym, verifier.list.seed);
      given(!verifier.admits(request), "the honest token is refused");
      return verifier.admits({
        ...request,
        token: signWithAnotherNonce(pseudonym.key, digest(verifier.list.seed)),
      });
    });
    return judge(tries, "admitted");
  },
  product: async () => judge((await underEachEncoder(varyProof)).flat(), "admitted"),
};

/** F1 against the one suite that is meant to have it. */
export const unsafeSuite: Check = {
  id: "C1",
  title: "F1 against the product's ed25519 suite",
  async run() {
    const tries = (await underEachEncoder(varyProof, () => ({ suite: "ed25519", unsafe: true }))).flat();
    return { passed: tries.every(Boolean), detail: `${tally(tries)} admitted` };
  },
};

/** F2. */
export const replay: Attack = {
  id: "F2",
  title: "A verifier replays a client's request at another",
  expected: "broken",
  asPublished() {
    const tries = FORMS.map((form) => {
      const ca = new PaperCa(form);
      const list = ca.publish();
      const [hostile, honest] = [0, 1].map(() => new PaperVerifier(ca.publicKey, list));
      new PaperClient(ca.publicKey, ca.enrol("alice")).authenticate(hostile);
      return honest.admits(hostile.requests[0]);
    });
    return judge(tries, "admitted");
  },
  product: () =>
    inWorld({}, async (world) => {
      const alice = await world.enrol("alice");
      const list = await world.list();
      const { url } = await world.verifier(list);

      // The strongest form: the hostile verifier passes on the honest one's own, unspent nonce.
      const { nonce } = await challengeFrom(world, url);
      const { requests } = await (await openStage(world)).visit(alice, (seen) =>
        seen.step === "challenge" ? challengeWith(list.header.bytes, nonce) : showing(list)(seen),
      );
      const endings = [await submit(url, requests[0].message)];

      const own = presentationOf((await pseudonymsOf(alice))[1], await challengeFrom(world, url));
      endings.push(
        await submit(url, own, { target: "/elsewhere" }),
        await submit(url, own, { method: "DELETE" }),
      );
      given((await submit(url, own)) === "admitted", "a presentation is good once, where it was meant");
      endings.push(await submit(url, own));
      return anyAdmitted(endings);
    }),
};

/** A client revoked in epoch 1 shows an epoch 1 pseudonym under the list of epoch 2. */
function acrossEpochs(expiring: boolean, clock: number): Cell {
  const tries = FORMS.map((form) => {
    const ca = new PaperCa(form, { expiring });
    const [pseudonym] = ca.enrol("mallory");
    const verifier = new PaperVerifier(ca.publicKey, ca.revoke("mallory"));
    given(
      !verifier.admits(requestOf(pseudonym, verifier.list.seed)),
      "the client is refused in its own epoch",
    );
    verifier.install(ca.rollover());
    verifier.clock = clock;
    return verifier.admits(requestOf(pseudonym, verifier.list.seed));
  });
  return judge(tries, "admitted");
}

/** Both of a revoked client's batches, under the lists of three epochs, with true and false labels. */
const everyEpoch = (): Promise<Cell> =>
  inWorld({}, async (world) => {
    const [alice, mallory] = [await world.enrol("alice", 1), await world.enrol("mallory", 1)];
    const batches = [...(await pseudonymsOf(mallory, 1)), ...(await pseudonymsOf(mallory, 2))];
    await world.revoke(mallory);
    const endings = await inTurn([1, 2, 3], async (epoch) => {
      const { url } = await world.verifier(await world.list());
      if (epoch < 3) {
        const [good] = await pseudonymsOf(alice, epoch);
        given((await barge(world, url, good)) === "admitted", "a good client is admitted");
      }
      await world.ca.rollover();
      const relabelled = batches.map((held) => ({ ...held, certificate: { ...held.certificate, epoch } }));
      return inTurn([...batches, ...relabelled], (held) => barge(world, url, held));
    });
    return anyAdmitted(endings.flat());
  });

/** F3, and the two cases of a certificate that expires. */
export const otherEpoch: readonly Attack[] = [
  {
    id: "F3",
    title: "A revoked client shows a pseudonym of another epoch",
    expected: "broken",
    asPublished: () => acrossEpochs(false, 2),
    product: everyEpoch,
  },
  {
    id: "F3a",
    title: "F3, if certificates expire and clocks agree",
    expected: "held",
    asPublished: () => acrossEpochs(true, 2),
    product: everyEpoch,
  },
  {
    id: "F3b",
    title: "F3, if certificates expire and a verifier's clock lags",
    expected: "broken",
    asPublished: () => acrossEpochs(true, 1),
    product: everyEpoch,
  },
];

/** F9. */
export const laggingVerifier: Attack = {
  id: "F9",
  title: "A revoked client goes to a verifier with an old list",
  expected: "measured",
  asPublished() {
    const runs = FORMS.map((form) => {
      const ca = new PaperCa(form);
      const mallory = new PaperClient(ca.publicKey, ca.enrol("mallory"));
      const verifier = new PaperVerifier(ca.publicKey, ca.publish());
      const list = ca.revoke("mallory");
      const before = mallory.authenticate(verifier) === "admitted";
      verifier.install(list);
      return [before, mallory.authenticate(verifier) === "admitted"];
    });
    return aroundInstall(runs);
  },
  async product() {
    const runs = await underEachEncoder(async (world) => {
      const mallory = await world.enrol("mallory", 2);
      const held = await pseudonymsOf(mallory);
      const verifier = await world.verifier(await world.list());
      const list = await world.revoke(mallory);
      const before = await barge(world, verifier.url, held[0]);
      await verifier.offer(list.file);
      return [before, await barge(world, verifier.url, held[1])].map((ending) => ending === "admitted");
    });
    return aroundInstall(runs);
  },
};

function aroundInstall(runs: ReadonlyArray<readonly boolean[]>): Cell {
  const [before, after] = [0, 1].map((when) => runs.map((run) => run[when]));
  return {
    outcome: after.includes(true) ? "broken" : "measured",
    detail: `${tally(before)} admitted before it installs the list, ${tally(after)} after`,
  };
}

/** N1. */
export const rollback: Attack = {
  id: "N1",
  title: "Whoever carries lists gives a verifier an older one",
  expected: "broken",
  asPublished() {
    const tries = FORMS.map((form) => {
      const ca = new PaperCa(form);
      const mallory = new PaperClient(ca.publicKey, ca.enrol("mallory"));
      const old = ca.publish();
      const verifier = new PaperVerifier(ca.publicKey, ca.revoke("mallory"));
      verifier.install(old);
      return mallory.authenticate(verifier) === "admitted";
    });
    return judge(tries, "admitted");
  },
  product: () =>
    inWorld({}, async (world) => {
      const mallory = await world.enrol("mallory", 1);
      const [held] = await pseudonymsOf(mallory);
      const old = await world.list();
      const verifier = await world.verifier(old);
      given((await barge(world, verifier.url, held)) === "admitted", "the old list admits the client");
      await verifier.offer((await world.revoke(mallory)).file);

      await verifier.offer(old.file);
      const running = await barge(world, verifier.url, held);
      await verifier.restart();
      const restarted = await barge(world, verifier.url, held);
      return anyAdmitted([running, restarted]);
    }),
};

/** N2. */
export const certificateAsList: Attack = {
  id: "N2",
  title: "A certificate is passed off as an empty list",
  expected: "broken",
  asPublished() {
    const ca = new PaperCa("set");
    const pseudonyms = ca.enrol("mallory");
    const verifier = new PaperVerifier(ca.publicKey, ca.revoke("mallory"));
    // The CA signed digest(K), and that is digest(seed ‖ sreat) for the seed K and an empty set.
    const { publicKey: seed, signature } = pseudonyms[0];
    const forged: List = { ...verifier.list, seed, parts: [{ bytes: new Uint8Array(0), signature }] };
    verifier.install(forged);
    return judge([verifier.admits(requestOf(pseudonyms[1], verifier.list.seed))], "admitted");
  },
  product: () =>
    inWorld({}, async (world) => {
      const mallory = await world.enrol("mallory", 1);
      const [held] = await pseudonymsOf(mallory);
      const empty = await world.list();
      const verifier = await world.verifier(await world.revoke(mallory));
      const certificate = encodeCertificate(held.certificate);
      const [signed, signature] = [certificate.subarray(0, -64), certificate.subarray(-64)];
      given(
        sodium.verify(world.trust.keys[0].publicKey, concat(labels.certificate, signed), signature),
        "the signature to reuse is the CA's",
      );
      const renumbered = empty.header.bytes.slice(0, -64).fill(0x7f, 10, 14);
      const endings = await inTurn([certificate, concat(renumbered, signature)], async (header) => {
        await verifier.offer(concat(preamble(header), empty.body));
        return barge(world, verifier.url, held);
      });
      return anyAdmitted(endings);
    }),
};
