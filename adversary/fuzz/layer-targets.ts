// Lists of three layers, and the parts of them that travel alone.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { concat, utf8 } from "../../src/base/bytes.ts";
import { checked, type Invalid } from "../../src/base/invalid.ts";
import { slices } from "../../src/base/work.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { labels } from "../../src/crypto/labels.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import { encoders } from "../../src/list/encoders.ts";
import { decodeList, preamble } from "../../src/list/list.ts";
import { readNotice, signNotice } from "../../src/list/notice.ts";
import { ribbonLength } from "../../src/list/ribbon.ts";
import { inputOf, suiteOf } from "../../src/list/tokens.ts";
import { receiveChanges, receiveLayer } from "../../src/verifier/receive.ts";
import { fileOf, partOf } from "../layers/parts.ts";
import { cut, diceFor } from "./mutate.ts";
import { entries, secret, signedHeader, signer, trust } from "./specimens.ts";
import { outcomeOf, type Targets } from "./target.ts";

function specimen() {
  const dice = diceFor("layers");
  const random = (length: number): Uint8Array => dice.bytes(length);
  const parts = [2, 1, 0].map((level) =>
    partOf(random(32), entries, { level, capacity: 128, rate: 1e-6, random }),
  );
  const file = fileOf(signer, { suite: "vrf", epoch: 1, sequence: 7, rate: 1e-6 }, parts);
  const list = Result.getOrThrow(decodeList(crypto, trust, file));
  const widths = [1, 1, 4, 4, 4, 32, 8, 4, 1, 1, ...parts.flatMap(() => [4, 1, 1]), ...Array(5).fill(32)];
  return { parts, list, header: cut(list.header.bytes, widths) };
}

const NOTICE_WIDTHS = [8, 1, 4, 32, 4, 1, 1, 32, 64];

/** Entries for up to three layers, of which the middle one holds its own, and those that none does. */
const OTHER = new Uint8Array(16).fill(7);
const PROBES = [concat(OTHER, entries.subarray(0, 16), OTHER), concat(OTHER, OTHER, OTHER)];

const received = (effect: Effect.Effect<unknown, Invalid, Crypto>) =>
  Effect.runPromise(Effect.map(Effect.result(Effect.provideService(effect, Crypto, crypto)), outcomeOf));

const inPieces = (bytes: Uint8Array) => Stream.fromIterable([...slices(bytes, 97)]);

/** The targets. */
export const LAYER_TARGETS: Targets = {
  "three layers"() {
    const { parts, list, header } = specimen();
    const fields = [
      ...cut(preamble(list.header.bytes).subarray(0, 10), [8]),
      ...header,
      ...parts.map(({ body }) => body),
    ];
    return {
      tamperProof: true,
      samples: [{ fields, parse: (file) => outcomeOf(decodeList(crypto, trust, file)) }],
    };
  },

  // A list that is accepted must bring an audit to the verdict that its verifier would reach.
  "three layers, re-signed"() {
    const { list, header } = specimen();
    function parse(fields: Uint8Array): string {
      const decoded = decodeList(
        crypto,
        trust,
        concat(preamble(signedHeader(fields.subarray(0, 60_000))), list.body),
      );
      for (const probe of Result.isSuccess(decoded) ? PROBES : []) {
        const { header: found, answer, has } = Result.getOrThrow(decoded);
        const { query, check } = encoders[found.shape.encoder];
        const verdict = check(crypto, found, probe, 0, answer(query(found, probe, 0).bytes));
        if ((verdict === "present") !== has(probe)) throw new Error("the audit and the verifier disagree");
      }
      return outcomeOf(decoded);
    }
    return { samples: [{ fields: header.slice(0, -1), parse }] };
  },

  "three layers, two of them held"() {
    const { parts, list, header } = specimen();
    const held = { layers: list.layers?.slice(1) ?? [], omitted: true };
    const fields = [preamble(list.header.bytes).subarray(0, 10), ...header, parts[0].body];
    return {
      tamperProof: true,
      samples: [{ fields, parse: (bytes) => received(receiveChanges(trust, inPieces(bytes), held)) }],
    };
  },

  "layer stream": () => ({
    tamperProof: true,
    samples: specimen().parts.map((part) => ({
      fields: cut(concat(signNotice(signer, { ...part, epoch: 1 }), part.body), NOTICE_WIDTHS),
      parse: (bytes) => received(receiveLayer(trust, inPieces(bytes))),
    })),
  }),

  "layer stream, re-signed": () => ({
    samples: specimen().parts.map((part) => ({
      fields: cut(signNotice(signer, { ...part, epoch: 1 }), NOTICE_WIDTHS).slice(1, 8),
      parse(fields) {
        const notice = concat(utf8("LARALAYR"), fields, signer.sign(concat(labels.layer, fields)));
        const read = readNotice(crypto, trust, notice);
        // The CA's word allows 3 GB, which is more than the cage does.
        if (Result.isSuccess(read) && ribbonLength(read.success) > 1 << 20) return outcomeOf(read);
        return received(receiveLayer(trust, inPieces(concat(notice, part.body))));
      },
    })),
  }),

  "audit of three layers"() {
    const { list } = specimen();
    const { query, check } = encoders.layered;
    return {
      tamperProof: true,
      samples: PROBES.map((probe) => ({
        fields: cut(list.answer(query(list.header, probe, 0).bytes), Array(12).fill(64)),
        parse: (answer) => outcomeOf(checked(() => check(crypto, list.header, probe, 0, answer))),
      })),
    };
  },

  "query of three layers"() {
    const { list } = specimen();
    const fields = cut(encoders.layered.query(list.header, PROBES[0], 0).bytes, [4, 4]);
    return { samples: [{ fields, parse: (query) => outcomeOf(checked(() => list.answer(query))) }] };
  },

  "proof for three seeds"() {
    const { header } = specimen().list;
    const [suite, input, key] = [suiteOf(crypto, header), inputOf(crypto, header), secret("pseudonym")];
    const { publicKey, proof } = suite.prove(key, input, suite.evaluate(key, input), header.id);
    const parse = (bytes: Uint8Array): string =>
      suite.verify(bytes.subarray(0, 32), input, header.id, bytes.subarray(32)) ? "accepted" : "proof";
    return {
      tamperProof: true,
      samples: [{ fields: cut(concat(publicKey, proof), [32, 32, 32, 32, 16]), parse }],
    };
  },
};
