import * as Effect from "effect/Effect";
import * as TestClock from "effect/testing/TestClock";
import { expect, test } from "vitest";
import { memoryNonces, NONCE_LIFETIME_MILLISECONDS, Nonces } from "../../../src/verifier/nonces.ts";
import { flipBit } from "../../support/random.ts";

const WINDOW = 12;
const fresh = Effect.provide(Nonces, memoryNonces(WINDOW), { local: true });
const check = (name, body) =>
  test(name, () => Effect.runPromise(Effect.provide(Effect.gen(body), TestClock.layer())));

check("a nonce is good once, only as issued, and only where issued", function* () {
  const [ours, restarted] = [yield* fresh, yield* fresh];
  const nonce = yield* ours.issue;
  yield* restarted.issue;
  for (let bit = 0; bit < 256; bit++) expect(yield* ours.redeem(flipBit(nonce, bit))).toBe(false);
  expect(yield* restarted.redeem(nonce)).toBe(false);
  expect([yield* ours.redeem(nonce), yield* ours.redeem(nonce)]).toEqual([true, false]);
});

check("a spent nonce does not come back when its bit is reused", function* () {
  const nonces = yield* fresh;
  const first = yield* nonces.issue;
  expect(yield* nonces.redeem(first)).toBe(true);
  const later = yield* Effect.replicateEffect(nonces.issue, WINDOW);
  expect(yield* nonces.redeem(first)).toBe(false);
  expect(yield* Effect.forEach(later, nonces.redeem)).toEqual(Array(WINDOW).fill(true));
});

check("a nonce expires", function* () {
  const nonces = yield* fresh;
  const [a, b] = [yield* nonces.issue, yield* nonces.issue];
  yield* TestClock.adjust(NONCE_LIFETIME_MILLISECONDS);
  expect(yield* nonces.redeem(a)).toBe(true);
  yield* TestClock.adjust(1);
  expect(yield* nonces.redeem(b)).toBe(false);
});
