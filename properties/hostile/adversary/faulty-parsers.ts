// Parsers with the faults that the fuzzer exists to find. Each shows only on a mutant.
import * as Result from "effect/Result";
import { outcomeOf } from "../../../adversary/fuzz/target.ts";

/** A parser of one length field, which is 5 in the valid sample. */
const onLength =
  (fault: (length: number) => unknown, tamperProof = false) =>
  () => ({
    tamperProof,
    samples: [
      {
        fields: [Uint8Array.of(0, 0, 0, 5)],
        parse(bytes: Uint8Array) {
          const length = bytes.length === 4 ? Buffer.from(bytes).readUInt32BE() : 0;
          if (length >= 1 << 24) fault(length);
          return "accepted";
        },
      },
    ],
  });

export const targets = {
  throws: onLength((length) => new DataView(new ArrayBuffer(4)).getUint8(length)),
  echoes: onLength(() => outcomeOf(Result.fail("bad \u001b[2J"))),
  trusts: onLength(() => {}, true),
  allocates: onLength((length) => new Uint8Array(Math.min(length, 1 << 28))),
  hoards: onLength((length) => Array.from({ length: 1 << 16 }, () => Array(4096).fill(length))),
  hangs: onLength(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
};
