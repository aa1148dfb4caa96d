// The time from an order to its enforcement, when one client is revoked every three seconds through a running
// CA, with a verifier following it on the same machine.
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import { readLayers } from "../../../src/authority/storage/layers.ts";
import { readList } from "../../../src/authority/storage/lists.ts";
import { execute } from "../../../src/authority/storage/registry.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { absenceBytes } from "../../../src/cli/sizing.ts";
import { HEALTH_PATH } from "../../../src/http/routes.ts";
import type { EncoderName } from "../../../src/list/encoder.ts";
import { seedsOf } from "../../../src/list/tokens.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { followingVerifier, type RunningCa, serveCa } from "../deployment.ts";
import type { Experiment, Lab, Server } from "../lab.ts";
import { median, quantile, type Row, repeat, until } from "../measure.ts";
import { inCa, prepared, spares, transact } from "./prepared.ts";

const EVERY_MILLISECONDS = 3000;

/** The default of `lara ca serve`. */
const STANDBY = 2;

/** Revokes each name on the beat, whether or not the last is enforced. Gives the seconds that each took. */
async function onTheBeat(ca: RunningCa, verifier: Server, names: readonly string[]): Promise<number[]> {
  // One poller serves every order, and rests while none is waiting.
  const seen: Array<{ sequence: number; at: number }> = [];
  let [waiting, done] = [0, false];
  const polling = until(async () => {
    if (waiting === 0) return done;
    const { sequence } = await (await fetch(verifier.url + HEALTH_PATH)).json();
    if (sequence !== seen.at(-1)?.sequence) seen.push({ sequence, at: performance.now() });
    return false;
  });

  const start = performance.now();
  const orders = names.map(async (name, i) => {
    await sleep(start + i * EVERY_MILLISECONDS - performance.now());
    const sent = performance.now();
    waiting++;
    const list = await ca.admin.revoke(name);
    const enforced = () => seen.find(({ sequence }) => sequence >= list.sequence);
    await until(async () => enforced() !== undefined);
    waiting--;
    return (Number(enforced()?.at) - sent) / 1000;
  });
  const seconds = await Promise.all(orders).finally(() => {
    [waiting, done] = [0, true];
  });
  await polling;
  return seconds;
}

const summary = (seconds: readonly number[]) => ({
  ...{ basis: "measured", revocations: seconds.length, medianSeconds: median(seconds) },
  ...{ p99Seconds: quantile(seconds, 0.99), slowestSeconds: Math.max(...seconds) },
});

/** What the lists from number `first` to the current one were like. */
async function listsSince(dir: string, ca: RunningCa, first: number) {
  const { sequence } = (await ca.admin.status()).list;
  const numbers = Array.from({ length: sequence - first + 1 }, (_, i) => first + i);
  const headers = (await inCa(dir, Effect.forEach(numbers, readList))).map(({ header }) => header);
  const stacks = headers.map((header) => seedsOf(header).map(toHex).reverse());
  const replaced = (level: number): number =>
    new Set(stacks.flatMap((seeds) => (level < seeds.length - 1 ? [seeds[level]] : []))).size - 1;
  return {
    largestAuditBytes: Math.max(...headers.map(({ bytes, shape }) => bytes.length + absenceBytes(shape, 0))),
    middleMerges: Math.max(0, replaced(1)),
    bottomRebuilds: new Set(stacks.map((seeds) => seeds[0])).size - 1,
  };
}

/** A CA that has just been started: the first revocation does not wait for any standby list. */
async function steady(lab: Lab, encoder: EncoderName, tokens: number, count: number): Promise<Row> {
  const { dir, build } = await prepared(lab, encoder, tokens);
  const ca = await serveCa(lab, dir, { standby: STANDBY });
  const verifier = await followingVerifier(lab, ca);
  const { list } = await ca.admin.status();
  const seconds = await onTheBeat(ca, verifier, spares().slice(0, count));
  const layers = encoder === "layered" && (await listsSince(dir, ca, list.sequence));
  const { peakBytes } = await ca.usage();
  await Promise.all([ca.stop(), verifier.stop()]);
  return {
    ...{ encoder, tokens, listBytes: list.bytes, ...summary(seconds), firstSeconds: seconds[0] },
    ...{ ...layers, peakBytes, ...build },
  };
}

/** A hundredth, a tenth and all of the largest list. */
const bySize =
  (encoder: EncoderName, counts: readonly number[]): Experiment =>
  (lab) =>
    repeat(counts.length, (i) => steady(lab, encoder, lab.sizes.largestTokens / 10 ** (2 - i), counts[i]));

/** Long enough for several merges of the middle layer. */
export const layeredEnforcement = bySize("layered", [30, 15, 30]);

/** At the largest size, about as long as a list takes to build. */
export const compactEnforcement = bySize("compact", [12, 12, 40]);

/** The paper's largest list. */
export const largestLayered: Experiment = async (lab) => [
  await steady(lab, "layered", 2.5 * lab.sizes.largestTokens, 8),
];

/**
 * The worst moment in a list's life: the middle layer is at its largest, and the bottom's merge begins. Orders
 * stop after `count`, and three more follow when the new bottom is ripe, so that the list which first names
 * it is timed too.
 */
export const merging: Experiment = async (lab) => {
  const { largestTokens: tokens, pseudonyms } = lab.sizes;
  const count = 40;
  const { dir } = await prepared(lab, "layered", tokens);
  const names = spares();
  const earlier = names.splice(0, Math.ceil(1.1 * (tokens / pseudonyms) ** (2 / 3)) + 2) as Name[];
  await transact(
    dir,
    Effect.forEach(earlier, (name) => execute({ _tag: "Revoke", names: [name] })),
  );
  const ca = await serveCa(lab, dir, { standby: STANDBY });
  await until(async () => !(await ca.admin.status()).pending, 500);
  const began = performance.now();
  const verifier = await followingVerifier(lab, ca);
  const { list } = await ca.admin.status();

  const during = await onTheBeat(ca, verifier, names.splice(0, count));
  const merged = async () =>
    (await transact(dir, readLayers)).some(
      ({ level, tokens: held, state }) => level === 0 && held > tokens && state === "ripe",
    );
  await until(merged, 1000);
  const mergeSeconds = (performance.now() - began) / 1000;
  const after = await onTheBeat(ca, verifier, names.splice(0, 3));
  return [
    {
      ...{ tokens, middleClients: earlier.length, ...summary([...during, ...after]) },
      ...{ newBottomSeconds: after[0], mergeSeconds, ...(await listsSince(dir, ca, list.sequence)) },
      peakBytes: (await ca.usage()).peakBytes,
      verifierPeakBytes: (await verifier.usage()).peakBytes,
    },
  ];
};
