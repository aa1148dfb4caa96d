// The real services, wired together in one process: a CA's directory, verifiers and file wallets.
// Each party has a clock of its own, and pauses wherever a scheduler may want to switch to another.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as Clock from "effect/Clock";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { type Authority, makeAuthority } from "../../../src/authority/authority.ts";
import { createDirectory } from "../../../src/authority/creation.ts";
import { pathsOf, servicesOf } from "../../../src/authority/directory.ts";
import { keepRoot, writePublicKey } from "../../../src/authority/keyring.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { concat } from "../../../src/base/bytes.ts";
import { authenticate, type Link } from "../../../src/client/authenticate.ts";
import { enrol, renew } from "../../../src/client/enrolment.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import type { EncoderName } from "../../../src/list/encoder.ts";
import { decodeList } from "../../../src/list/list.ts";
import { memoryNonces, Nonces } from "../../../src/verifier/nonces.ts";
import { makeVerifier, type Verifier } from "../../../src/verifier/verifier.ts";
import { fileWatermark, WatermarkStore } from "../../../src/verifier/watermark.ts";
import { must } from "../../support/fixture.ts";
import { seededBytes } from "../../support/random.ts";
import { linkTo, requestTo } from "./link.ts";
import { pause } from "./race.ts";

/** At this rate no run meets a false positive, and two strikes are a verdict. */
const RATE = 1e-12;

export interface Setting {
  readonly encoder: EncoderName;
  readonly standby: number;
  /** What each party's clock shows, in milliseconds. It stands still until it is set. */
  readonly clocks?: Readonly<Record<string, number>>;
}

/** Stand-ins for the stores, with which a control breaks one promise. */
export interface Faults {
  wallet?(real: WalletStore): WalletStore;
  nonces?(real: Nonces): Nonces;
  watermark?(real: WatermarkStore): WatermarkStore;
  verifier?(real: Verifier): Verifier;
  authority?(real: Authority): Authority;
}

/** The name of a failure: its class if it has one, or else its tag. */
const nameOf = (error): string => error.reason ?? error._tag;

/** "ok", or the name of an effect's failure. */
export const outcome = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.match(effect, { onSuccess: () => "ok", onFailure: nameOf });

