// What the product does not prevent. Each run measures a limit, and fails if its bound or remedy does not hold.
import { text } from "node:stream/consumers";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { ENCODERS } from "../../src/list/encoder.ts";
import { DEFAULT_LIST_SETTINGS, encoders } from "../../src/list/encoders.ts";
import { pathLength } from "../../src/list/merkle.ts";
import { blurFor } from "../../src/list/padding.ts";
import { apply } from "../../src/protocol/application.ts";
import { strikesFor } from "../../src/protocol/audit.ts";
import { DEFAULT_RESTARTS } from "../../src/protocol/client.ts";
import { bind } from "../../src/protocol/messages.ts";
import { describe, scoreOf } from "../games/statistics.ts";
import { fresh } from "../published/scheme.ts";
import {
  barge,
  challengeFrom,
  entriesOf,
  presentationOf,
  pseudonymsOf,
  submit,
  walletOf,
} from "../rig/rogue.ts";
import { at, openStage, showing, TARGET } from "../rig/stage.ts";
import { inWorld, underEachEncoder } from "../rig/world.ts";
import { type Check, given, inTurn, range, tally } from "../row.ts";
import { backUpCa, countIn } from "./lists.ts";
import { withholding } from "./two-lists.ts";

const retry: Check = {
  id: "L1",
  title: "N3, if the application tries again by itself",
  async run() {
    const runs = await underEachEncoder(async (world, encoder) => {
      const mallory = await world.enrol("mallory");
      const old = await world.list();
      const newer = await world.revoke(mallory);
      const stage = await openStage(world);
      const [first, second] = await inTurn([withholding(newer), showing(old)], (script) =>
        stage.visit(mallory, script),
      );
      // A second question under one challenge means that the first did not clear the client.
      const spotted = at("audit", first.exchanges).length > 1;
      return { encoder, atOnce: first.requests.length > 0, onRetry: spotted && second.requests.length > 0 };
    });
    const exposed = runs.filter(({ onRetry }) => onRetry).map(({ encoder }) => encoder);
    return {
      passed: !runs.some(({ atOnce }) => atOnce),
      detail: `a spotted client discloses on its retry under ${exposed.length}/${ENCODERS.length} encoders (${exposed.join(", ")})`,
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

/** The queries that a verifier can draw after a request without delivering a verdict, at the default rate. */
const QUERIES = DEFAULT_RESTARTS * strikesFor(DEFAULT_LIST_SETTINGS.rate);

const fullerBuckets: Check = {
  id: "L6",
  title: "N4 under compact, guessing from how full the buckets are",
  run: (scale) =>
    inWorld(DEFAULT_LIST_SETTINGS, async (world) => {
      const attempts = 40 * scale;
      const members = await inTurn(["mallory", "alice"], (name) => world.enrol(name, QUERIES * attempts));
      const list = await world.revoke(members[0]);
      const { shape } = list.header;
      given(shape.encoder === "compact", "the default encoder is compact");
      const lengthOf = (bucket: Uint8Array): number =>
        list.answer(bucket).length - pathLength(Buffer.from(bucket).readUInt32BE(), shape.buckets);
      const load = countIn(list) / shape.buckets;
      // Halfway between a mean bucket and one with an entry more.
      const threshold = (list.body.length / shape.buckets - 2) * (1 + 0.5 / load);

      const right = await inTurn(members, async (member) => {
        const lengths = entriesOf(await pseudonymsOf(member), list.header).map((entry) =>
          lengthOf(encoders.compact.query(list.header, entry, 0).bytes),
        );
        const sums = range(attempts).map((i) =>
          lengths.slice(QUERIES * i, QUERIES * (i + 1)).reduce((a, b) => a + b),
        );
        return sums.map((sum) => sum > QUERIES * threshold === (member === members[0]));
      });
      const score = scoreOf(right.flat());
      return {
        passed: score.wins < score.trials,
        detail: `advantage ${describe(score)}, from ${QUERIES} queries, with ${load.toFixed(0)} entries to a bucket`,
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
