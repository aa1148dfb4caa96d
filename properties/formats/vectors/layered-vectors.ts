// Lists of several layers, their audits and presentations, their notices, and the proof for several seeds.
import * as Redacted from "effect/Redacted";
import { fileOf, partOf } from "../../../adversary/layers/parts.ts";
import { concat, uint } from "../../../src/base/bytes.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { labels } from "../../../src/crypto/labels.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { CLOSING_BODY, closingHeader } from "../../../src/list/closing.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { signHeader } from "../../../src/list/header.ts";
import { decodeList, preamble } from "../../../src/list/list.ts";
import { signNotice } from "../../../src/list/notice.ts";
import { beginAudit, type PassedAudit, present } from "../../../src/protocol/audit.ts";
import { spend } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { fixedBytes } from "./crypto-vectors.ts";
import { le, NON_CANONICAL, Point, q, scalarOf, T8, withLargeS } from "./curve.ts";

const NAMES = ["top", "middle", "bottom"];

/** Three layers, each of which holds one revoked wallet's first pseudonym and 60 random entries. */
function sample(rate = 1e-6) {
  const world = fixture({ random: fixedBytes(`layered ${rate}`) });
  const { crypto, signer, trust, random, wallet } = world;
  const { vrf } = crypto.suites;
  const revoked = NAMES.map((name) => wallet(name, 1));
  const own = revoked.map(({ credentials }, i) => {
    const seed = random(32);
    const entry = entryOf(
      vrf.evaluate(pseudonymKey(crypto, credentials.batches[0].key, 0), vrf.input(seed)).token,
    );
    return {
      entry,
      part: partOf(seed, concat(entry, random(16 * 60)), { level: 2 - i, capacity: 70, rate, random }),
    };
  });
  const parts = own.map(({ part }) => part);
  const signed = (layers = parts, change = {}) =>
    fileOf(signer, { suite: "vrf", epoch: 1, sequence: 7, rate, ...change }, layers);
  const file = signed();
  const held = own.map(({ entry }, i) => concat(...parts.map((_, at) => (at === i ? entry : random(16)))));
  // Each entry is in the list, but in another layer than the one that it is offered to.
  const lacked = [random(48), concat(own[1].entry, own[2].entry, own[0].entry)];
  const list = must(decodeList(crypto, trust, file));
  return { ...world, ca: formatTrust(crypto, trust), revoked, parts, signed, file, list, held, lacked };
}

export function layeredLists() {
  const { crypto, signer, ca, parts, signed, file, list, held, lacked } = sample();
  const [top, middle, bottom] = parts;
  const start = preamble(list.header.bytes);
  const refused = (name: string, expect: string, bytes: Uint8Array) => ({ name, ca, file: bytes, expect });
  const lower = (count: number) => (entries: Uint8Array) => entries.subarray(-16 * count);
  const fine = sample(1e-12);
  const noLayers = concat(list.header.bytes.subarray(0, 59), uint(1, 0));
  return [
    { name: "three layers", ca, file, held, lacked, expect: "accepted" },
    ...[2, 1].map((count) => ({
      ...{ name: count === 2 ? "two layers" : "one layer", ca, file: signed(parts.slice(-count)) },
      ...{ held: held.slice(-count).map(lower(count)), lacked: lacked.map(lower(count)), expect: "accepted" },
    })),
    {
      name: "a rate of 1e-12",
      ca: fine.ca,
      file: fine.file,
      held: fine.held,
      lacked: fine.lacked,
      expect: "accepted",
    },
    refused("the bottom layer altered", "commitment", flipBit(file, 8 * file.length - 1)),
    refused("the top layer altered", "commitment", flipBit(file, 8 * start.length)),
    refused("layers in another order", "commitment", concat(start, middle.body, top.body, bottom.body)),
    refused("a layer left out", "malformed", concat(start, middle.body, bottom.body)),
    refused("a lower seed altered", "signature", flipBit(file, 8 * 100)),
    refused(
      "no layers",
      "malformed",
      preamble(concat(noLayers, signer.sign(concat(labels.header, noLayers)))),
    ),
    refused("four layers", "malformed", signed([top, top, middle, bottom])),
    refused("a span of 5", "malformed", signed([{ ...bottom, span: 5 }])),
    refused("layers that exceed the rate", "malformed", signed(parts, { rate: 9.6e-7 })),
    refused(
      "its closing list",
      "epoch",
      concat(preamble(signHeader(crypto, signer, closingHeader(crypto, list.header))), CLOSING_BODY),
    ),
  ];
}

export function layeredAudits() {
  const { ca, list, held, lacked } = sample();
  const exchange = (name: string, entry: Uint8Array, expect: string) => {
    const query = encoders.layered.query(list.header, entry, 0).bytes;
    return {
      name,
      ca,
      header: list.header.bytes,
      entry,
      round: 0,
      query,
      answer: list.answer(query),
      expect,
    };
  };
  const absent = exchange("absent", lacked[0], "absent");
  const present = held.map((entry, i) => exchange(`present in the ${NAMES[i]} layer`, entry, "present"));
  const [inTop] = present;
  const { answer } = inTop;
  const forged = (name: string, expect: string, bytes: Uint8Array) => ({
    ...inTop,
    name,
    answer: bytes,
    expect,
  });
  const elsewhere = list.answer(concat(uint(4, (inTop.query[3] + 1) % 4), inTop.query.subarray(4)));
  return [
    absent,
    ...present,
    forged(
      "present in the top layer, and the bottom one's leaf altered",
      "commitment",
      flipBit(answer, 8 * answer.length - 1),
    ),
    forged("the top layer's path altered", "commitment", flipBit(answer, 0)),
    forged("another leaf of the top layer", "commitment", elsewhere),
    forged("only the top layer's opening", "malformed", answer.subarray(0, 2 * 32 + 2 * 4 * 26)),
    forged("a trailing byte", "malformed", concat(answer, Uint8Array.of(0))),
  ];
}

