import { afterAll, describe, expect, test } from "vitest";
import { CAPS, Cage } from "../../../adversary/fuzz/cage.ts";
import { targets } from "../../../adversary/fuzz/targets.ts";
import { SEED, scaled } from "../../support/depth.ts";

/** Outcomes that show that a target's mutants got past its first checks. */
const REACHES = {
  "list file": ["malformed", "signature", "commitment"],
  "list file, re-signed": ["accepted", "commitment"],
  "list stream": ["malformed", "signature", "commitment"],
  "list stream, re-signed": ["accepted", "commitment"],
  header: ["version", "foreign", "signature"],
  "compact bucket, re-signed": ["accepted"],
  "audit query": ["accepted", "malformed"],
  "audit answer": ["commitment", "malformed"],
  "three layers": ["malformed", "signature", "commitment"],
  "three layers, re-signed": ["accepted", "malformed", "commitment"],
  "three layers, two of them held": ["malformed", "signature", "commitment"],
  "layer stream": ["malformed", "signature", "commitment"],
  "layer stream, re-signed": ["accepted", "commitment"],
  "audit of three layers": ["commitment", "malformed"],
  "query of three layers": ["accepted", "malformed"],
  "proof for three seeds": ["proof"],
  challenge: ["accepted", "VerifierMisbehaved"],
  "challenge, re-signed": ["accepted", "VerifierMisbehaved"],
  presentation: ["stale", "epoch", "signature", "proof"],
  "VRF proof": ["proof"],
  wallet: ["malformed", "checksum"],
  "wallet, re-checksummed": ["accepted", "malformed"],
  application: ["malformed", "signature"],
  "application, re-signed": ["accepted", "malformed"],
  grant: ["signature"],
  "grant, re-signed": ["accepted", "malformed", "foreign"],
  "ca.pub": ["malformed", "checksum"],
  "ca.pub, re-checksummed": ["malformed"],
  invitation: ["malformed", "checksum"],
  "invitation, re-checksummed": ["accepted", "malformed"],
  "WWW-Authenticate": ["accepted", "malformed"],
  Authorization: ["accepted", "status 401"],
  "audit path": ["status 400", "status 401", "status 404"],
  name: ["accepted", "refused"],
  "name list": ["accepted", "refused"],
  "text decoding": ["accepted", "refused"],
};

describe("every mutant is accepted or gets a typed refusal, within the caps", () => {
  const cage = new Cage();
  afterAll(() => cage.close());

  // A failure names its seed and case. Rerun with LARA_SEED to replay it.
  test.each(Object.keys(targets))("%s", async (target) => {
    const outcomes = await cage.run({ target, seed: SEED, cases: scaled(400, 5000) });
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(REACHES[target]));
  });
});

describe("the fuzzer catches a parser that", () => {
  const faulty = new URL("./faulty-parsers.ts", import.meta.url);
  const cage = new Cage(faulty);
  afterAll(() => cage.close());

  test.each([
    ["throws", /RangeError/],
    ["echoes", /not fit to print/],
    ["trusts", /a mutant was accepted/],
    ["allocates", /allocated \d+ bytes/],
    ["hoards", /memory limit/],
  ])("%s", async (target, fault) => {
    await expect(cage.run({ target, seed: SEED, cases: 400 })).rejects.toThrow(fault);
  });

  test("hangs", async () => {
    const impatient = new Cage(faulty, { ...CAPS, milliseconds: 200 });
    await expect(impatient.run({ target: "hangs", seed: SEED, cases: 400 })).rejects.toThrow(/it hangs/);
  });
});
