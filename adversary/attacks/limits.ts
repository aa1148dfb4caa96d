// What the product does not prevent. Each run measures a limit, and fails if its bound or remedy does not hold.
import { text } from "node:stream/consumers";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { ENCODERS } from "../../src/list/encoder.ts";
import { blurFor } from "../../src/list/padding.ts";
import { apply } from "../../src/protocol/application.ts";
import { bind } from "../../src/protocol/messages.ts";
import { fresh } from "../published/scheme.ts";
import { barge, challengeFrom, presentationOf, pseudonymsOf, submit, walletOf } from "../rig/rogue.ts";
import { at, openStage, type Script, showing, TARGET } from "../rig/stage.ts";
import { inWorld, type Published, underEachEncoder, type World } from "../rig/world.ts";
import { type Check, inTurn, range, tally } from "../row.ts";
import { fullerBuckets } from "./buckets.ts";
import { backUpCa } from "./lists.ts";
import { withholding } from "./two-lists.ts";

/** Under `compact` a second pseudonym may share the first one's bucket, which spoils a try. Not this often. */
const TRIES = 6;

/** What a verifier gets from revoked clients, if it shows the new list by `strategy` and then the old. */
async function luring(
  world: World,
  strategy: (list: Published) => Script,
): Promise<{ readonly atOnce: boolean; readonly onRetry: boolean }> {
  const stage = await openStage(world);
  for (const attempt of range(TRIES)) {
    const [mallory, alice] = await inTurn(["mallory", "alice"], (name) =>
      world.enrol(`${name} ${strategy.name} ${attempt}`),
    );
    const [old, newer] = [await world.list(), await world.revoke(mallory)];
    const [revoked, good] = await inTurn([mallory, alice], (member) => stage.visit(member, strategy(newer)));
    const spotted = revoked.requests.length !== good.requests.length;
    const retried = await stage.visit(mallory, showing(old));
    const found = { atOnce: revoked.requests.length > 0, onRetry: spotted && retried.requests.length > 0 };
    if (found.atOnce || found.onRetry || strategy === showing || !spotted) return found;
  }
  return { atOnce: false, onRetry: false };
}

const retry: Check = {
  id: "L1",
  title: "N3, if the application tries again by itself",
  async run() {
    const runs = await underEachEncoder(async (world, encoder) => ({
      encoder,
      tries: await inTurn([withholding, showing], (strategy) => luring(world, strategy)),
    }));
    const under = (when: "atOnce" | "onRetry"): string[] =>
      runs.filter(({ tries }) => tries.some((found) => found[when])).map(({ encoder }) => encoder);
    const [atOnce, onRetry] = [under("atOnce"), under("onRetry")];
    return {
      // The limit is real under every encoder but `bloom`, and under none without the retry.
      passed: atOnce.length === 0 && ENCODERS.every((name) => onRetry.includes(name) === (name !== "bloom")),
      detail: `a spotted client discloses on its retry under ${onRetry.join(", ") || "none"}; without one, under ${atOnce.join(", ") || "none"}`,
    };
  },
};

const forgottenRenewal: Check = {
  id: "L2",
  title: "A restored CA revokes a client that renewed after the backup",
  async run() {
    const [same, later] = await inTurn([1, 3], (epoch) =>
      inWorld({}, async (world) => {
        const mallory = await world.enrol("mallory", 2);
        const restoreCa = await backUpCa(world);
        await world.ca.enrol({ name: mallory.name, wallet: mallory.wallet, pseudonyms: 4 });
        await restoreCa({ after: 1, epoch });
        const { url } = await world.verifier(await world.revoke(mallory));
        const held = [...(await pseudonymsOf(mallory, 1)), ...(await pseudonymsOf(mallory, 2))];
        return inTurn(held, async (pseudonym) => (await barge(world, url, pseudonym)) === "admitted");
      }),
    );
    return {
      passed: !later.includes(true),
      detail: `${tally(same)} pseudonyms admitted in the backup's epoch, ${tally(later)} if restored two epochs on`,
    };
  },
};

const inflation: Check = {
  id: "L3",
  title: "One client claims its whole quota, to swell every list",
  run: () =>
    inWorld({ encoder: "bloom", rate: 1e-6, quota: 10_000 }, async (world) => {
      const mallory = await world.enrol("mallory");
      const before = await world.ca.publish();
      const wallet = await walletOf(mallory);
      // It claims to have spent far more than the quota, so the CA has nothing to certify.
      const first = 1_000_000;
      const batches = wallet.credentials.batches.map((batch) => ({ ...batch, first }));
      const boast = {
        ...wallet,
        credentials: { ...wallet.credentials, batches },
        next: batches.map(() => first),
      };
      await Effect.runPromise(
        world.ca.effect.grant(
          apply(nodeCrypto, boast, { want: 1, replySecret: Redacted.make(fresh()) }),
          Number.POSITIVE_INFINITY,
        ),
      );
      const after = await world.ca.publish();
      const { quota } = await world.ca.status();
      return {
        passed: after.bytes / before.bytes <= blurFor(quota) / blurFor(0),
        detail: `an empty bloom list grows from ${before.bytes} to ${after.bytes} bytes, at a quota of ${quota}`,
      };
    }),
};

const unbound: Check = {
  id: "L4",
  title: "A body is swapped in transit; a client reuses its pseudonym",
  run: () =>
    inWorld({}, async (world) => {
      const [held] = await pseudonymsOf(await world.enrol("alice", 1));
      const bodies: string[] = [];
      const { url } = await world.verifier(await world.list(), async (request, response) => {
        bodies.push(await text(request));
        response.end();
      });
      const challenged = await challengeFrom(world, url);
      const ad = bind(nodeCrypto, challenged.header.id, challenged.nonce, {
        origin: url,
        method: "POST",
        target: TARGET,
      });
      const presentation = presentationOf(held, { ...challenged, ad });
      const swapped = await inTurn(
        ["one body", "another"],
        async (body) => (await submit(url, presentation, { method: "POST", body })) === "admitted",
      );
      const reused = await inTurn(range(3), async () => (await barge(world, url, held)) === "admitted");
      return {
        passed: !swapped[1],
        detail: `${tally(swapped)} bodies pass under one proof, whichever is first; ${tally(reused)} reuses admitted`,
      };
    }),
};

const epochsHeld: Check = {
  id: "L5",
  title: "A verifier shows a list of the last epoch, to date a wallet",
  run: () =>
    inWorld({}, async (world) => {
      const veteran = await world.enrol("veteran");
      const old = await world.list();
      await world.ca.rollover();
      const newcomer = await world.enrol("newcomer");
      const stage = await openStage(world);
      const audits = (list: typeof old): Promise<boolean[]> =>
        inTurn(
          [veteran, newcomer],
          async (member) => at("audit", (await stage.visit(member, showing(list))).exchanges).length > 0,
        );
      const [last, current] = [await audits(old), await audits(await world.list())];
      return {
        passed: current.every(Boolean),
        detail: `of an older and a newer wallet, ${tally(last)} answer the last epoch's list, ${tally(current)} this one's`,
      };
    }),
};

/** The limits that can be shown by a run. */
export const LIMITS: readonly Check[] = [
  retry,
  forgottenRenewal,
  inflation,
  unbound,
  epochsHeld,
  fullerBuckets,
];
