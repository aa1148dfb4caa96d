// Attacks that read published lists.
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { backUp, type Resumption, restore } from "../../src/authority/backup.ts";
import { concat } from "../../src/base/bytes.ts";
import { slices } from "../../src/base/work.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { openAuthority } from "../../src/library/authority.ts";
import { encoders } from "../../src/list/encoders.ts";
import { ENTRY_LENGTH, entryOf } from "../../src/list/entry.ts";
import { byteLength, type Filter } from "../../src/list/filter.ts";
import { levelOf } from "../../src/list/hbfa.ts";
import type { VerifiedList } from "../../src/list/list.ts";
import { blurFor } from "../../src/list/padding.ts";
import { seedsOf } from "../../src/list/tokens.ts";
import { describe, exceeds, scoreOf } from "../games/statistics.ts";
import { PaperCa } from "../published/authority.ts";
import { PaperClient } from "../published/client.ts";
import { FORMS, filterOf, type List, listed } from "../published/scheme.ts";
import { PaperVerifier } from "../published/verifier.ts";
import { openStage, showing, tokenIn } from "../rig/stage.ts";
import { underEachEncoder, until, type World } from "../rig/world.ts";
import { type Attack, type Cell, given, inTurn, judge, range } from "../row.ts";

/** Backs up a world's CA. The function returned replaces the CA with one restored from that backup. */
export async function backUpCa(world: World): Promise<(resumption: Resumption) => Promise<void>> {
  const run = <E>(effect: Effect.Effect<unknown, E, Crypto>): Promise<unknown> =>
    Effect.runPromise(Effect.provideService(effect, Crypto, nodeCrypto));
  const backup = world.path();
  await run(backUp(join(world.home, "ca"), backup, { threads: 0 }));
  return async (resumption) => {
    const dir = world.path();
    await run(restore(backup, dir, resumption, { threads: 0 }));
    await world.ca.close();
    world.ca = await openAuthority({ dir, threads: 0 });
  };
}

/** Alice authenticates under one list and is revoked in the next. Is the token that she showed in it? */
function precomputed(restored: boolean): Cell {
  const tries = FORMS.map((form) => {
    const ca = new PaperCa(form);
    const alice = new PaperClient(ca.publicKey, ca.enrol("alice"));
    ca.enrol("bob");
    const backup = ca.records;
    const verifier = new PaperVerifier(ca.publicKey, ca.revoke("bob"));
    given(alice.authenticate(verifier) === "admitted", "she authenticates");
    if (restored) ca.records = backup;
    return listed(ca.revoke("bob", "alice"), verifier.requests[0].token);
  });
  return judge(tries, "linked");
}

async function standby(restored: boolean): Promise<Cell> {
  const tries = await underEachEncoder(
    async (world) => {
      const [alice, bob] = [await world.enrol("alice"), await world.enrol("bob")];
      const ready = (): Promise<void> =>
        until("a list is precomputed", async () => (await world.ca.status()).standby > 0);
      await ready();
      const restoreCa = restored ? await backUpCa(world) : undefined;
      const list = await world.revoke(bob);
      const { requests } = await (await openStage(world)).visit(alice, showing(list));
      const shown = [...slices(entryOf(tokenIn(requests[0], list)), ENTRY_LENGTH)];

      // The operator does not even tell the restored CA how far the lost one had got.
      await (restoreCa?.({ after: 0 }) ?? ready());
      const later = [await world.list(), await world.revoke(bob, alice)];
      // Each token that she showed is tried under every seed of each later list.
      return later.some((next) =>
        shown.some((entry) => next.has(concat(...seedsOf(next.header).map(() => entry)))),
      );
    },
    () => ({ standby: 1 }),
  );
  return judge(tries, "linked");
}

