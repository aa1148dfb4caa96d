// A wallet remembers its CA, and renews at times that no verifier can move.
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import * as TestClock from "effect/testing/TestClock";
import { expect, onTestFinished, test } from "vitest";
import { Unavailable } from "../../../src/base/errors.ts";
import { atRandomTimes } from "../../../src/client/auto-renewal.ts";
import { Entropy } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { createClient } from "../../../src/library/client.ts";
import { withCaUrl } from "../../../src/protocol/invitation.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";
import { seededBytes } from "../../support/random.ts";

/** A CA behind a route that counts its applications, and a client that has enrolled from an invitation alone. */
async function enrolled(pseudonyms) {
  const site = await deployment();
  const seen = { applications: 0 };
  const caUrl = `${await httpServer(async (request, response) => {
    seen.applications++;
    response.end(await site.ca.grant(Buffer.concat(await request.toArray())));
  })}/ca`;
  const invitation = withCaUrl(
    nodeCrypto,
    Redacted.make(await site.ca.invite({ name: "alice", pseudonyms })),
    caUrl,
  );
  const wallet = join(site.home, "alice.wallet");
  await createClient({ wallet }).enroll(Redacted.value(Result.getOrThrow(invitation)));
  return { site, seen, caUrl, client: createClient({ wallet }) };
}

test("a wallet remembers the last URL at which its CA answered", async () => {
  const { client, caUrl } = await enrolled(2);
  expect(await client.renew(undefined, 2)).toMatchObject({ ca: caUrl, remaining: 2 });
  const impostor = await httpServer((_, response) => response.end(new Uint8Array(200).fill(1)));
  expect(await tagOf(client.renew(impostor))).toBe("Invalid");
  expect(await client.status()).toMatchObject({ ca: caUrl });
  await client.renew(`${caUrl}/moved`, 2);
  expect(await client.status()).toMatchObject({ ca: `${caUrl}/moved` });
});

test("renewals that could never work are refused at once", async () => {
  const client = await (await deployment()).client("bob", 1);
  for (const call of [() => client.renew(), () => client.keepRenewed()])
    expect((await failureOf(call())).message).toContain("the wallet does not name its CA");
  for (const options of [{ every: 0 }, { every: Number.NaN }, { every: 1e9 }, { pseudonyms: 0 }])
    expect(await tagOf(client.keepRenewed({ ca: "http://127.0.0.1:1", ...options }))).toBe("BadInput");
});

test("a wallet that renews by itself is refilled, and follows the epochs", async () => {
  const { site, client } = await enrolled(2);
  const verifier = await site.verifier();
  for (const _ of [1, 2]) await site.ca.rollover();
  await site.distribute();
  expect(await tagOf(client.fetch(verifier.url))).toBe("OutOfPseudonyms");

  const statuses = [];
  const onRenewal = (status) => statuses.push(status);
  onTestFinished((await client.keepRenewed({ every: 0.02, pseudonyms: 2, onRenewal })).stop);
  await expect.poll(() => statuses.at(-1), EVENTUALLY).toMatchObject({ epoch: 3, remaining: 2 });
  expect((await client.fetch(verifier.url)).status).toBe(200);
});

test("a verifier with a past epoch's list is out of date, and no reason to renew", async () => {
  const { site, client } = await enrolled(2);
  const verifier = await site.verifier();
  for (const _ of [1, 2]) await site.ca.rollover();
  await client.renew(undefined, 2);
  expect(await failureOf(client.fetch(verifier.url))).toMatchObject({
    _tag: "Unavailable",
    message: "the verifier is out of date: its list is for epoch 1, and epoch 3 has begun",
  });
});

test("so is one behind an epoch that the wallet has spent in", async () => {
  const { site, client } = await enrolled(1);
  const behind = await site.verifier();
  await (await client.fetch(behind.url)).text();
  expect(await tagOf(client.fetch(behind.url))).toBe("OutOfPseudonyms");
  await site.ca.rollover();
  const list = join(site.home, "next.list");
  await site.ca.exportList(list);
  await (await client.fetch((await site.verifier({ list })).url)).text();
  expect((await failureOf(client.fetch(behind.url))).message).toContain("out of date");
});

test.each([
  ["a verifier that drains a wallet brings no renewal forward", false, 0],
  ["control: it does for a client that renews on running out", true, 1],
])("%s", async (_, eager, provoked) => {
  const { site, seen, client } = await enrolled(2);
  const verifier = await site.verifier();
  // Entropy that puts the first renewal hours away.
  const renewals = Effect.runFork(
    Effect.provideService(client.effect.keepRenewed(), Entropy, (n) => new Uint8Array(n)),
  );
  onTestFinished(() => Effect.runPromise(Fiber.interrupt(renewals)));
  const outcomes = [];
  async function failed({ _tag }) {
    if (eager) await client.renew(undefined, 2);
    return _tag;
  }
  for (const _ of [1, 2, 3])
    outcomes.push(await client.fetch(verifier.url).then(({ status }) => status, failed));
  // Its turn at the wallet comes after that of any renewal which the failure started.
  expect((await client.status()).remaining).toBe(2 * provoked);
  expect([outcomes, seen.applications - 1]).toEqual([[200, 200, "OutOfPseudonyms"], provoked]);
});

/** The gaps between renewals over two weeks of a simulated clock, in seconds. */
const gapsOf = (renewal, options?) =>
  Effect.gen(function* () {
    const times = [0];
    const timed = Effect.clockWith((clock) =>
      Effect.sync(() => times.push(clock.currentTimeMillisUnsafe() / 1000)),
    );
    yield* Effect.forkChild(atRandomTimes(Effect.andThen(timed, renewal), 900, options));
    yield* TestClock.adjust("14 days");
    return times.slice(1).map((time, i) => time - times[i]);
  }).pipe(
    Effect.provide(TestClock.layer()),
    Effect.provideService(Entropy, seededBytes("times")),
    Effect.runPromise,
  );

test("the times are memoryless, and the same whatever a renewal finds", async () => {
  const gaps = await gapsOf(Effect.succeed({ remaining: 1000 }));
  // Kolmogorov and Smirnov's distance from the exponential distribution, and its bound at a level of 1e-6.
  const distance = (sample) =>
    Math.max(
      ...sample
        .toSorted((a, b) => a - b)
        .map((gap, i) => Math.abs(1 - Math.exp(-gap / 900) - i / sample.length)),
    );
  const bound = 2.7 / Math.sqrt(gaps.length);
  expect(gaps.length).toBeGreaterThan(1000);
  expect(distance(gaps)).toBeLessThan(bound);
  // Control: a uniform jitter with the same mean.
  expect(distance(gaps.map((_, i) => (1800 * i) / gaps.length))).toBeGreaterThan(bound);

  const onError = () => expect.unreachable("a callback that throws");
  expect(await gapsOf(Effect.fail(new Unavailable({ message: "down" })), { onError })).toEqual(gaps);
});
