// A CA with `layered` lists inside the test's process, and a judge of every list that it publishes.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import * as Redacted from "effect/Redacted";
import * as Stream from "effect/Stream";
import { expect, onTestFinished } from "vitest";
import { rootFor } from "../../src/authority/building/builder.ts";
import { LayerPolicy } from "../../src/authority/building/layers.ts";
import { mint } from "../../src/authority/building/tasks.ts";
import { type AuthorityOptions, openDirectory, servicesOf } from "../../src/authority/directory.ts";
import { Database } from "../../src/authority/storage/database.ts";
import { readLayers } from "../../src/authority/storage/layers.ts";
import { readRoll } from "../../src/authority/storage/registry.ts";
import { concat, toHex } from "../../src/base/bytes.ts";
import { slices } from "../../src/base/work.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { parseTrust } from "../../src/crypto/trust.ts";
import { acquire } from "../../src/library/scoped.ts";
import { decodeList } from "../../src/list/list.ts";
import { seedsOf } from "../../src/list/tokens.ts";
import { plantRevoked } from "../services/authority/storage-tools.ts";
import { must } from "./fixture.ts";

/** The product's policy, but a merged layer is ripe at once. */
export const EAGER = { ...LayerPolicy.defaultValue(), ripeningMilliseconds: () => 0 };

/** The same, but no merge is ever due. */
export const NEVER_MERGES = { ...EAGER, pressure: () => 0 };

/** Revokes clients in one order. Gives the seeds of the list that follows, once it is known to hold them all. */
export async function revokeSome(dir: string, open, clients = 1): Promise<string[]> {
  await plantRevoked(dir, {}, clients, 100);
  await open.run(open.ca.settle);
  return open.judged();
}

/** Opens the CA in `dir` until `close`, or the end of the running test. */
export async function openLayered(dir: string, options: AuthorityOptions = {}, policy = EAGER) {
  const log: string[] = [];
  const provided = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
    effect.pipe(
      Effect.provideService(Crypto, nodeCrypto),
      Effect.provideService(LayerPolicy, policy),
      Effect.provide(Logger.layer([Logger.make(({ message }) => log.push(String(message)))])),
    );
  const { value: ca, close } = await acquire(provided(openDirectory(dir, { threads: 0, ...options })));
  onTestFinished(close);
  const { databaseUrl } = options;
  const beside = (effect) =>
    Effect.runPromise(provided(Effect.provide(effect, servicesOf(dir, { databaseUrl }))));
  const read = (statements) => beside(Database.use(({ transaction }) => transaction(statements)));
  const roots = new Map<string, string>();

  return {
    ...{ ca, close, log },
    run: Effect.runPromise,
    stored: () => read(readLayers),

    /**
     * The current list, once it is known to hold the first and last pseudonym of each revoked wallet, and to
     * have under each seed what any earlier one had. No order may be pending. Gives its seeds, from the top down.
     */
    async judged() {
      const trust = must(parseTrust(nodeCrypto, readFileSync(join(dir, "ca.pub"), "utf8")));
      const file = concat(...(await Effect.runPromise(Stream.runCollect(ca.list))));
      const list = must(decodeList(nodeCrypto, trust, file));
      const seeds = seedsOf(list.header);
      const { epoch, revoked } = await read(readRoll);
      const root = Redacted.value(await beside(rootFor(epoch)));
      const runs = revoked.flatMap(({ wallet, count }) =>
        [0, count - 1].map((first) => ({ wallet, first, count: 1 })),
      );
      const task = { suite: trust.suite, root, epoch, runs, expected: 0, constantTime: false };
      const entries = seeds.map((seed) => [...slices(mint({ ...task, seed }), 16)]);
      expect(runs.filter((_, i) => !list.has(concat(...entries.map((each) => each[i]))))).toEqual([]);
      expect(list.header.epoch).toBe(epoch);
      list.layers?.forEach(({ root }, i) => {
        expect(roots.get(toHex(seeds[i])) ?? toHex(root)).toBe(toHex(root));
        roots.set(toHex(seeds[i]), toHex(root));
      });
      return seeds.map(toHex);
    },
  };
}