/** F8, and the case of a CA that never fails. */
export const seedTwice: readonly Attack[] = [
  {
    id: "F8",
    title: "A CA restored from a backup signs a precomputed seed twice",
    expected: "broken",
    asPublished: () => precomputed(true),
    product: () => standby(true),
  },
  {
    id: "F8a",
    title: "F8, if the CA is never restored",
    expected: "held",
    asPublished: () => precomputed(false),
    product: () => standby(false),
  },
];

/** The entries in a Bloom filter, from the share of its bits that are set. */
function loadOf({ bits, hashes }: Filter, data: Uint8Array): number {
  let ones = 0;
  for (let byte of data) for (; byte > 0; byte &= byte - 1) ones++;
  return (-bits / hashes) * Math.log1p(-ones / bits);
}

function paperCount({ form, parts, hashes }: List): number {
  const { bytes } = parts[parts.length - 1];
  return form === "set" ? bytes.length / 32 : loadOf(filterOf(bytes, hashes), bytes);
}

/** An estimate of the entries in a list, padding included. */
export function countIn({ header: { shape }, body }: VerifiedList): number {
  if (shape.encoder === "compact") {
    let count = 0;
    while (encoders.compact.size(shape, count) < body.length) count++;
    return count;
  }
  given(shape.encoder !== "layered", "the list has padding");
  const filter = shape.encoder === "hbfa" ? levelOf(shape, shape.levels - 1) : shape;
  return loadOf(filter, body.subarray(-byteLength(filter.bits)));
}

/** The revoked client had one of these numbers of pseudonyms. */
const SIZES = [16, 256] as const;
const MIDDLE = (SIZES[0] + SIZES[1]) / 2;

/** Lists published for each size and encoder. */
const LISTS = 6;

/** F10. */
export const growth: Attack = {
  id: "F10",
  title: `A list tells whether a revoked client had ${SIZES.join(" or ")} pseudonyms`,
  expected: "measured",
  asPublished(scale) {
    const right = FORMS.flatMap((form) =>
      SIZES.flatMap((size) => {
        const ca = new PaperCa(form, { rate: 1e-6 });
        ca.enrol("mallory", size);
        return range(2 * scale)
          .map((i) => (i === 0 ? ca.revoke("mallory") : ca.publish()))
          .map((list) => paperCount(list) > MIDDLE === size > MIDDLE);
      }),
    );
    return { outcome: "measured", detail: `advantage ${describe(scoreOf(right))}` };
  },
  async product(scale) {
    const lists = LISTS * scale;
    const blur = blurFor(SIZES[1]);
    const runs = await inTurn(SIZES, (size) =>
      underEachEncoder(
        async (world, encoder) => {
          // Layers have no padding, and Y6 tries to count them.
          if (encoder === "layered") return [];
          // The padding is the same in both cases: it never has a bound below 1,024.
          await world.revoke(await world.enrol("mallory", size));
          // Each list is a fresh draw of the padding, as the first one was.
          const counts = await inTurn(range(lists), async () => countIn(await world.republish()) - blur / 2);
          return [{ size, counts }];
        },
        () => ({ rate: 1e-6 }),
      ),
    ).then((bySize) => bySize.flat(2));

    const score = scoreOf(
      runs.flatMap(({ size, counts }) => counts.map((count) => count > MIDDLE === size > MIDDLE)),
    );
    const bound = (SIZES[1] - SIZES[0]) / blur;
    const mean = (errors: readonly number[]): string =>
      (errors.reduce((sum, error) => sum + Math.abs(error), 0) / errors.length).toFixed(0);
    const fromOne = mean(runs.flatMap(({ size, counts }) => counts.map((count) => count - size)));
    const fromAll = mean(
      runs.map(({ size, counts }) => (Math.min(...counts) + Math.max(...counts)) / 2 - size),
    );
    return {
      outcome: exceeds(score, bound) ? "broken" : "measured",
      detail: `advantage ${describe(score)}, bound ${bound.toFixed(2)}; count off by ${fromOne} from one list, ${fromAll} from ${lists}`,
    };
  },
};
