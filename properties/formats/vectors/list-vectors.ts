import { concat } from "../../../src/base/bytes.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { type EncoderName, WHOLE_ENCODERS } from "../../../src/list/encoder.ts";
import { encoders, planShape } from "../../../src/list/encoders.ts";
import { type Header, signHeader } from "../../../src/list/header.ts";
import { decodeList, preamble, type VerifiedList } from "../../../src/list/list.ts";
import { encode, fixture, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { fixedBytes } from "./crypto-vectors.ts";

const SETTINGS = { bloom: {}, hbfa: { levels: 3 }, redactable: { segmentBytes: 16 }, compact: {} };

/** A small list whose tree is not full, and entries in and out of it. */
function sample(encoder: EncoderName, count = 70) {
  const { crypto, signer, trust, random } = fixture({ random: fixedBytes(`list ${encoder}`) });
  const held = Array.from({ length: count }, () => random(16));
  const { layout, body } = encode(
    must(planShape(70, { encoder, rate: 1e-3, ...SETTINGS[encoder] })),
    concat(...held),
  );
  const fields: Header = { suite: "vrf", epoch: 1, sequence: 7, seed: random(32), rate: 1e-3, ...layout };
  const signed = (change: Partial<Header> = {}, by = signer) =>
    concat(preamble(signHeader(crypto, by, { ...fields, ...change })), body);
  const list = must(decodeList(crypto, trust, signed()));
  const lacked = Array.from({ length: 4 }, () => random(16));
  return { ca: formatTrust(crypto, trust), signed, list, held: held.slice(0, 4), lacked };
}

export function lists() {
  const stranger = fixture({ random: fixedBytes("stranger") }).signer;
  const byEncoder = WHOLE_ENCODERS.flatMap((encoder) => {
    const { ca, signed, held, lacked } = sample(encoder);
    const file = signed();
    return [
      { name: `${encoder}: honest`, ca, file, held, lacked, expect: "accepted" },
      {
        name: `${encoder}: empty`,
        ca,
        file: sample(encoder, 0).signed(),
        held: [],
        lacked,
        expect: "accepted",
      },
      {
        name: `${encoder}: body altered`,
        ca,
        file: flipBit(file, 8 * file.length - 20),
        expect: "commitment",
      },
      { name: `${encoder}: body truncated`, ca, file: file.subarray(0, -1), expect: "malformed" },
    ];
  });

  const { ca, signed, list } = sample("bloom");
  const file = signed();
  const refused = (name: string, expect: string, bytes: Uint8Array) => ({ name, ca, file: bytes, expect });
  const headerBit = (byte: number) => flipBit(file, 8 * (10 + byte) + 1);
  return [
    ...byEncoder,
    refused("another magic", "malformed", flipBit(file, 0)),
    refused("version 3", "version", headerBit(0)),
    refused("header truncated", "malformed", file.subarray(0, 60)),
    refused("trailing byte", "malformed", concat(file, Uint8Array.of(0))),
    refused("sequence altered", "signature", headerBit(13)),
    refused("seed altered", "signature", headerBit(20)),
    refused("k altered", "signature", headerBit(64)),
    refused("signed by another CA", "foreign", signed({}, stranger)),
    refused("signed, for another suite", "suite", signed({ suite: "ed25519" })),
    refused("signed, with sequence 0", "malformed", signed({ sequence: 0 })),
    refused("signed, with a rate of 0.5", "malformed", signed({ rate: 0.5 })),
    refused("signed, with a rate that is not a number", "malformed", signed({ rate: Number.NaN })),
    refused(
      "signed, with the wrong body_length",
      "malformed",
      signed({ bodyLength: list.header.bodyLength + 1 }),
    ),
  ];
}

/** The opening of a `redactable` query's first position: a k-th of the answer that asks for it k times. */
function firstOpening(list: VerifiedList, query: Uint8Array): Uint8Array {
  const k = query.length / 5;
  const openings = list.answer(concat(...Array(k).fill(query.subarray(0, 5)))).subarray(1);
  return openings.subarray(0, openings.length / k);
}

export function audits() {
  return WHOLE_ENCODERS.flatMap((encoder) => {
    const { ca, list, held, lacked } = sample(encoder);
    const last = encoder === "hbfa" ? 2 : 0;
    const exchange = (name: string, entry: Uint8Array, round: number, expect: string) => {
      const query = encoders[encoder].query(list.header, entry, round).bytes;
      const { bytes: header } = list.header;
      return {
        name: `${encoder}: ${name}`,
        ca,
        header,
        entry,
        round,
        query,
        answer: list.answer(query),
        expect,
      };
    };
    const absent = exchange("absent", lacked[0], last, "absent");
    const present = exchange("present", held[0], last, "present");
    const forged = (name: string, honest: typeof absent, answer: Uint8Array, expect = "commitment") => ({
      ...honest,
      name: `${encoder}: ${name}`,
      answer,
      expect,
    });
    const otherList = sample(encoder, 0).list.answer(present.query);

    return [
      absent,
      present,
      forged("one bit altered", present, flipBit(present.answer, 8 * present.answer.length - 9)),
      forged("the answer of an empty list", present, otherList),
      ...(encoder === "hbfa"
        ? [
            exchange("undecided at the first level", held[0], 0, "undecided"),
            forged("the wrong level", present, list.answer(Uint8Array.of(1))),
          ]
        : []),
      ...(encoder === "redactable"
        ? [
            forged("presence claimed with no proof", absent, Uint8Array.of(0xff), "malformed"),
            forged(
              "absence claimed with a bit that is 1",
              present,
              concat(Uint8Array.of(0), firstOpening(list, present.query)),
            ),
            forged(
              "a position beyond k",
              absent,
              concat(Uint8Array.of(64), absent.answer.subarray(1)),
              "malformed",
            ),
            forged("trailing byte", absent, concat(absent.answer, Uint8Array.of(0)), "malformed"),
          ]
        : []),
      ...(encoder === "compact" ? [forged("no path", absent, new Uint8Array(0), "malformed")] : []),
    ];
  });
}
