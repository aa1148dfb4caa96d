// A verifier on a clock that the test moves: how long a replaced list lasts, and what it says of its source.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Logger from "effect/Logger";
import * as Stream from "effect/Stream";
import * as TestClock from "effect/testing/TestClock";
import { describe, expect, onTestFinished, test } from "vitest";
import { uint } from "../../../src/base/bytes.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { watchSource } from "../../../src/verifier/contact.ts";
import { followFile } from "../../../src/verifier/follow-file.ts";
import { memoryNonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, memoryWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { fixture } from "../../support/fixture.ts";
import { tempDir } from "../../support/temp.ts";
import { presentationOf, REQUEST } from "../protocol/values.ts";

const ca = fixture();
const alice = ca.wallet("alice", 1);
const first = ca.list({ sequence: 1 });
const second = ca.list({ sequence: 2, revoked: [alice] });

const verifierWith = (options = {}, trust = () => ca.trust, watermark = memoryWatermark()) =>
  makeVerifier(Effect.sync(trust), options).pipe(
    Effect.provide(memoryNonces(64)),
    Effect.provideService(WatermarkStore, watermark),
    Effect.provideService(Crypto, ca.crypto),
  );

const install = (verifier, { file }) => verifier.install(Stream.succeed(file));
const inForce = (verifier) => Effect.map(verifier.current, (header) => header?.sequence);
const nonceFrom = (verifier) => Effect.map(verifier.challenge, (bytes) => bytes.slice(1, 33));
const verdict = (effect) =>
  Effect.match(effect, { onSuccess: () => "accepted", onFailure: ({ reason }) => reason });
const present = (verifier, nonce) => verdict(verifier.admit(presentationOf(alice, first, nonce), REQUEST));

/** Runs a script at a verifier that has the first list. Time passes only when the script says. */
const script = (options, run) =>
  Effect.gen(function* () {
    const verifier = yield* verifierWith(options);
    yield* install(verifier, first);
    yield* run(verifier);
  }).pipe(Effect.scoped, Effect.provide(TestClock.layer()), Effect.runPromise);

describe("a replaced list", () => {
  test("is honoured for the grace, and is in force until then", () =>
    script({}, function* (verifier) {
      const [early, late] = [yield* nonceFrom(verifier), yield* nonceFrom(verifier)];
      yield* install(verifier, second);
      expect((yield* verifier.challenge).subarray(33)).toEqual(second.header.bytes);
      yield* TestClock.adjust(1999);
      expect([yield* present(verifier, early), yield* inForce(verifier)]).toEqual(["accepted", 1]);
      yield* TestClock.adjust(1);
      expect([yield* present(verifier, late), yield* inForce(verifier)]).toEqual(["stale", 2]);
    }));

  test("is not honoured at all with a grace of 0", () =>
    script({ grace: 0 }, function* (verifier) {
      const nonce = yield* nonceFrom(verifier);
      yield* install(verifier, second);
      expect([yield* inForce(verifier), yield* present(verifier, nonce)]).toEqual([2, "stale"]);
    }));

  test("ends with its last handshake, which no other handshake can end", () =>
    script({}, function* (verifier) {
      const open = yield* nonceFrom(verifier);
      yield* install(verifier, second);
      const waiter = yield* Effect.forkChild(verifier.enforces(({ sequence }) => sequence === 2));
      yield* present(verifier, yield* nonceFrom(verifier));
      expect(yield* inForce(verifier)).toBe(1);
      expect(yield* present(verifier, open)).toBe("accepted");
      expect((yield* Fiber.join(waiter)).sequence).toBe(2);
    }));

  test("has its own deadline, which later lists do not put off", () =>
    script({}, function* (verifier) {
      for (const list of [second, second, ca.list({ sequence: 3 })]) {
        yield* nonceFrom(verifier);
        yield* install(verifier, list);
        yield* TestClock.adjust(750);
      }
      expect(yield* inForce(verifier)).toBe(2);
      yield* TestClock.adjust(1250);
      expect(yield* inForce(verifier)).toBe(3);
    }));

  test("is one of 32 at most", () =>
    script({}, function* (verifier) {
      for (let sequence = 2; sequence <= 40; sequence++) {
        yield* nonceFrom(verifier);
        yield* install(verifier, ca.list({ sequence }));
      }
      expect(yield* inForce(verifier)).toBe(8);
    }));

  test("is retired by a timer if nothing else happens", async () => {
    const verifier = await Effect.runPromise(verifierWith({ grace: 0.05 }));
    const steps = [install(verifier, first), verifier.challenge, install(verifier, second)];
    const done = await Effect.runPromise(
      Effect.all([...steps, verifier.enforces(({ sequence }) => sequence > 1)]),
    );
    expect(done.at(-1).sequence).toBe(2);
  });

  test.each([-1, 61, Number.NaN])("cannot have a grace of %d", async (grace) => {
    expect((await failureOf(Effect.runPromise(verifierWith({ grace })))).message).toContain("from 0 to 60");
  });
});

describe("a replica", () => {
  const audit = (verifier, { header }) => verdict(verifier.audit(header.id, uint(4, 0)));

  test("keeps a member's place while strangers take all of theirs", () =>
    script({ replica: true }, function* (verifier) {
      const fork = (effect) => Effect.forkChild(effect, { startImmediately: true });
      const [next, unknown] = [ca.list({ sequence: 2 }), ca.list({ sequence: 9 })];
      for (let i = 0; i < 1024; i++) yield* fork(audit(verifier, unknown));
      expect(yield* audit(verifier, unknown)).toBe("stale");

      const shown = (wallet) =>
        Effect.flatMap(nonceFrom(verifier), (nonce) =>
          verdict(verifier.admit(presentationOf(wallet, next, nonce), REQUEST)),
        );
      expect(yield* shown(fixture({ label: "other" }).wallet("stranger", 1))).toBe("stale");
      const member = yield* fork(shown(alice));
      yield* TestClock.adjust(1);
      yield* install(verifier, next);
      expect(yield* Fiber.join(member)).toBe("accepted");
    }));

  test("gives a list its whole grace, and then does not wait for it", () =>
    script({ replica: true }, function* (verifier) {
      yield* install(verifier, second);
      expect([yield* inForce(verifier), yield* audit(verifier, first)]).toEqual([1, "accepted"]);
      yield* TestClock.adjust(2000);
      expect(yield* audit(verifier, first)).toBe("stale");
    }));

  test.each([
    [true, 1999, "accepted"],
    [true, 2000, "stale"],
    [false, 0, "stale"],
  ])("(%s) meets a handshake for a list that comes %i ms later: %s", (replica, delay, expected) =>
    script({ replica }, function* (verifier) {
      const next = ca.list({ sequence: 2 });
      const presentation = presentationOf(alice, next, yield* nonceFrom(verifier));
      const steps = [audit(verifier, next), verdict(verifier.admit(presentation, REQUEST))];
      const waiting = yield* Effect.forkChild(Effect.all(steps, { concurrency: 2 }), {
        startImmediately: true,
      });
      yield* TestClock.adjust(delay);
      yield* install(verifier, next);
      expect(yield* Fiber.join(waiting)).toEqual([expected, expected]);
    }),
  );
});

describe.each([1, 2 ** 32 - 1])(
  "a list of epoch %i with the last number, forged with a leaked key",
  (epoch) => {
    const heir = fixture({ label: "heir" });
    const rotated = { ...ca.trust, keys: [...ca.trust.keys, { ...heir.trust.keys[0], fromEpoch: 3 }] };

    test.each(["running", "restarted"])("does not outlast that key at a %s verifier", async (how) => {
      let trust = ca.trust;
      const path = join(tempDir(), "state");
      const start = () => Effect.runPromise(verifierWith({}, () => trust, fileWatermark(path, ca.trust)));
      const offer = (verifier, list) => Effect.runPromise(verdict(install(verifier, list)));
      let verifier = await start();
      await offer(verifier, ca.list({ epoch, sequence: 2 ** 32 - 1 }));
      expect(await offer(verifier, second)).toBe("rollback");

      trust = rotated;
      if (how === "restarted") verifier = await start();
      expect(await offer(verifier, second)).toBe("rollback");
      expect(await offer(verifier, heir.list({ epoch: 3, sequence: 5 }))).toBe("accepted");
      expect(await offer(await start(), heir.list({ epoch: 3, sequence: 4 }))).toBe("rollback");
    });
  },
);

describe("a verifier's source", () => {
  test("draws a warning for each minute of silence, and a line when it is back", () => {
    const log: string[] = [];
    return script({}, (verifier) =>
      Effect.gen(function* () {
        const watch = yield* watchSource(verifier, "the CA");
        yield* TestClock.adjust("59 seconds");
        yield* watch.upToDate;
        yield* TestClock.adjust("70 seconds");
        yield* watch.refused;
        yield* TestClock.adjust("60 seconds");
        expect(watch.contact()).toEqual({ silentSeconds: 130, refusing: true });
        yield* watch.upToDate;
        expect(watch.contact()).toEqual({ silentSeconds: 0, refusing: false });
        expect(log).toEqual([
          expect.stringMatching(
            /^out of touch with the CA.* 60 s: clients revoked after list 1 are admitted$/,
          ),
          expect.stringMatching(/^refusing the list of the CA.* 120 s/),
          "up to date with the CA again",
        ]);
      }).pipe(Effect.provide(Logger.layer([Logger.make(({ message }) => log.push(String(message)))]))),
    );
  });

  test("counts as refused until its file holds a list that is taken", async () => {
    const path = join(tempDir(), "list");
    writeFileSync(path, second.file);
    const following = Effect.flatMap(verifierWith(), (verifier) => followFile(verifier, path, path));
    const { value: contact, close } = await acquire(Effect.provide(following, Logger.layer([])));
    onTestFinished(close);
    expect(contact().refusing).toBe(false);
    writeFileSync(path, first.file);
    await expect.poll(() => contact().refusing, EVENTUALLY).toBe(true);
    writeFileSync(path, second.file);
    await expect.poll(() => contact().refusing, EVENTUALLY).toBe(false);
  });
});
