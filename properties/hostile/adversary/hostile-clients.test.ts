import { request } from "node:http";
import { text } from "node:stream/consumers";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  add,
  gammaOf,
  proveGamma,
  proveWithAnotherNonce,
  TORSION,
  withLargerScalar,
} from "../../../adversary/rig/forgery.ts";
import {
  challengeFrom,
  presentationOf,
  proofOf,
  pseudonymsOf,
  submit,
} from "../../../adversary/rig/rogue.ts";
import { TARGET } from "../../../adversary/rig/stage.ts";
import { inWorld, type World } from "../../../adversary/rig/world.ts";
import { toBase64Url } from "../../../src/base/bytes.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { formatLara } from "../../../src/http/auth-header.ts";
import { makeGate } from "../../../src/http/verifier/gate.ts";
import { acknowledge, proxyTo } from "../../../src/http/verifier/gateway.ts";
import { nodeMiddleware } from "../../../src/http/verifier/middleware.ts";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { inputOf } from "../../../src/list/tokens.ts";
import { bind } from "../../../src/protocol/messages.ts";
import { Nonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier } from "../../../src/verifier/verifier.ts";
import { memoryWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { scaled } from "../../support/depth.ts";
import { flipBit, seededBytes } from "../../support/random.ts";

const random = seededBytes("hostile clients");

/** The encodings y + p of the points with y = 0 and y = 1, and the identity with its sign bit set. */
const NON_CANONICAL = [
  Uint8Array.of(0xed, ...Array(30).fill(0xff), 0x7f),
  Uint8Array.of(0xee, ...Array(30).fill(0xff), 0x7f),
  Uint8Array.of(1, ...Array(30).fill(0), 0x80),
];

const altered = (held, change) => ({ ...held, certificate: { ...held.certificate, ...change } });

/** Ways to choose a pseudonym. `own` is the client's for this epoch, and `n` varies the choice. */
const CERTIFICATES = {
  own: ({ own }) => own,
  borrowed: ({ own, other }) => ({ key: own.key, certificate: other.certificate }),
  "borrowed stamp": ({ own, other }) => altered(own, { stamp: other.certificate.stamp }),
  "next epoch": ({ next }) => next,
  relabelled: ({ next }) => altered(next, { epoch: 1 }),
  "another CA's": ({ foreign }) => foreign,
  forged: ({ own }, n) => altered(own, { stamp: flipBit(own.certificate.stamp, n % 640) }),
  malleated: ({ own }, n) => altered(own, { stamp: withLargerScalar(own.certificate.stamp, 1 + (n % 14)) }),
  "key with torsion": ({ own }, n) =>
    altered(own, { publicKey: add(own.certificate.publicKey, TORSION[1 + (n % 7)]) }),
};

const PROOFS = {
  honest: proofOf,
  "another nonce": proveWithAnotherNonce,
  torsion: (held, asked, n) => proveGamma(held, asked, add(gammaOf(held, asked), TORSION[1 + (n % 7)])),
  "small order": (held, asked, n) => proveGamma(held, asked, TORSION[n % 8]),
  "non-canonical": (held, asked, n) => proveGamma(held, asked, NON_CANONICAL[n % 3]),
  "another Gamma": (held, asked) =>
    proveGamma(held, asked, add(gammaOf(held, asked), asked.input.subarray(0, 32))),
  "another seed": (held, asked) =>
    proofOf(held, { ...asked, input: inputOf(nodeCrypto, { ...asked.header, seed: random(32) }) }),
  "s + q": (held, asked, n) => withLargerScalar(proofOf(held, asked), 1 + (n % 14)),
  flipped: (held, asked, n) => flipBit(proofOf(held, asked), n % 640),
};

/** Mostly the honest choice, so that each other choice is often the only fault. */
const mostly = (honest: string, ...others: string[]) =>
  fc.oneof({ weight: 2, arbitrary: fc.constant(honest) }, fc.constantFrom(...others));

const strategyOf = (proofs: string[]) =>
  fc.record({
    revoked: fc.boolean(),
    certificate: mostly("own", ...Object.keys(CERTIFICATES)),
    proof: fc.constantFrom("honest", ...proofs),
    challenge: mostly("fresh", "spent", "invented", "another verifier's", "old list"),
    n: fc.nat(1 << 20),
  });

/** A property: a strategy is admitted exactly if a good client follows the protocol, with any proof nonce. */
async function onlyTheHonest(world: World, proofs: string[]) {
  const { suite } = world.trust;
  const [alice, bob, mallory] = [
    await world.enrol("alice", 1),
    await world.enrol("bob", 1),
    await world.enrol("mallory", 1),
  ];
  const [other] = await pseudonymsOf(bob);
  const [foreign] = await inWorld({ suite, unsafe: suite !== "vrf" }, async (elsewhere) =>
    pseudonymsOf(await elsewhere.enrol("eve", 1)),
  );
  const lagging = await world.verifier(await world.list());
  const { url } = await world.verifier(await world.revoke(mallory));

  return fc.asyncProperty(strategyOf(proofs), async ({ revoked, certificate, proof, challenge, n }) => {
    const member = revoked ? mallory : alice;
    const [[own], [next]] = [await pseudonymsOf(member, 1), await pseudonymsOf(member, 2)];
    const held = CERTIFICATES[certificate]({ own, next, other, foreign }, n);

    const [here, there] = [await challengeFrom(world, url), await challengeFrom(world, lagging.url)];
    if (challenge === "spent") expect(await submit(url, presentationOf(other, here))).toBe("admitted");
    const { header, input } = challenge === "old list" ? there : here;
    const nonce = { invented: random(32), "another verifier's": there.nonce }[challenge] ?? here.nonce;
    const asked = {
      header,
      input,
      nonce,
      ad: bind(nodeCrypto, header.id, nonce, { origin: url, method: "GET", target: TARGET }),
    };

    const ending = await submit(url, presentationOf(held, asked, PROOFS[proof](held, asked, n)));
    const fair =
      !revoked &&
      certificate === "own" &&
      challenge === "fresh" &&
      ["honest", "another nonce"].includes(proof);
    expect(ending).not.toMatch(/^status/);
    expect(ending === "admitted").toBe(fair);
  });
}

/** Each fault by itself, whatever the seed. */
const SINGLE_FAULTS = [
  ...Object.keys(CERTIFICATES).map((certificate) => ({ certificate })),
  ...Object.keys(PROOFS).map((proof) => ({ proof })),
  ...["spent", "invented", "another verifier's", "old list"].map((challenge) => ({ challenge })),
].map((fault) => [
  { revoked: false, certificate: "own", proof: "honest", challenge: "fresh", n: 3, ...fault },
]);

describe("only a good client that follows the protocol is admitted", () => {
  test.each(ENCODERS)("%s", (encoder) =>
    inWorld({ encoder }, async (world) => {
      const examples = ["compact", "layered"].includes(encoder) ? SINGLE_FAULTS : [];
      await fc.assert(await onlyTheHonest(world, Object.keys(PROOFS)), {
        numRuns: examples.length + scaled(15, 500),
        examples,
      });
    }),
  );

  test("control: under the ed25519 suite the generator finds F1 by itself", () =>
    inWorld({ suite: "ed25519", unsafe: true }, async (world) => {
      const { counterexample } = await fc.check(await onlyTheHonest(world, ["another nonce"]), {
        numRuns: 500,
        endOnFailure: true,
        reporter: undefined,
      });
      expect(counterexample?.[0]).toMatchObject({
        revoked: true,
        certificate: "own",
        proof: "another nonce",
        challenge: "fresh",
      });
    }));
});

describe("one nonce, raced by several presentations", () => {
  async function race(world: World, url: string, held, picks: number[]) {
    const asked = await challengeFrom(world, url);
    const endings = await Promise.all(picks.map((pick) => submit(url, presentationOf(held[pick], asked))));
    return endings.filter((ending) => ending === "admitted").length;
  }

  test("admits exactly one", () =>
    inWorld({}, async (world) => {
      const held = await pseudonymsOf(await world.enrol("alice", 4));
      const { url } = await world.verifier(await world.list());
      await fc.assert(
        fc.asyncProperty(fc.array(fc.nat(3), { minLength: 2, maxLength: 12 }), async (picks) => {
          expect(await race(world, url, held, picks)).toBe(1);
        }),
        { numRuns: scaled(6) },
      );
    }));

  test("control: a store that forgets to spend it admits them all", () =>
    inWorld({}, async (world) => {
      const held = await pseudonymsOf(await world.enrol("alice", 2));
      const { file } = await world.list();
      const verifier = await makeVerifier(Effect.succeed(world.trust)).pipe(
        Effect.tap(({ install }) => install(Stream.make(file))),
        Effect.provideService(Crypto, nodeCrypto),
        Effect.provideService(Nonces, {
          issue: Effect.succeed(random(32)),
          redeem: () => Effect.succeed(true),
        }),
        Effect.provideService(WatermarkStore, memoryWatermark()),
        Effect.runPromise,
      );
      const url = await world.serve((incoming, response) =>
        nodeMiddleware(makeGate(verifier, { origin: url }))(incoming, response, () =>
          acknowledge(incoming, response),
        ),
      );
      expect(await race(world, url, held, [0, 1, 1])).toBe(3);
    }));
});

// If the gateway lost a body's framing, the upstream would read the body as a second request, under any pseudonym.
test.each(["GET", "DELETE", "OPTIONS", "POST"])(
  "a request in the chunked body of a %s stays a body",
  (method) =>
    inWorld({}, async (world) => {
      const [held] = await pseudonymsOf(await world.enrol("alice", 1));
      const received: string[] = [];
      const upstream = await world.serve(async (incoming, response) => {
        received.push(`${incoming.url} ${await text(incoming)}`);
        response.end();
      });
      const { url } = await world.verifier(
        await world.list(),
        proxyTo(upstream, () => {}),
      );
      const asked = await challengeFrom(world, url);
      const ad = bind(nodeCrypto, asked.header.id, asked.nonce, { origin: url, method, target: TARGET });
      const authorization = formatLara({ presentation: toBase64Url(presentationOf(held, { ...asked, ad })) });
      const inner = "GET /inner HTTP/1.1\r\nhost: upstream\r\nlara-pseudonym: forged\r\n\r\n";

      const headers = { authorization, "transfer-encoding": "chunked", connection: "transfer-encoding" };
      await new Promise((resolve, reject) =>
        request(url + TARGET, { method, headers, agent: false }, (response) => resolve(text(response)))
          .on("error", reject)
          .end(inner),
      );
      expect(received).toEqual([`${TARGET} ${inner}`]);
    }),
);
