// Lists, and the questions and answers of an audit.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { concat, uint } from "../../src/base/bytes.ts";
import { type Checked, checked, ensure } from "../../src/base/invalid.ts";
import { slices } from "../../src/base/work.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import { encoders } from "../../src/list/encoders.ts";
import { signHeader, verifyHeader } from "../../src/list/header.ts";
import { decodeList, preamble, type VerifiedList } from "../../src/list/list.ts";
import { receiveList } from "../../src/verifier/receive.ts";
import { cut, type Fields } from "./mutate.ts";
import { entries, headerFields, lists, signedHeader, signer, trust } from "./specimens.ts";
import { outcomeOf, type Target, type Targets } from "./target.ts";

/** An entry that every list holds, and one that none does. */
const PROBES = [entries.subarray(0, 16), new Uint8Array(16).fill(7)];

const eachList = (sample: (list: VerifiedList) => Target["samples"]): Target["samples"] =>
  lists.flatMap(sample);

const fileFields = (list: VerifiedList): Fields => [
  ...cut(preamble(list.header.bytes).subarray(0, 10), [8]),
  ...headerFields(list),
  ...cut(list.body, [2, 64, 64]),
];

/** Uses a list that was accepted: its audit must reach the verdict that its verifier would. */
function exercise(list: VerifiedList): void {
  const encoder = encoders[list.header.shape.encoder];
  for (const entry of PROBES) {
    let verdict = "undecided";
    for (let round = 0; verdict === "undecided"; round++) {
      const { bytes, limit } = encoder.query(list.header, entry, round);
      const answer = list.answer(bytes);
      if (answer.length > limit) throw new Error("an honest answer is over its limit");
      verdict = encoder.check(crypto, list.header, entry, round, answer);
    }
    if ((verdict === "present") !== list.has(entry)) throw new Error("the audit and the verifier disagree");
  }
}

function decode(file: Uint8Array): string {
  const list = decodeList(crypto, trust, file);
  if (Result.isSuccess(list)) exercise(list.success);
  return outcomeOf(list);
}

/** The stream reader must accept exactly what the file reader does, however the bytes are cut. */
async function receive(file: Uint8Array): Promise<string> {
  const chunks = Stream.fromIterable([...slices(file, 7 + (file.length % 5) * 300)]);
  // The reader allocates what the CA's signature vouches for, up to 3 GB, and here the fuzzer has the key.
  const modest = ({ bodyLength }: { bodyLength: number }): Checked<void> =>
    checked(() => ensure(bodyLength < 1 << 20, "unavailable", "too long to fuzz"));
  const result = await Effect.runPromise(
    Effect.result(Effect.provideService(receiveList(trust, chunks, modest), Crypto, crypto)),
  );
  if (Result.isSuccess(result) !== Result.isSuccess(decodeList(crypto, trust, file)))
    throw new Error("the two readers disagree");
  return outcomeOf(result);
}

const resigned = (parse: (file: Uint8Array) => string | Promise<string>): Target => ({
  samples: eachList((list) => [
    {
      fields: headerFields(list).slice(0, -1),
      parse: (fields) => parse(concat(preamble(signedHeader(fields.subarray(0, 60_000))), list.body)),
    },
  ]),
});

/** The targets. */
export const LIST_TARGETS: Targets = {
  "list file": () => ({
    tamperProof: true,
    samples: eachList((list) => [{ fields: fileFields(list), parse: decode }]),
  }),
  "list file, re-signed": () => resigned(decode),
  "list stream": () => ({
    tamperProof: true,
    samples: eachList((list) => [{ fields: fileFields(list), parse: receive }]),
  }),
  "list stream, re-signed": () => resigned(receive),

  header: () => ({
    tamperProof: true,
    samples: eachList((list) => [
      { fields: headerFields(list), parse: (bytes) => outcomeOf(verifyHeader(crypto, trust, bytes)) },
    ]),
  }),

  // A list of one bucket, signed over whatever the bucket holds, so that the Rice decoder reads it.
  "compact bucket, re-signed": () => ({
    samples: [3200, 32e6, 32e12].map((range) => ({
      fields: cut(entries.subarray(0, 96), Array(23).fill(4)),
      parse(bytes) {
        const bucket = bytes.subarray(0, 0xffff);
        const layout = {
          shape: { encoder: "compact", buckets: 1, range } as const,
          commitment: crypto.sha256(Uint8Array.of(0), bucket),
          bodyLength: 2 + bucket.length,
        };
        const header = signHeader(crypto, signer, { ...lists[0].header, ...layout });
        return decode(concat(preamble(header), uint(2, bucket.length), bucket));
      },
    })),
  }),

  "audit query": () => ({
    samples: eachList((list) => [
      {
        fields: [...slices(encoders[list.header.shape.encoder].query(list.header, PROBES[0], 0).bytes, 5)],
        parse: (query) => outcomeOf(checked(() => list.answer(query))),
      },
    ]),
  }),

  // An altered answer may be another valid proof, but never a proof of the other verdict.
  "audit answer": () => ({
    samples: eachList((list) =>
      PROBES.map((entry) => {
        const encoder = encoders[list.header.shape.encoder];
        const honest = list.answer(encoder.query(list.header, entry, 0).bytes);
        const check = (answer: Uint8Array): Checked<string> =>
          checked(() => encoder.check(crypto, list.header, entry, 0, answer));
        const truth = Result.getOrThrow(check(honest));
        return {
          fields: cut(honest, [1, 31, 32, 32, 32]),
          parse(answer) {
            const verdict = check(answer);
            if (Result.isSuccess(verdict) && verdict.success !== truth)
              throw new Error("a false verdict was proven");
            return outcomeOf(verdict);
          },
        };
      }),
    ),
  }),
};
