import * as Redacted from "effect/Redacted";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex, uint, utf8 } from "../../../src/base/bytes.ts";
import {
  apply,
  MAX_APPLICATION_LENGTH,
  openGrant,
  sealGrant,
  verifyApplication,
} from "../../../src/protocol/application.ts";
import { encodeGrant, maxGrantLength } from "../../../src/protocol/grant.ts";
import type { Grant, Wallet } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { expectExactLength, extended, flips, outcomes, patched, prefixes, why } from "../list/refusals.ts";
import { batchOf, filled, revealed, secret } from "./values.ts";

const [IDENTITY, REPLY, SHARE, CODE] = [1, 2, 3, 4].map(secret);

/** A wallet that trusts a retired key and a current one, and its application. */
function scene(code?: typeof CODE) {
  const { crypto, signer } = fixture();
  const retired = fixture({ label: "retired" }).signer;
  const keys = [retired, signer].map(({ publicKey }, i) => ({ fromEpoch: 1 + i, publicKey }));
  const trust = { suite: "vrf", keys } as const;
  const batches = [batchOf(1, 0, 2), batchOf(2, 3, 6), batchOf(3, 0, 0)];
  const credentials = { name: "alice", identity: IDENTITY, trust, epoch: 2, batches };
  const wallet: Wallet = { credentials, next: [2, 4, 0], revoked: false };
  const bytes = apply(crypto, wallet, { want: 7, replySecret: REPLY, code });
  const grant: Grant = { trust, epoch: 2, batches: [batchOf(2, 6, 7)] };
  const identity = crypto.signer(Redacted.value(IDENTITY));
  const verify = (application: Uint8Array) => verifyApplication(crypto, application);
  return {
    ...{ crypto, signer, retired, identity, wallet, bytes, grant, verify },
    publicOf: (key: typeof REPLY) => crypto.x25519(Redacted.value(key)) as Uint8Array,
    /** The application with `patch` written at `at`, and signed afresh. */
    resigned(at: number, patch: ArrayLike<number>) {
      const fields = patched(bytes.subarray(0, -64), at, patch);
      return concat(fields, identity.sign(concat(utf8("LARA-v1-application\0"), fields)));
    },
    seal: (sealed = grant, by = signer) => must(sealGrant(crypto, must(verify(bytes)), sealed, by, SHARE)),
    open: (answer: Uint8Array, application = bytes, replySecret = REPLY) =>
      openGrant(crypto, wallet, { application, replySecret }, answer),
  };
}

describe("an application", () => {
  test.each([
    ["without", undefined, "00"],
    ["with", CODE, `01${"04".repeat(32)}`],
  ])("%s a code has these bytes, and no other length", (_, code, tail) => {
    const { signer, identity, publicOf, bytes, verify, resigned } = scene(code);
    const holdings = [
      { epoch: 1, next: 2, end: 2 },
      { epoch: 2, next: 4, end: 6 },
      { epoch: 3, next: 0, end: 0 },
    ];
    const keys = { caKey: signer.publicKey, identity: identity.publicKey, replyKey: publicOf(REPLY) };
    const counters = holdings.flatMap((holding) => Object.values(holding)).map((value) => uint(4, value));
    const fields = concat(
      uint(1, 1),
      ...Object.values(keys),
      uint(4, 7),
      uint(1, 3),
      ...counters,
      fromHex(tail),
    );
    expect(toHex(bytes)).toBe(toHex(resigned(0, fields)));
    expect(revealed(must(verify(bytes)))).toEqual(revealed({ bytes, ...keys, want: 7, holdings, code }));
    expect(bytes.length).toBeLessThanOrEqual(MAX_APPLICATION_LENGTH);
    expectExactLength(bytes, verify);
  });

  test("is refused with any bit changed", () => {
    const { bytes, verify } = scene(CODE);
    expect(outcomes(flips(bytes, 1), verify)).toEqual(["malformed", "signature"]);
    expect(why(verify(patched(bytes, 0, [2])))).toMatch(/^version: the application /);
    expect(why(verify(patched(bytes, 100, [8])))).toBe("signature: the application's signature is bad");
  });

  test.each([
    ["no pseudonyms", 97, uint(4, 0)],
    ["over a million pseudonyms", 97, uint(4, 1e6 + 1)],
    ["four holdings", 101, [4]],
    ["more spent than held", 106, uint(4, 3)],
    ["an epoch twice", 114, uint(4, 1)],
    ["two codes", 138, [2]],
  ])("is refused with %s, though it is signed", (_, at, patch) => {
    const { verify, resigned } = scene();
    expect(why(verify(resigned(at, patch)))).toBe("malformed: the application has a field out of range");
  });

  test("gets no answer sealed to a key of small order, which anyone could open", () => {
    const { crypto, signer, grant, verify, resigned } = scene();
    const application = must(verify(resigned(65, filled(32, 0))));
    expect(why(sealGrant(crypto, application, grant, signer, SHARE))).toBe(
      "malformed: a key-exchange key has small order",
    );
  });
});

