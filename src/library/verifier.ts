/**
 * The verifier, as middleware or around a Fetch-API handler.
 *
 * @example
 * ```ts
 * import { createServer } from "node:http";
 * import { startVerifier } from "lara-auth/verifier";
 *
 * const origin = "http://127.0.0.1:8400";
 * const verifier = await startVerifier({ caKey: "ca/ca.pub", list: "current.list", origin });
 * createServer((request, response) =>
 *   verifier.middleware(request, response, () => response.end(request.lara?.pseudonym)),
 * ).listen(8400, "127.0.0.1");
 * ```
 *
 * @module lara-auth/verifier
 */
import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { BadInput, Unavailable } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { nodeCrypto } from "../crypto/node.ts";
import { nodeTransport } from "../http/client/node-transport.ts";
import { Transport } from "../http/client/transport.ts";
import { parseOrigin, parseSecureUrl } from "../http/url.ts";
import { followCa } from "../http/verifier/follow-ca.ts";
import { type Gate, type GateOptions, makeGate } from "../http/verifier/gate.ts";
import {
  type Admission,
  fetchHandler,
  type Middleware,
  nodeMiddleware,
} from "../http/verifier/middleware.ts";
import { parseOrigins } from "../http/verifier/origins.ts";
import type { Contact } from "../verifier/contact.ts";
import { followFile } from "../verifier/follow-file.ts";
import { memoryNonces } from "../verifier/nonces.ts";
import { sharedNonces } from "../verifier/shared-nonces.ts";
import { stateOf } from "../verifier/state-file.ts";
import { readTrustFile } from "../verifier/trust-file.ts";
import { type InstallError, type ListPolicy, makeVerifier } from "../verifier/verifier.ts";
import { WatermarkStore } from "../verifier/watermark.ts";
import { acquire, type Logging, runAbortable } from "./scoped.ts";

export type { Admit, Gate, GateOptions, Incoming, Reply } from "../http/verifier/gate.ts";
export type { Admission, Middleware } from "../http/verifier/middleware.ts";
export type { Contact } from "../verifier/contact.ts";
export type { InstallError, ListPolicy } from "../verifier/verifier.ts";
export * from "./errors.ts";
export type { Log, Logging } from "./scoped.ts";

/** How to run a verifier. Give it `list` or `ca`. */
export interface VerifierOptions extends GateOptions, ListPolicy, Logging {
  /** The path of the CA's `ca.pub`. It is read again for each list. */
  readonly caKey: string;
  /** A list file to follow. */
  readonly list?: string | undefined;
  /** The URL of a running CA to follow. */
  readonly ca?: string | undefined;
  /** Follow a CA on another host over plain HTTP. Lists cannot be forged on the way, but can be held back. */
  readonly insecureHttp?: boolean | undefined;
  /** PEM certificates to trust for the CA's TLS, in place of the system's. */
  readonly tlsCa?: string | undefined;
  /**
   * The file that remembers the newest list, so that a restart cannot roll back. By default it lies
   * beside `list`, or for `ca`, in the user's state directory.
   */
  readonly state?: string | undefined;
  /**
   * The URL of a PostgreSQL database through which replicas of one origin share their nonces. It is a
   * secret. Without it, nonces are this process's own. It needs the package `@effect/sql-pg`.
   */
  readonly databaseUrl?: string | undefined;
}

/** The list that a verifier enforces. */
export interface ListInForce {
  /** Its number. */
  readonly sequence: number;
  /** Its epoch. */
  readonly epoch: number;
}

/** A running verifier. */
export interface Guard {
  /** Mount it at the root, before what it protects. An admitted request has `request.lara.pseudonym`. */
  readonly middleware: Middleware;
  /** Wraps a Fetch-API handler, which then sees only admitted requests. */
  protect(
    application: (request: Request, admission: Admission) => Response | Promise<Response>,
  ): (request: Request) => Promise<Response>;
  /** The decision itself, for any other server. */
  readonly gate: Gate;
  /** The list in force, if there is one yet. No older one is honoured. */
  list(): ListInForce | undefined;
  /**
   * Waits until the list in force has the number `sequence` or a higher one, as after `ca.revoke`. It
   * rejects if the signal aborts or the verifier stops first.
   */
  waitForList(
    sequence: number,
    options?: { readonly signal?: AbortSignal | undefined },
  ): Promise<ListInForce>;
  /** Whether it is getting its lists. */
  contact(): Contact;
}

