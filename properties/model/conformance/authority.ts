// The real CA on a real SQLite directory, held before each transaction that the model takes as a step.
import { readFileSync } from "node:fs";
import * as Cause from "effect/Cause";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { type Authority, makeAuthority } from "../../../src/authority/authority.ts";
import { LayerPolicy, merge, readSurvey } from "../../../src/authority/building/layers.ts";
import { Minter } from "../../../src/authority/building/minter.ts";
import { createDirectory } from "../../../src/authority/creation.ts";
import { pathsOf, servicesOf } from "../../../src/authority/directory.ts";
import { keepRoot, writePublicKey } from "../../../src/authority/keyring.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { readClients, readHead, readRoll, readTrust } from "../../../src/authority/storage/registry.ts";
import { concat, equal, toHex, uint } from "../../../src/base/bytes.ts";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { streams } from "../../../src/crypto/labels.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { RANGES } from "../../../src/list/encoder.ts";
import { decodeList } from "../../../src/list/list.ts";
import { seedsOf } from "../../../src/list/tokens.ts";
import { must } from "../../support/fixture.ts";
import { draftMerge, planting, policyOf } from "./layers.ts";
import { makeStage } from "./stage.ts";

/** At this rate a client allows the model's two strikes, and no false positive comes by chance. */
const RATE = RANGES.rate[0];

/** Nearly the most padding that a list can have, so that `hbfa` needs more than one level. */
const PADDING = 1000;

/** A fiber that waits for a list which reflects `revision`. */
interface Task {
  revision?: number;
  exit?: Exit.Exit<unknown, unknown>;
}

/** Decides where a fiber's transactions are held. */
const Director = Context.Service("conformance/Director");