describe("an answer", () => {
  /** An answer made from the definition. */
  function answerWith({ crypto, signer, bytes, publicOf }: ReturnType<typeof scene>, plain: Uint8Array) {
    const shared = crypto.x25519(Redacted.value(SHARE), publicOf(REPLY)) as Uint8Array;
    const key = crypto.sha512(utf8("LARA-v1-sealing-key\0"), shared, publicOf(SHARE), bytes).subarray(0, 32);
    const stream = crypto.keystream(key, utf8("LARA-v1-seal"), 0, plain.length);
    const fields = concat(
      uint(1, 1),
      publicOf(SHARE),
      plain.map((byte, i) => byte ^ stream[i]),
    );
    return concat(fields, signer.sign(concat(utf8("LARA-v1-grant\0"), uint(2, bytes.length), bytes, fields)));
  }

  test("is the grant, encrypted to the applicant and signed with the application", () => {
    const given = scene();
    const { grant, seal, open } = given;
    expect(toHex(seal())).toBe(toHex(answerWith(given, encodeGrant(grant))));
    expect(toHex(seal())).not.toContain(toHex(Redacted.value(grant.batches[0].key)));
    expect(revealed(must(open(seal())))).toEqual(revealed(grant));
  });

  test("does not open without the reply secret", () => {
    const { bytes, seal, open } = scene();
    expect(why(open(seal(), bytes, secret(9)))).toMatch(/^malformed: the grant /);
  });

  test("is refused from a retired key, or for another application", () => {
    const { grant, retired, seal, open } = scene();
    const refusal = "signature: the answer is not signed by this wallet's CA";
    expect([open(seal(grant, retired)), open(seal(), scene(CODE).bytes)].map(why)).toEqual([
      refusal,
      refusal,
    ]);
  });

  test("is refused when it is cut, lengthened or altered", () => {
    const { seal, open } = scene();
    const answer = seal();
    expect(outcomes(prefixes(answer).slice(0, 97), open)).toEqual(["malformed"]);
    expect(outcomes([answer.subarray(0, -1), extended(answer), ...flips(answer, 1)], open)).toEqual([
      "signature",
    ]);
    expect(why(open(patched(answer, 0, [2])))).toMatch(/^version: the CA's answer /);
  });

  test("is refused with bytes after the grant, though it is signed", () => {
    const given = scene();
    const answer = answerWith(given, extended(encodeGrant(given.grant)));
    expect(why(given.open(answer))).toBe("malformed: the grant has trailing bytes");
  });

  test("keeps within the stated limit, even from a CA with 255 keys", () => {
    const keys = Array.from({ length: 255 }, (_, i) => ({ fromEpoch: i + 1, publicKey: filled(32, i) }));
    const batches = [2, 3].map((epoch) => batchOf(epoch, 0, 100));
    const { length } = scene().seal({ trust: { suite: "vrf", keys }, epoch: 2, batches });
    expect(maxGrantLength(100) - length).toSatisfy((slack: number) => slack >= 0 && slack < 8192);
  });
});
