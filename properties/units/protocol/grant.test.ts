// Grants and invitations: the two encodings that tell a wallet which CA to trust.
import * as Redacted from "effect/Redacted";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromBase64Url, toBase64Url, toHex } from "../../../src/base/bytes.ts";
import { checked } from "../../../src/base/invalid.ts";
import { Reader } from "../../../src/base/wire.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import type { Trust } from "../../../src/crypto/trust.ts";
import { checkPseudonyms, encodeGrant, readGrant } from "../../../src/protocol/grant.ts";
import { formatInvitation, type Invitation, parseInvitation } from "../../../src/protocol/invitation.ts";
import type { Grant } from "../../../src/protocol/wallet.ts";
import { scaled } from "../../support/depth.ts";
import { must, outcomeOf } from "../../support/fixture.ts";
import { trusts } from "../list/lists.ts";
import { sha256 } from "../list/naive.ts";
import { bytesOf, expectExactLength, flips, outcomes, patched, prefixes, why } from "../list/refusals.ts";
import { batchOf, filled, revealed, secret, stampOf } from "./values.ts";

const key = (fromEpoch: number) => ({ fromEpoch, publicKey: filled(32, 0xaa) });
const TRUST: Trust = { suite: "vrf", keys: [key(1)] };
const TRUST_HEX = `01 01 00000001 ${"aa".repeat(32)}`;
const runs = { numRuns: scaled(15, 3000) };

describe("a grant", () => {
  const example = (): Grant => ({ trust: TRUST, epoch: 5, batches: [batchOf(6, 2, 3)] });
  const decode = (bytes: Uint8Array) =>
    checked(() => {
      const reader = new Reader(bytes, "the grant");
      const grant = readGrant(reader);
      reader.end();
      return grant;
    });

  test("has these bytes, and no other length", () => {
    const batch = `00000006 ${"06".repeat(32)} 00000002 00000003 ${toHex(stampOf(6, 2))}`;
    expect(toHex(encodeGrant(example()))).toBe(`${TRUST_HEX} 00000005 01 ${batch}`.replaceAll(" ", ""));
    expectExactLength(encodeGrant(example()), decode);
  });

  test("reads back", () => {
    const epochs = fc.integer({ min: 1, max: 2 ** 32 - 2 });
    fc.assert(
      fc.property(
        trusts,
        epochs,
        fc.subarray([-1, 0, 1]),
        fc.nat(),
        fc.nat(2),
        (trust, epoch, offsets, first, count) => {
          const grant = {
            trust,
            epoch,
            batches: offsets.map((by) => batchOf(epoch + by, first, first + count)),
          };
          expect(revealed(must(decode(encodeGrant(grant))))).toEqual(revealed(grant));
        },
      ),
      runs,
    );
  });

  test("with a bit changed is malformed, or is another grant's one encoding", () => {
    for (const bytes of flips(encodeGrant(example()))) {
      const decoded = decode(bytes);
      if (outcomeOf(decoded) !== "malformed") expect(toHex(encodeGrant(must(decoded)))).toBe(toHex(bytes));
    }
  });

  test.each([[[3]], [[7]], [[5, 5]], [[6, 5]], [[4, 5, 6, 6]]])(
    "of epoch 5 has no batches for %j",
    (epochs) => {
      const batches = epochs.map((epoch) => batchOf(epoch, 0, 0));
      expect(outcomeOf(decode(encodeGrant({ ...example(), batches })))).toBe("malformed");
    },
  );

  test("has no batch that ends before it starts", () => {
    const bytes = encodeGrant({ ...example(), batches: [batchOf(5, 2, 2)] });
    expect(why(decode(patched(bytes, bytes.length - 1, [1])))).toMatch(/^malformed: .*out of range$/);
  });

  test("has at least one key, in ascending order from epoch 1", () => {
    const withKeys = (...epochs: number[]) =>
      why(decode(encodeGrant({ ...example(), trust: { suite: "vrf", keys: epochs.map(key) } })));
    expect([withKeys(), withKeys(1, 2)]).toEqual(["malformed: the CA has no key", "accepted"]);
    for (const epochs of [[0], [2, 2], [3, 2]]) expect(withKeys(...epochs)).toMatch(/out of range$/);
  });

  test("is of a whole number of pseudonyms, from one to a million", () => {
    for (const count of [1, 1e6]) expect(why(checkPseudonyms(count))).toBe("accepted");
    for (const count of [0, -1, 1.5, 1e6 + 1, Number.NaN]) {
      expect(why(checkPseudonyms(count))).toBe(
        "BadInput: the number of pseudonyms must be from 1 to 1000000",
      );
    }
  });
});

describe("an invitation", () => {
  const PREFIX = "lara-invitation-v1.";
  const example: Invitation = { name: "Zoë", trust: TRUST, pseudonyms: 7, code: secret(0xcc) };
  const format = (invitation: Invitation) => Redacted.value(formatInvitation(nodeCrypto, invitation));
  const parse = (text: string) => parseInvitation(nodeCrypto, Redacted.make(text));
  const parseBytes = (bytes: Uint8Array) => parse(PREFIX + toBase64Url(bytes));
  const exampleBytes = () => fromBase64Url(format(example).slice(PREFIX.length)) as Uint8Array;
  const summed = (fields: Uint8Array) => concat(fields, sha256("LARA-v1-checksum\0", fields).subarray(0, 4));

  test("has these bytes, and does not print", () => {
    const fields = Buffer.from(
      `0004 5a6fc3ab ${TRUST_HEX} 00000007 ${"cc".repeat(32)}`.replaceAll(" ", ""),
      "hex",
    );
    expect(format(example)).toBe(PREFIX + Buffer.from(summed(fields)).toString("base64url"));
    expect(String(formatInvitation(nodeCrypto, example))).toBe("<redacted>");
  });

  test("reads back, even when it is wrapped", () => {
    const invitations = fc.record({
      name: fc.string({ unit: "grapheme" }),
      trust: trusts,
      pseudonyms: fc.integer({ min: 1, max: 1e6 }),
      code: bytesOf(32).map((bytes) => Redacted.make(bytes)),
    });
    fc.assert(
      fc.property(invitations, (invitation) => {
        const wrapped = ` ${format(invitation).replace(/.{15}/g, "$&\r\n\t")}`;
        expect(revealed(must(parse(wrapped)))).toEqual(revealed(invitation));
      }),
      runs,
    );
  });

  test("fails its checksum when it is cut or altered", () => {
    expect(outcomes([...prefixes(exampleBytes()), ...flips(exampleBytes())], parseBytes)).toEqual([
      "checksum",
    ]);
    expect(why(parse(`${format(example)}!`))).toBe("checksum: the invitation is truncated or altered");
  });

  test("is told from other text, and from a later version", () => {
    expect(why(parse(`see ${format(example)}`))).toBe("malformed: the text is not a LARA invitation");
    expect(why(parse(format(example).replace("v1", "v3")))).toMatch(
      /^version: the invitation has a format version/,
    );
  });

  test("is malformed with bad fields under a good checksum", () => {
    expectExactLength(exampleBytes().subarray(0, -4), (fields) => parseBytes(summed(fields)));
    for (const pseudonyms of [0, 1e6 + 1]) {
      expect(why(parse(format({ ...example, pseudonyms })))).toBe(
        "malformed: the invitation has a field out of range",
      );
    }
  });
});