/**
 * Runs a verifier for as long as the scope lasts.
 *
 * @example
 * ```ts
 * import { Effect } from "effect";
 * import { scopedVerifier } from "lara-auth/verifier";
 *
 * const options = { caKey: "ca/ca.pub", list: "current.list", origin: "https://service.example" };
 * const inForce = Effect.map(scopedVerifier(options), (verifier) => verifier.list());
 * console.log(await Effect.runPromise(Effect.scoped(inForce))); // → { sequence: 1, epoch: 1 }
 * ```
 */
export const scopedVerifier = (options: VerifierOptions): Effect.Effect<Guard, InstallError, Scope.Scope> =>
  Effect.gen(function* () {
    const { caKey, list, ca, databaseUrl, filterBudget } = options;
    if ((list === undefined) === (ca === undefined)) {
      return yield* new BadInput({
        message: "a verifier follows either a list file (`list`) or a CA (`ca`)",
      });
    }
    if (!((filterBudget ?? 1) > 0))
      return yield* new BadInput({ message: "`filterBudget` is a number above 0" });
    const origins = yield* parseOrigins(options.origin);
    const allowOrigins = yield* Effect.forEach(options.allowOrigins ?? [], parseOrigin);
    const nonces = yield* Layer.build(databaseUrl === undefined ? memoryNonces() : sharedNonces(databaseUrl));

    const trust = Effect.provideService(readTrustFile(caKey), Crypto, nodeCrypto);
    const watermark = yield* stateOf(options, trust);

    const verifier = yield* makeVerifier(trust, { ...options, replica: databaseUrl !== undefined }).pipe(
      Effect.provideContext(nonces),
      Effect.provideService(WatermarkStore, watermark),
    );
    const contact =
      ca === undefined
        ? yield* followFile(verifier, list as string, caKey)
        : yield* followCa(verifier, yield* parseSecureUrl(ca, options.insecureHttp));

    const stopped = yield* Deferred.make<never, Unavailable>();
    yield* Effect.addFinalizer(() =>
      Deferred.fail(stopped, new Unavailable({ message: "the verifier has stopped" })),
    );
    const enforcing = Effect.fnUntraced(function* (wanted: number) {
      if (!Number.isInteger(wanted))
        return yield* new BadInput({ message: "a list's number is a whole number" });
      const reached = verifier.enforces((header) => header.sequence >= wanted);
      const { sequence, epoch } = yield* Effect.raceFirst(reached, Deferred.await(stopped));
      return { sequence, epoch };
    });

    const gate = makeGate(verifier, { origin: origins, allowOrigins, filterBudget });
    return {
      gate,
      contact,
      middleware: nodeMiddleware(gate),
      protect: (application) => fetchHandler(gate, application),
      waitForList: (sequence, { signal } = {}) => runAbortable(enforcing(sequence), signal),
      list() {
        const header = Effect.runSync(verifier.current);
        return header && { sequence: header.sequence, epoch: header.epoch };
      },
    } satisfies Guard;
  }).pipe(
    Effect.provideService(Crypto, nodeCrypto),
    Effect.provideService(Transport, nodeTransport({ ca: options.tlsCa })),
  );

/** A verifier that runs until it is closed. */
export interface RunningVerifier extends Guard {
  /** Stops following lists, and closes its connections to PostgreSQL. */
  close(): Promise<void>;
}

/**
 * Starts a verifier.
 *
 * @example
 * ```ts
 * import { startVerifier } from "lara-auth/verifier";
 *
 * const verifier = await startVerifier({
 *   caKey: "ca/ca.pub",
 *   ca: "http://127.0.0.1:7400",
 *   origin: "https://service.example",
 *   state: "verifier.state",
 * });
 * const handler = verifier.protect((_request, { pseudonym }) => new Response(pseudonym));
 * console.log((await handler(new Request("https://service.example/"))).status); // → 401
 * await verifier.close();
 * ```
 */
export async function startVerifier(options: VerifierOptions): Promise<RunningVerifier> {
  const { value, close } = await acquire(scopedVerifier(options), options);
  return { ...value, close };
}
