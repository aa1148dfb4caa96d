import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex, utf8 } from "../../../src/base/bytes.ts";
import { checked } from "../../../src/base/invalid.ts";
import { Reader } from "../../../src/base/wire.ts";
import { batchKey, openTraceTag, pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { SUITES } from "../../../src/crypto/suite.ts";
import {
  certify,
  encodeCertificate,
  isCertified,
  readCertificate,
  tagOf,
} from "../../../src/protocol/certificate.ts";
import {
  bind,
  decodeChallenge,
  decodePresentation,
  encodeChallenge,
  encodePresentation,
} from "../../../src/protocol/messages.ts";
import { scaled } from "../../support/depth.ts";
import { fixture, must, outcomeOf } from "../../support/fixture.ts";
import { cut, sha256 } from "../list/naive.ts";
import { bytesOf, expectExactLength, flips, outcomes, patched, prefixes, why } from "../list/refusals.ts";
import { filled, REQUEST } from "./values.ts";

const runs = { numRuns: scaled(15, 3000) };
const decode = (bytes: Uint8Array) => decodePresentation(nodeCrypto, bytes);

describe("a challenge", () => {
  test("is the version, the nonce and the header", () => {
    fc.assert(
      fc.property(bytesOf(32), fc.uint8Array(), (nonce, header) => {
        const bytes = encodeChallenge({ nonce, header });
        expect(toHex(bytes)).toBe(`01${toHex(nonce)}${toHex(header)}`);
        expect(must(decodeChallenge(bytes))).toEqual({ nonce, header });
      }),
      runs,
    );
  });

  test("is refused without a whole nonce, or in another version", () => {
    const bytes = encodeChallenge({ nonce: filled(32, 7), header: concat() });
    expect(outcomes(prefixes(bytes), decodeChallenge)).toEqual(["malformed"]);
    expect(why(decodeChallenge(patched(bytes, 0, [2])))).toMatch(/^version: the challenge /);
  });
});

describe.each([
  ["vrf", "01", 80],
  ["ed25519", "02", 128],
] as const)("a presentation in the %s suite", (suite, code, proofLength) => {
  const hex = (byte: string, count: number) => byte.repeat(count);
  const bytes = fromHex(
    `01${hex("aa", 32)}${hex("bb", 32)}01${code}00000009${hex("cc", 32)}${hex("dd", 80)}${hex("ee", proofLength)}`,
  );

  test("has these bytes, and no other length", () => {
    const certificate = { suite, epoch: 9, publicKey: filled(32, 0xcc), stamp: filled(80, 0xdd) };
    const presentation = {
      listId: filled(32, 0xaa),
      nonce: filled(32, 0xbb),
      certificate,
      proof: filled(proofLength, 0xee),
    };
    expect(encodePresentation(presentation)).toEqual(bytes);
    expect(must(decode(bytes))).toEqual(presentation);
    expectExactLength(bytes, decode);
  });

  test("may have the proof for two or three seeds, and for no more", () => {
    const lengths = [2, 3, 4].map((seeds) => (suite === "vrf" ? 32 * seeds + 48 : 128 * seeds));
    const longer = (length) => Uint8Array.from([...bytes, ...filled(length - proofLength, 0xee)]);
    expect([...lengths.map(longer), bytes.subarray(0, -1)].map((other) => why(decode(other)))).toEqual([
      ...["accepted", "accepted"],
      "malformed: the presentation has trailing bytes",
      "malformed: the presentation is truncated",
    ]);
  });

  test("has one encoding: whatever decodes, encodes to the same bytes", () => {
    fc.assert(
      fc.property(bytesOf(64), bytesOf(116 + proofLength), (front, back) => {
        const other = patched(patched(bytes, 1, front), 67, back);
        expect(toHex(encodePresentation(must(decode(other))))).toBe(toHex(other));
      }),
      { numRuns: scaled(5, 3000) },
    );
    expect(why(decode(patched(bytes, 0, [0])))).toMatch(/^version: the presentation /);
    expect(outcomeOf(decode(patched(bytes, 65, [2])))).toBe("version");
    expect(outcomes(flips(bytes, 66, 67), decode)).toEqual(["malformed"]);
  });
});

describe("the binding", () => {
  const [listId, nonce] = [filled(32, 1), filled(32, 2)];

  test("hashes the list, the nonce, and each part of the request after its length", () => {
    const request = "\0\0\0\x13https://example.com\0\0\0\x03GET\0\0\0\x04/a?b";
    expect(bind(nodeCrypto, listId, nonce, REQUEST)).toEqual(
      sha256("LARA-v1-binding\0", listId, nonce, request),
    );
  });

  test("changes when text moves from one part to the next", () => {
    const moved = { ...REQUEST, method: "GET/a", target: "?b" };
    expect(bind(nodeCrypto, listId, nonce, moved)).not.toEqual(bind(nodeCrypto, listId, nonce, REQUEST));
  });
});

describe.each(SUITES)("a certificate in the %s suite", (suite) => {
  const first = { wallet: "0011223344556677", epoch: 4, index: 5 };

  function scene() {
    const ca = fixture({ suite });
    const batch = batchKey(ca.crypto, ca.root, first.wallet, first.epoch);
    const certificates = cut(certify(ca.crypto, suite, ca.root, first, 3), 80).map((stamp, i) => {
      const publicKey = ca.crypto.suites[suite].publicKey(pseudonymKey(ca.crypto, batch, 5 + i));
      return { suite, epoch: 4, publicKey, stamp };
    });
    return { ...ca, certificates };
  }

  test("is signed under its label, and tells the CA whose it is", () => {
    const { crypto, root, signer, trust, certificates } = scene();
    expect(certificates).toHaveLength(3);
    certificates.forEach((certificate, i) => {
      const bytes = encodeCertificate(certificate);
      expect(bytes).toHaveLength(118);
      expect(bytes.subarray(54)).toEqual(
        signer.sign(concat(utf8("LARA-v1-certificate\0"), bytes.subarray(0, 54))),
      );
      expect(isCertified(crypto, trust, certificate)).toBe(true);
      expect(openTraceTag(crypto, root, tagOf(certificate))).toEqual({ ...first, index: 5 + i });
    });
  });

  test("is the same whichever run it is issued in", () => {
    const { crypto, root, certificates } = scene();
    expect(certify(crypto, suite, root, { ...first, index: 7 }, 1)).toEqual(certificates[2].stamp);
    expect(certify(crypto, suite, root, first, 0)).toHaveLength(0);
  });

  test("does not hold with any bit changed, or in the other suite", () => {
    const { crypto, trust, certificates } = scene();
    const bytes = encodeCertificate(certificates[0]);
    const holding = [...flips(bytes, 2), patched(bytes, 1, [3 - bytes[1]])].filter((altered) =>
      isCertified(crypto, trust, must(checked(() => readCertificate(new Reader(altered, "it"))))),
    );
    expect(holding).toEqual([]);
  });

  test("holds only under the key for its epoch", () => {
    const { crypto, signer, certificates } = scene();
    const ours = (fromEpoch: number) => ({ fromEpoch, publicKey: signer.publicKey });
    const other = (fromEpoch: number) => ({
      fromEpoch,
      publicKey: fixture({ label: "other" }).signer.publicKey,
    });
    const trusts = [[ours(4), other(5)], [ours(1), other(4)], [ours(5)]];
    expect(trusts.map((keys) => isCertified(crypto, { suite, keys }, certificates[0]))).toEqual([
      true,
      false,
      false,
    ]);
  });
});
