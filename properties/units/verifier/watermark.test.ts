import { copyFileSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, onTestFinished, test, vi } from "vitest";
import { stateOf } from "../../../src/verifier/state-file.ts";
import { fileWatermark } from "../../../src/verifier/watermark.ts";
import { fixture } from "../../support/fixture.ts";
import { tempDir } from "../../support/temp.ts";

const run = Effect.runPromise;
const [ca, other] = [fixture(), fixture({ label: "other" })];
const header = (sequence, epoch = 1, from = ca) => from.list({ sequence, epoch }).header.bytes;
const HEADERS = [header(1), header(9), header(2, 2), header(3, 2)];
const rotated = { ...ca.trust, keys: [...ca.trust.keys, { ...other.trust.keys[0], fromEpoch: 3 }] };

test("verifiers that share a state file only advance it, by epoch and then number", async () => {
  const path = join(tempDir(), "state");
  const stranger = header(1, 1, other);
  await Promise.all([
    ...HEADERS.toReversed().map((bytes) => run(fileWatermark(path, ca.trust).save(bytes))),
    run(fileWatermark(path, other.trust).save(stranger)),
  ]);
  await run(fileWatermark(path, ca.trust).save(HEADERS[1]));
  expect(await run(fileWatermark(path, ca.trust).load)).toEqual(HEADERS[3]);
  expect(await run(fileWatermark(path, other.trust).load)).toEqual(stranger);
});

test("control: with no key to order them by, the last writer wins", async () => {
  const watermark = fileWatermark(join(tempDir(), "state"));
  for (const bytes of HEADERS.toReversed()) await run(watermark.save(bytes));
  expect(await run(watermark.load)).toEqual(HEADERS[0]);
});

test("a header forged with a replaced key gives way, and a verifier that lacks the new key cannot put it back", async () => {
  const state = join(tempDir(), "state");
  const [forged, genuine] = [header(2 ** 32 - 1, 2 ** 32 - 1), header(5, 3, other)];
  let trust = ca.trust;
  const watermark = await run(
    stateOf(
      { state },
      Effect.sync(() => trust),
    ),
  );
  await run(watermark.save(forged));
  trust = rotated;
  await run(watermark.save(genuine));
  await run(fileWatermark(state, ca.trust).save(forged));
  expect(await run(watermark.load)).toEqual(genuine);
});

test("the default file is the CA's, and files that were named after an origin and a URL count", async () => {
  const dir = join(tempDir(), "lara");
  vi.stubEnv("XDG_STATE_HOME", join(dir, ".."));
  onTestFinished(() => void vi.unstubAllEnvs());
  const open = (trust = ca.trust) => run(stateOf({}, Effect.succeed(trust)));
  const named = (digit) => join(dir, `verifier-${digit.repeat(16)}.state`);

  mkdirSync(dir);
  for (const [digit, bytes] of [
    ["a", HEADERS[0]],
    ["b", HEADERS[2]],
    ["c", HEADERS[1]],
  ])
    await run(fileWatermark(named(digit), ca.trust).save(bytes));
  copyFileSync(new URL("../../formats/v1/current.list.state", import.meta.url), named("d"));
  expect(await run((await open()).load)).toEqual(HEADERS[2]);
  expect(await run((await open(other.trust)).load)).toBeUndefined();

  await run((await open()).save(HEADERS[3]));
  await run((await open(rotated)).save(HEADERS[0]));
  expect([await run((await open()).load), readdirSync(dir).length]).toEqual([HEADERS[3], 5]);
  writeFileSync(named("e"), "damaged");
  await expect(run((await open()).load)).rejects.toThrow(/verifier-e+.state" is damaged/);
});