const openStage = Effect.fnUntraced(function* (setting: Setting, faults: Faults) {
  const home = yield* Effect.acquireRelease(
    Effect.sync(() => mkdtempSync(join(tmpdir(), "lara-test-"))),
    (path) => Effect.sync(() => rmSync(path, { recursive: true, force: true })),
  );
  const dir = join(home, "ca");
  const paths = pathsOf(dir);
  const scope = yield* Effect.scope;
  const realClock = yield* Clock.Clock;
  const clocks: Record<string, number> = { ...setting.clocks };
  const entropy = seededBytes("stage");

  /** Runs an effect as a party. Only the time of day is the party's own: a sleep is as long as ever. */
  const as = (party: string) => {
    const millis = () => clocks[party] ?? 0;
    const nanos = () => BigInt(millis()) * 1_000_000n;
    const clock: Clock.Clock = Object.assign(Object.create(realClock), {
      currentTimeMillisUnsafe: millis,
      currentTimeMillis: Effect.sync(millis),
      currentTimeNanosUnsafe: nanos,
      currentTimeNanos: Effect.sync(nanos),
    });
    const services = Context.make(Crypto, nodeCrypto).pipe(
      Context.add(Clock.Clock, clock),
      Context.add(Entropy, entropy),
    );
    return <A, E>(effect: Effect.Effect<A, E, Crypto>) => Effect.provideContext(effect, services);
  };

  const trust = () => must(parseTrust(nodeCrypto, readFileSync(paths.publicKey, "utf8")));

  /** A process of the CA. It pauses before each transaction. */
  const startCa = Effect.fnUntraced(function* (party: string) {
    const own = yield* Scope.fork(scope);
    const real = yield* Effect.gen(function* () {
      const services = yield* Layer.build(servicesOf(dir, { threads: 0 }));
      const database = Context.get(services, Database);
      const transaction: Database["transaction"] = (statements) =>
        Effect.andThen(pause("transaction"), database.transaction(statements));
      const files = {
        keepRoot: (root) => keepRoot(paths.secretKey, root),
        writePublic: writePublicKey(paths.publicKey),
      };
      const paused = Context.add(services, Database, { ...database, transaction });
      return yield* Effect.provideContext(makeAuthority(files, setting.standby), paused);
    }).pipe(Scope.provide(own), as(party));
    const ca = faults.authority?.(real) ?? real;
    const does = <A, E>(act: (ca: Authority) => Effect.Effect<A, E>) => as(party)(act(ca));

    return {
      does,
      stop: Scope.close(own, Exit.void),
      /** The current list, as a file and verified. */
      list: Effect.map(
        does(({ list }) => Stream.runCollect(list)),
        (chunks) => {
          const file = concat(...chunks);
          return { file, ...must(decodeList(nodeCrypto, trust(), file)) };
        },
      ),
      /** Waits until every standby list is built. Under `layered` there is one top layer at most. */
      warm: Effect.gen(function* () {
        const wanted = setting.encoder === "layered" ? Math.min(1, setting.standby) : setting.standby;
        while ((yield* ca.status).standby < wanted) yield* Effect.sleep("2 millis");
      }),
    };
  });

  /** A process of a verifier. A later one of the same name finds its watermark, and nothing else. */
  const startVerifier = Effect.fnUntraced(function* (name: string, grace = 0) {
    const memory = Context.get(yield* as(name)(Effect.scoped(Layer.build(memoryNonces(1024)))), Nonces);
    const nonces = faults.nonces?.(memory) ?? memory;
    const watermark = fileWatermark(join(home, `${name}.state`));
    const real = yield* makeVerifier(Effect.sync(trust), { grace }).pipe(
      Effect.provideService(Nonces, {
        issue: nonces.issue,
        redeem: (nonce) =>
          Effect.andThen(pause("redeem"), Effect.tap(nonces.redeem(nonce), pause("redeemed"))),
      }),
      Effect.provideService(WatermarkStore, faults.watermark?.(watermark) ?? watermark),
      as(name),
    );
    const verifier = faults.verifier?.(real) ?? real;
    const request = requestTo(name);
    return {
      request,
      current: verifier.current,
      challenge: as(name)(verifier.challenge),
      audit: (listId: Uint8Array, query: Uint8Array) => as(name)(verifier.audit(listId, query)),
      admit: (presentation: Uint8Array) => as(name)(verifier.admit(presentation, request)),
      install: (file: Uint8Array) => as(name)(verifier.install(Stream.succeed(file))),
    };
  });

  /** A process of a client. It shares nothing with another but the wallet's file. */
  function client(name: string) {
    const file = fileWallet(nodeCrypto, join(home, `${name}.wallet`));
    const real: WalletStore = {
      ...file,
      update: (change) => Effect.andThen(pause("wallet"), file.update(change)),
    };
    const store = faults.wallet?.(real) ?? real;
    const run = <A, E>(effect: Effect.Effect<A, E, Crypto | WalletStore>) =>
      as(name)(Effect.provideService(effect, WalletStore, store));
    const courier = (ca: Ca) => (application: Uint8Array, limit: number) =>
      ca.does(({ grant }) => grant(application, limit));

    return {
      wallet: run(readWallet),
      enrol: (ca: Ca, pseudonyms: number) =>
        Effect.flatMap(
          ca.does(({ invite }) => invite([{ name, pseudonyms }])),
          ([invitation]) => run(enrol(courier(ca), invitation)),
        ),
      renew: (ca: Ca, pseudonyms: number) => run(renew(courier(ca), { pseudonyms })),
      /** Succeeds with the pseudonym that the verifier recorded. */
      authenticate: (verifier: Post, tamper?: (link: Link<string>) => Link<string>) =>
        run(authenticate(verifier.request, tamper?.(linkTo(verifier)) ?? linkTo(verifier))),
    };
  }

  type Ca = Effect.Success<ReturnType<typeof startCa>>;
  type Post = Effect.Success<ReturnType<typeof startVerifier>>;

  yield* as("ca")(createDirectory(dir, { encoder: setting.encoder, rate: RATE }));
  return { clocks, startCa, startVerifier, client };
});

export type Stage = Effect.Success<ReturnType<typeof openStage>>;
export type Ca = Effect.Success<ReturnType<Stage["startCa"]>>;
export type Post = Effect.Success<ReturnType<Stage["startVerifier"]>>;

/** Runs `play` with a new CA's directory, then stops every party and removes their files. */
export const onStage = <A>(
  setting: Setting,
  faults: Faults,
  play: (stage: Stage) => Promise<A>,
): Promise<A> =>
  Effect.runPromise(
    Effect.scoped(Effect.flatMap(openStage(setting, faults), (stage) => Effect.promise(() => play(stage)))),
  );