/** `plant` gives the false positives for a seed, by the number that the model gives it. */
export async function steppedAuthority({ dir, encoder, random, plant, deviation }) {
  const layered = encoder === "layered";
  const paths = pathsOf(dir);
  const stage = makeStage();
  const draws: Uint8Array[] = [];
  const seeds = new Set<string>();
  const orders = [];
  const lists = new Map();
  let running: { scope: Scope.Closeable; services; authority: Authority; tasks: Task[]; merging? };
  let stacks = false;

  // A false positive is planted as a padding entry. A list draws its seed just before its padding's key.
  const crypto = {
    ...nodeCrypto,
    keystream(key, nonce, block, length) {
      if (!equal(nonce, streams.padding)) return nodeCrypto.keystream(key, nonce, block, length);
      if (block === 0) return concat(uint(4, 0), uint(4, PADDING));
      const entries = nodeCrypto.keystream(key, nonce, block, length);
      entries.set(concat(...plant(seeds.size + 1, draws.at(-2))));
      return entries;
    },
  };
  const base = Context.make(Crypto, crypto).pipe(
    Context.add(Entropy, (length) => draws[draws.push(random(length)) - 1]),
  );

  const held = (label, transaction) => Effect.andThen(stage.hold(label), transaction);

  /** Outside an order, only the keeper of standby lists reads the roll. */
  const background = (statements, transaction) =>
    statements === readRoll ? held("precompute", transaction) : transaction;

  /** An order is recorded, and then any number of lists are built, signed and published for it. */
  function carryOut(order, effect) {
    let last = "other";
    const director = (statements, transaction) => {
      last =
        statements === readRoll || statements === readSurvey
          ? "build"
          : ({ build: "sign", sign: "publish" }[last] ?? "other");
      if (last !== "other") return held(last, transaction);
      if (order.revision) return transaction;
      const recorded = Effect.tap(transaction, () =>
        Effect.map(stored(readHead), ({ revision }) => Object.assign(order, { revision })),
      );
      return stage.watch(recorded, () => {});
    };
    const watched = stage.watch(effect, (exit) => Object.assign(order, { exit }));
    running.tasks.push(order);
    return run(Effect.forkIn(Effect.provideService(watched, Director, director), running.scope));
  }

  const run = (effect) => Effect.runPromise(Effect.provideContext(effect, base));
  const served = (effect) => Effect.provideContext(effect, running.services);
  const stored = (statements) => served(Database.use((database) => database.run(statements)));
  const query = (statements) => run(stored(statements));

  /** Waits until every fiber is held or finished, and collects the list that is published. */
  async function settle() {
    const { revision, published } = await query(readHead);
    const failure = () => running.tasks.find(({ exit }) => exit && Exit.isFailure(exit));
    const atRest = () =>
      (layered || stage.isHeld("precompute")) &&
      running.tasks.every((task) => task.exit || task.revision > published.revision) &&
      (published.revision === revision || ["build", "sign", "publish"].some(stage.isHeld));
    await stage.until(() => failure() || atRest());
    if (failure()) await run(failure().exit);

    if (lists.has(published.sequence)) return;
    const file = concat(...(await run(Stream.runCollect(running.authority.list))));
    const list = must(decodeList(nodeCrypto, await query(readTrust), file));
    const { tokens } = (await run(running.authority.status)).list;
    lists.set(published.sequence, { ...list, file, tokens, revision: published.revision });
  }

  const inCurrent = (seed: Uint8Array): boolean =>
    seedsOf([...lists.values()].at(-1).header).some((named) => equal(named, seed));

  /** Starts the CA as `lara ca serve` does: with a standby list unless they are layered, and finishing any order on record. */
  async function start() {
    const scope = Scope.makeUnsafe();
    const services = await run(Layer.buildWithScope(servicesOf(dir, { threads: 0 }), scope));
    const database = Context.get(services, Database);
    const minter = deviation.minter(Context.get(services, Minter));
    const stepped = services.pipe(
      Context.add(Director, background),
      Context.add(Database, {
        ...database,
        transaction: (statements) =>
          Director.use((direct) => direct(statements, database.transaction(statements))),
      }),
      Context.add(Minter, {
        mint(order) {
          const fresh = !seeds.has(toHex(order.seed));
          seeds.add(toHex(order.seed));
          const planted = layered && fresh ? planting(plant(seeds.size, order.seed)) : Stream.empty;
          return Stream.concat(minter.mint(order), planted);
        },
      }),
      Context.add(
        LayerPolicy,
        policyOf(() => stacks, inCurrent),
      ),
    );
    const keyFiles = {
      keepRoot: (root) => keepRoot(paths.secretKey, root),
      writePublic: writePublicKey(paths.publicKey),
    };
    const authority = await run(
      makeAuthority(keyFiles, layered ? 0 : 1).pipe(Effect.provideContext(stepped), Scope.provide(scope)),
    );
    running = { scope, services: stepped, authority: deviation.authority(authority), tasks: [] };
    await carryOut({ revision: (await query(readHead)).revision }, authority.settle);
    await settle();
  }

  /** Lets a held fiber run to its next stop. */
  async function advance(label: string) {
    const before = stage.changes();
    stage.release(label);
    await stage.until(() => stage.changes() > before);
    await settle();
  }

  const stop = () => run(Scope.close(running.scope, Exit.void));

  await run(createDirectory(dir, { encoder, rate: RATE }));
  await start();
  seeds.add(toHex(lists.get(1).header.seed));

  return {
    /** Every list that was published, by its number. */
    lists,
    trust: await query(readTrust),
    stop,
    isHeld: stage.isHeld,
    run,
    advance,
    clients: async (names: string[]) => [...(await query(readClients(names))).values()],
    /** The service, for whatever builds no list. */
    service: () => running.authority,

    /** Gives an order. It is "invalid" if it is refused before it is recorded. */
    async order(give) {
      const order: Task = {};
      await carryOut(order, give(running.authority));
      await stage.until(() => order.revision || order.exit);
      if (!order.revision) {
        running.tasks.pop();
        return Cause.squash(order.exit.cause)._tag === "BadInput"
          ? "invalid"
          : Cause.pretty(order.exit.cause);
      }
      orders.push(order);
      await settle();
    },

    /** Has a job make its draft. With `onBase`, a list's is the top of a stack. */
    async draft(job: string, onBase: boolean) {
      if (job === "list") stacks = onBase;
      if (job === "merge") running.merging = await run(served(draftMerge));
      else await advance(job === "list" ? "build" : "precompute");
    },

    seal: () =>
      run(
        served(merge(running.merging)).pipe(
          Effect.catchTag("Superseded", () => Effect.succeed("superseded")),
        ),
      ),

    async crash() {
      await stop();
      await start();
    },

    /** The number that the model gives a seed. */
    numberOf: (seed: Uint8Array): number => [...seeds].indexOf(toHex(seed)) + 1,

    async observe() {
      const { epoch, unconfirmed, revision, signed } = await query(readHead);
      const { keys } = must(parseTrust(nodeCrypto, readFileSync(paths.publicKey, "utf8")));
      return {
        ...{ epoch, unconfirmed, revision },
        keyEpochs: keys.map(({ fromEpoch }) => fromEpoch),
        signed: signed.sequence,
        seedsDrawn: seeds.size,
        standby: (await run(running.authority.status)).standby,
        building: stage.isHeld("sign") ? "Built" : stage.isHeld("publish") ? "Signed" : "Idle",
        orders: orders.map(({ revision, exit }, i) => ({
          number: i + 1,
          revision,
          state: !exit ? "awaiting" : Exit.isSuccess(exit) ? "acknowledged" : "lost",
          list: (exit?.value?.list ?? exit?.value)?.sequence ?? 0,
        })),
      };
    },
  };
}