export function layeredPresentations() {
  const { crypto, ca, file, list, revoked, wallet, random } = sample();
  const request = { origin: "https://example.com", method: "GET", target: "/" };
  const nonce = random(32);
  const shown = (holder, header = list.header) =>
    present(
      crypto,
      beginAudit(crypto, header, must(spend(crypto, holder, 1))[0]) as PassedAudit,
      nonce,
      request,
    );
  const vector = (name: string, expect: string, presentation: Uint8Array) => ({
    name,
    ca,
    list: file,
    request,
    presentation,
    expect,
  });
  const [honest, inTop] = [shown(wallet("good", 1)), shown(revoked[0])];
  const { shape } = list.header;
  const lowerTwo = { ...list.header, seed: shape.seeds[0], shape: { ...shape, seeds: shape.seeds.slice(1) } };
  return [
    vector("honest", "accepted", honest),
    ...revoked.map((holder, i) => vector(`revoked in the ${NAMES[i]} layer`, "revoked", shown(holder))),
    vector(
      "another's Gamma for the top layer",
      "proof",
      concat(inTop.subarray(0, -144), honest.subarray(-144, -112), inTop.subarray(-112)),
    ),
    vector("a proof for the lower two seeds", "proof", shown(revoked[0], lowerTwo)),
    vector("a proof of no possible length", "malformed", honest.subarray(0, -1)),
  ];
}

export function notices() {
  const { signer, ca, parts } = sample();
  const [, middle, bottom] = parts;
  const file = (part = middle, by = signer) => concat(signNotice(by, { ...part, epoch: 1 }), part.body);
  const vector = (name: string, expect: string, bytes: Uint8Array) => ({ name, ca, file: bytes, expect });
  return [
    vector("a middle layer", "accepted", file()),
    vector("a bottom layer", "accepted", file(bottom)),
    vector("another magic", "malformed", flipBit(file(), 0)),
    vector("version 3", "version", flipBit(file(), 65)),
    vector("seed altered", "signature", flipBit(file(), 8 * 20)),
    vector("another CA's", "signature", file(middle, fixture({ random: fixedBytes("stranger") }).signer)),
    vector("body altered", "commitment", flipBit(file(), 8 * 147)),
    vector("body truncated", "malformed", file().subarray(0, -1)),
  ];
}

export function seedsProofs() {
  const { crypto, random } = fixture({ random: fixedBytes("seeds") });
  return SUITES.flatMap((name) =>
    [2, 3].flatMap((count) => {
      const suite = crypto.suites[name].over(count);
      const [sk, ad] = [random(32), random(32)];
      const seeds = Array.from({ length: count }, () => random(32));
      const inputs = seeds.map((seed) => suite.input(seed));
      const evaluation = suite.evaluate(Redacted.make(sk), concat(...inputs));
      const { publicKey: pk, proof } = suite.prove(Redacted.make(sk), concat(...inputs), evaluation, ad);
      const base = { suite: name, pk, seeds, ad, proof };
      const refused = (title: string, change: object) => ({
        name: `${count} seeds: ${title}`,
        ...base,
        ...change,
        expect: "proof",
      });
      const common = [
        { name: `${count} seeds: honest`, ...base, sk, token: evaluation.token, expect: "accepted" },
        refused("in another order", { seeds: seeds.toReversed() }),
        refused("another last seed", { seeds: seeds.with(-1, random(32)) }),
        refused("another ad", { ad: random(32) }),
        refused("s + q", { proof: withLargeS(proof) }),
        refused("one byte short", { proof: proof.subarray(0, -1) }),
      ];
      if (name !== "vrf") return common;

      /** A proof with something added to one Gamma, and its nonce ground until 8 divides c. */
      function ground(at: number, added) {
        const x = scalarOf(random(64));
        const bases = inputs.map((H) => Point.fromBytes(H));
        const Y = Point.BASE.multiply(x).toBytes();
        const Gammas = bases.map((H, i) =>
          H.multiply(x)
            .add(i === at ? added : Point.ZERO)
            .toBytes(),
        );
        for (let k = 1n; ; k++) {
          const commitments = [Point.BASE, ...bases].map((point) => point.multiplyUnsafe(k).toBytes());
          const c = crypto
            .sha512(labels.seedsChallenge, uint(1, count), Y, ...inputs, ...Gammas, ...commitments, ad)
            .subarray(0, 16);
          if (c[0] % 8 === 0) return { pk: Y, proof: concat(...Gammas, c, le((k + scalarOf(c) * x) % q)) };
        }
      }
      const chosen = ground(0, Point.ZERO);
      const token = suite.verify(chosen.pk, concat(...inputs), ad, chosen.proof);
      return [
        ...common,
        {
          name: `${count} seeds: a nonce of the prover's choice`,
          ...base,
          ...chosen,
          token,
          expect: "accepted",
        },
        ...seeds.flatMap((_, i) => [
          refused(`Gamma ${i + 1} is false`, ground(i, Point.BASE)),
          refused(`Gamma ${i + 1} has a small-order part; the equations hold`, ground(i, T8)),
          refused(`Gamma ${i + 1} is not canonical`, {
            proof: concat(proof.subarray(0, 32 * i), NON_CANONICAL[0], proof.subarray(32 * i + 32)),
          }),
        ]),
      ];
    }),
  );
}
