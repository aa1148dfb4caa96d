// The real CA on a real SQLite directory, held before each transaction that the model takes as a step.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { type Authority, makeAuthority } from "../../../src/authority/authority.ts";
import { Minter } from "../../../src/authority/building/minter.ts";
import { createDirectory, servicesOf } from "../../../src/authority/directory.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { readClients, readHead, readRoll, readTrust } from "../../../src/authority/storage/registry.ts";
import { concat, equal, toHex, uint } from "../../../src/base/bytes.ts";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { streams } from "../../../src/crypto/labels.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { RANGES } from "../../../src/list/encoder.ts";
import { decodeList } from "../../../src/list/list.ts";
import { must } from "../../support/fixture.ts";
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

export async function steppedAuthority({ dir, encoder, random, deviation }) {
  const stage = makeStage();
  const draws: Uint8Array[] = [];
  const seeds = new Set<string>();
  const orders = [];
  const lists = new Map();
  let falsePositives = (_seed: Uint8Array): Uint8Array[] => [];
  let running: { scope: Scope.Closeable; database: Database; authority: Authority; tasks: Task[] };

  // A false positive is planted as a padding entry. A list draws its seed just before its padding's key.
  const crypto = {
    ...nodeCrypto,
    keystream(key, nonce, block, length) {
      if (!equal(nonce, streams.padding)) return nodeCrypto.keystream(key, nonce, block, length);
      if (block === 0) return concat(uint(4, 0), uint(4, PADDING));
      const entries = nodeCrypto.keystream(key, nonce, block, length);
      entries.set(concat(...falsePositives(draws.at(-2))));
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
      last = statements === readRoll ? "build" : ({ build: "sign", sign: "publish" }[last] ?? "other");
      if (last !== "other") return held(last, transaction);
      if (order.revision) return transaction;
      return stage.watch(transaction, (exit) => Object.assign(order, { revision: exit.value }));
    };
    const watched = stage.watch(effect, (exit) => Object.assign(order, { exit }));
    running.tasks.push(order);
    return run(Effect.forkIn(Effect.provideService(watched, Director, director), running.scope));
  }

  const run = (effect) => Effect.runPromise(Effect.provideContext(effect, base));
  const query = (statements) =>
    run(Effect.provideService(running.database.run(statements), Database, running.database));

  /** Waits until every fiber is held or finished, and collects the list that is published. */
  async function settle() {
    const { revision, published } = await query(readHead);
    const failure = () => running.tasks.find(({ exit }) => exit && Exit.isFailure(exit));
    const atRest = () =>
      stage.isHeld("precompute") &&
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

  /** Starts the CA as `lara ca serve` does: with a standby list, and finishing any order on record. */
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
          seeds.add(toHex(order.seed));
          return minter.mint(order);
        },
      }),
    );
    const keyFiles = { addRoot: Effect.die("no rotation"), writePublic: () => Effect.die("no rotation") };
    const authority = await run(
      makeAuthority(keyFiles, 1).pipe(Effect.provideContext(stepped), Scope.provide(scope)),
    );
    running = { scope, database, authority, tasks: [] };
    await carryOut({ revision: (await query(readHead)).revision }, authority.settle);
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
    seedsDrawn: () => seeds.size,
    /** The service, for whatever builds no list. */
    service: () => running.authority,

    async order(give) {
      const order = {};
      orders.push(order);
      await carryOut(order, give(running.authority));
      await stage.until(() => order.revision || order.exit);
      await settle();
    },

    /** Lets a held fiber run to its next stop. `plant` gives the false positives for a seed, if one is drawn. */
    async advance(label: string, plant = falsePositives) {
      falsePositives = plant;
      const before = stage.changes();
      stage.release(label);
      await stage.until(() => stage.changes() > before);
      await settle();
    },

    async crash() {
      await stop();
      await start();
    },

    /** The number that the model gives a seed. */
    numberOf: (seed: Uint8Array): number => [...seeds].indexOf(toHex(seed)) + 1,

    async observe(names: string[]) {
      const { epoch, revision, signed } = await query(readHead);
      const clients = [...(await query(readClients(names))).values()];
      return {
        epoch,
        revision,
        signed: signed.sequence,
        seedsDrawn: seeds.size,
        standby: (await run(running.authority.status)).standby,
        building: stage.isHeld("sign") ? "Built" : stage.isHeld("publish") ? "Signed" : "Idle",
        revokedIn: Object.fromEntries(
          clients.flatMap((c) => (c._tag === "Revoked" ? [[c.name, c.revision]] : [])),
        ),
        issued: Object.fromEntries(
          clients.flatMap(({ name, issued }) =>
            issued.map(({ epoch, count }) => [`${name}/${epoch}`, count]),
          ),
        ),
        orders: orders.map(({ revision, exit }) => ({
          revision,
          state: !exit ? "awaiting" : Exit.isSuccess(exit) ? "acknowledged" : "lost",
          list: exit?.value?.sequence ?? 0,
        })),
      };
    },
  };
}
