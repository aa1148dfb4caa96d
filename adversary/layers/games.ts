// What a verifier can learn from layers. The lists and the client's machine are the product's. Tokens come from
// a hash in place of the curve, so that thousands of trials, each with a fresh list, take a few seconds.
import { randomBytes, randomInt } from "node:crypto";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat } from "../../src/base/bytes.ts";
import { Reader } from "../../src/base/wire.ts";
import { finish } from "../../src/base/work.ts";
import type { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { type Suite, sideBySide } from "../../src/crypto/suite.ts";
import { entryOf } from "../../src/list/entry.ts";
import { layerHolds, openingOf, planLayer } from "../../src/list/layer.ts";
import { decodeList } from "../../src/list/list.ts";
import { Entries, solve } from "../../src/list/ribbon-solver.ts";
import { queryOf, strikesFor } from "../../src/protocol/audit.ts";
import * as Client from "../../src/protocol/client.ts";
import { layerCapacity } from "../../src/protocol/layers.ts";
import { encodeChallenge } from "../../src/protocol/messages.ts";
import type { FreshPseudonym } from "../../src/protocol/wallet.ts";
import { advantage, describe, exceeds, type Score, scoreOf } from "../games/statistics.ts";
import { type Check, given, type Report, range } from "../row.ts";
import { fileOf, partOf } from "./parts.ts";

const TRIALS = 2000;
const CONTROL_TRIALS = 120;
const RATE = 1e-6;

type Random = (length: number) => Uint8Array;

/** The fault of the controls: slots that no equation decides are left zero. */
const zeros: Random = (length) => new Uint8Array(length);

const ONES = range(256).map((byte) => byte.toString(2).replaceAll("0", "").length);

/** How far the bits set in `bytes` exceed half. */
function excess(bytes: Uint8Array): number {
  let ones = 0;
  for (let i = 0; i < bytes.length; i++) ones += ONES[bytes[i]];
  return ones - 4 * bytes.length;
}

/** Each trial tosses a coin, and each distinguisher guesses it from what `view` shows. */
function scores<View>(
  trials: number,
  view: (coin: boolean) => View,
  guesses: ReadonlyArray<(view: View) => boolean>,
) {
  const played = range(trials).map(() => {
    const coin = randomInt(2) === 1;
    const seen = view(coin);
    return guesses.map((guess) => guess(seen) === coin);
  });
  return guesses.map((_, i) => scoreOf(played.map((right) => right[i])));
}

/** Passes if no distinguisher beats chance on the product, and each does on its control. */
function report(product: readonly Score[], controls: Readonly<Record<string, Score>>): Report {
  const best = product.reduce((a, b) => (Math.abs(advantage(b)) > Math.abs(advantage(a)) ? b : a));
  const wins = Object.entries(controls).map(([fault, score]) => `${advantage(score).toFixed(2)} if ${fault}`);
  return {
    passed:
      !product.some((score) => exceeds(score)) && Object.values(controls).every((score) => exceeds(score)),
    detail: `advantage ${describe(best)}; ${wins.join(", ")}`,
  };
}

const hashed: Suite = {
  ...nodeCrypto.suites.vrf,
  input: (seed) => seed,
  evaluate: (key, input) => ({ token: nodeCrypto.sha512(Redacted.value(key), input), witness: input }),
  over: (count) => sideBySide(hashed, count),
};
const crypto: Crypto = { ...nodeCrypto, suites: { ...nodeCrypto.suites, vrf: hashed } };
const signer = crypto.signer(randomBytes(32));
const trust = { suite: "vrf", keys: [{ fromEpoch: 1, publicKey: signer.publicKey }] } as const;

/** The openings that a verifier is asked for in one audit, from the top layer down. */
type Asked = readonly Uint8Array[];

/** A revoked client, alone in the top layer or in the bottom one, audits until it knows. */
function stopped(inTop: boolean, random: Random, stopsEarly: boolean): Asked[] {
  const keys = range(strikesFor(RATE)).map(() => Redacted.make<Uint8Array>(randomBytes(32)));
  const parts = [2, 1, 0].map((level) => {
    const seed = randomBytes(32);
    const held =
      level === (inTop ? 2 : 0) ? keys.map((key) => entryOf(hashed.evaluate(key, seed).token)) : [];
    return partOf(seed, concat(...held), { level, capacity: 128, rate: RATE, random });
  });
  const file = fileOf(signer, { suite: "vrf", epoch: 1, sequence: 1, rate: RATE }, parts);
  const { header, answer, layers = [] } = Result.getOrThrow(decodeList(crypto, trust, file));

  const challenge = encodeChallenge({ nonce: randomBytes(32), header: header.bytes });
  const request = { origin: "https://verifier.invalid", method: "GET", target: "/" };
  let state = Client.step(crypto, Client.start(trust, request), { _tag: "Challenged", challenge });
  const audits = keys.map((key) => {
    const pseudonym = { epoch: 1, key, stamp: new Uint8Array(80) } as FreshPseudonym;
    state = Client.step(crypto, state, { _tag: "Spent", pseudonym });
    given(state._tag === "Auditing", "the client audits each pseudonym");
    const { bytes } = queryOf(state.audit);
    const entries = entryOf(state.audit.evaluation.token);
    state = Client.step(crypto, state, { _tag: "Answered", answer: answer(bytes) });

    const query = new Reader(bytes, "the query");
    const hit = layers.findIndex((layer, i) => layerHolds(layer, entries.subarray(16 * i)));
    return layers.slice(0, stopsEarly ? hit + 1 : bytes.length / 4).map((layer) => {
      const opening = openingOf(layer, query.uint(4));
      return opening.subarray(-4 * layer.bits * layer.span);
    });
  });
  given(state._tag === "Revoked", "the client learns that it is revoked");
  return audits;
}

const askedOfFewer = (audits: readonly Asked[]): boolean => audits.some(({ length }) => length < 3);

/** Whether the leaves asked for in the top layer have a greater share of ones than those in the bottom. */
function heavierOnTop(audits: readonly Asked[]): boolean {
  const share = (layer: number): number =>
    audits.reduce((sum, asked) => sum + (asked[layer] ? excess(asked[layer]) / asked[layer].length : 0), 0);
  return share(0) > share(2);
}

const whichLayer: Check = {
  id: "Y5",
  title: "A verifier tells which layer stopped a client",
  async run(scale) {
    const control = (random: Random, early: boolean, guess: typeof askedOfFewer): Score =>
      scores(CONTROL_TRIALS, (coin) => stopped(coin, random, early), [guess])[0];
    return report(
      scores(TRIALS * scale, (coin) => stopped(coin, randomBytes, false), [askedOfFewer, heavierOnTop]),
      {
        "the audit went layer by layer": control(randomBytes, true, askedOfFewer),
        "free slots were zero": control(zeros, false, heavierOnTop),
      },
    );
  },
};

/** The revoked client had one of these numbers of pseudonyms, as in F10. */
const SIZES = [16, 256] as const;
const ROLL = { epoch: 1, revision: 1, revoked: [], largestClient: SIZES[1] };

/** The top layers of so many lists that revoke one client. */
function tops(large: boolean, lists: number, random: Random, capacityOf = layerCapacity): Uint8Array[] {
  const count = SIZES[Number(large)];
  const ribbon = planLayer(capacityOf(count, ROLL), RATE, 2);
  return range(lists).map(() => {
    const entries = new Entries(ribbon.bits);
    finish(entries.add(randomBytes(16 * count)));
    // A CA would take another seed, which no verifier sees.
    return finish(solve(ribbon, entries, random)) ?? tops(large, 1, random, capacityOf)[0];
  });
}

const counting: Check = {
  id: "Y6",
  title: `A verifier tells ${SIZES.join(" entries from ")} over many lists`,
  async run(scale) {
    const lists = 4 * scale;
    const play = (trials: number, random: Random, capacityOf = layerCapacity): Score[] => {
      const features = [
        (bodies: Uint8Array[]) => bodies.reduce((sum, body) => sum + excess(body), 0),
        (bodies: Uint8Array[]) => bodies.reduce((sum, body) => sum + body.length, 0),
      ];
      // The verifier learns from examples of each size where to draw its lines.
      const examples = [false, true].map((large) => tops(large, lists, random, capacityOf));
      const guesses = features.map((feature) => {
        const middle = (feature(examples[0]) + feature(examples[1])) / 2;
        return (bodies: Uint8Array[]) => feature(bodies) > middle;
      });
      return scores(trials, (coin) => tops(coin, lists, random, capacityOf), guesses);
    };
    return report(play(TRIALS, randomBytes), {
      "free slots were zero": play(CONTROL_TRIALS, zeros)[0],
      "layers were sized to fit": play(CONTROL_TRIALS, randomBytes, (count) => count)[1],
    });
  },
};

/** The rows. */
export const LAYER_GAMES: readonly Check[] = [whichLayer, counting];
