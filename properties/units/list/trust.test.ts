import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toBase64Url, toHex } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { formatTrust, keyFor, parseTrust } from "../../../src/crypto/trust.ts";
import { must, outcomeOf } from "../../support/fixture.ts";
import { trusts } from "./lists.ts";
import { sha256 } from "./naive.ts";
import { why } from "./refusals.ts";

const key = (fill: number) => new Uint8Array(32).fill(fill);
const parse = (text: string) => parseTrust(nodeCrypto, text);

/** A line of `ca.pub` with a good checksum, whatever its fields. */
function line({ tag = "lara-ca-v1", suite = "vrf", epoch = "1", publicKey = toBase64Url(key(1)) } = {}) {
  const fields = `${tag} ${suite} ${epoch} ${publicKey}`;
  return `${fields} ${toHex(sha256("LARA-v1-checksum\0", fields)).slice(0, 8)}\n`;
}

describe("a CA's keys", () => {
  test("each sign from their own epoch until the next key's", () => {
    const keys = [2, 5].map((fromEpoch) => ({ fromEpoch, publicKey: key(fromEpoch) }));
    const signers = [1, 2, 4, 5, 99].map((epoch) => keyFor({ suite: "vrf", keys }, epoch)?.[0]);
    expect(signers).toEqual([undefined, 2, 2, 5, 5]);
  });
});

describe("ca.pub", () => {
  test("has a line for each key", () => {
    const keys = [1, 7].map((fromEpoch) => ({ fromEpoch, publicKey: key(1) }));
    expect(formatTrust(nodeCrypto, { suite: "vrf", keys })).toBe(line() + line({ epoch: "7" }));
  });

  test("reads back, whatever became of its white space", () => {
    fc.assert(
      fc.property(trusts, fc.constantFrom(" ", "\r\n", " \t "), (trust, space) => {
        const text = formatTrust(nodeCrypto, trust);
        expect(must(parse(text))).toEqual(trust);
        expect(must(parse(space + text.replace(/\s/g, space)))).toEqual(trust);
      }),
      { numRuns: 15 },
    );
  });

  test("is refused with any character changed, or cut anywhere in a line", () => {
    const text = line().trim();
    for (let at = 0; at < text.length; at++) {
      const changed = text.slice(0, at) + (text[at] === "2" ? "3" : "2") + text.slice(at + 1);
      const expected = at === 9 ? "version" : at < 9 ? "malformed" : "checksum";
      if (text[at] !== " ") expect(outcomeOf(parse(changed))).toBe(expected);
      expect(outcomeOf(parse(text.slice(0, at)))).not.toBe("accepted");
    }
  });

  test.each([
    ["another kind of file", "ssh-ed25519 AAAA", /^malformed: .*not a LARA CA public key/],
    ["a later version", line({ tag: "lara-ca-v2" }), /^version: .*format version/],
    ["stray text", `${line()} thanks`, /^malformed: .*stray text/],
    ["an altered field", line().replace(" 1 ", " 2 "), /^checksum: .*altered/],
    ["an unknown suite", line({ suite: "rsa" }), /^suite: .*unknown suite/],
    ["a short key", line({ publicKey: "AAAA" }), /^malformed: the CA key is malformed/],
    ["a key that is not base64url", line({ publicKey: "!" }), /^malformed: the CA key is malformed/],
    ["a second line of another version", line() + line({ tag: "lara-ca-v2", epoch: "2" }), /^malformed/],
    ["two suites", line() + line({ suite: "ed25519", epoch: "2" }), /^malformed: .*several CAs/],
    ["a repeated epoch", line() + line(), /^malformed: .*out of order/],
    [
      "a falling epoch",
      ["1", "5", "3"].map((epoch) => line({ epoch })).join(""),
      /^malformed: .*out of order/,
    ],
  ])("is refused with %s", (_, text, refusal) => {
    expect(why(parse(text))).toMatch(refusal);
  });

  test.each(["0", "01", "+1", "1.0", "1e3", "1000000000"])("does not take %s as an epoch", (epoch) => {
    expect(outcomeOf(parse(line({ epoch })))).toBe("malformed");
  });

  test("holds at most 255 keys", () => {
    const lines = Array.from({ length: 256 }, (_, i) => line({ epoch: String(i + 1) }));
    expect(must(parse(lines.slice(1).join(""))).keys).toHaveLength(255);
    expect(why(parse(lines.join("")))).toBe("malformed: the file holds more than 255 CA keys");
  });
});
