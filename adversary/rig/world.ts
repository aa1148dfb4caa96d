// The product, deployed in a temporary directory and on loopback ports, through its library entry points.
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { concat } from "../../src/base/bytes.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { parseTrust, type Trust } from "../../src/crypto/trust.ts";
import { acknowledge } from "../../src/http/verifier/gateway.ts";
import {
  type AuthorityOptions,
  createAuthority,
  type OpenCa,
  type SettingsInput,
} from "../../src/library/authority.ts";
import { type Client, type ClientOptions, createClient } from "../../src/library/client.ts";
import { acquire } from "../../src/library/scoped.ts";
import { type Guard, scopedVerifier } from "../../src/library/verifier.ts";
import { ENCODERS, type EncoderName } from "../../src/list/encoder.ts";
import { decodeList, type VerifiedList } from "../../src/list/list.ts";
import { writeWhole } from "../../src/platform/files.ts";

/** A published list, as anyone can fetch it. */
export type Published = VerifiedList & { readonly file: Uint8Array };

/** An enrolled client. */
export interface Member extends Client {
  readonly name: string;
  /** Its wallet's file. */
  readonly wallet: string;
}

/** An honest verifier. */
export interface Honest {
  readonly url: string;
  /** Replaces its list file, and resolves when it has installed or refused the new one. */
  offer(file: Uint8Array): Promise<void>;
  /** Stops it and starts it again. A verifier that will not start admits nobody. */
  restart(): Promise<void>;
}

/** How a world's CA is set up. */
export type Setup = SettingsInput & AuthorityOptions;

/** Waits until `ready` holds. The bound is there to end a hang, and measures nothing. */
export async function until(what: string, ready: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadline = Date.now() + 120_000; !(await ready()); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
  }
}

/** A CA, and whatever is started around it. */
export class World {
  readonly home: string;
  readonly trust: Trust;
  readonly #unsafe: boolean | undefined;
  readonly #closers: Array<() => unknown> = [];
  #files = 0;
  /** Replace it to go on with a restored CA. */
  ca: OpenCa;

  private constructor(home: string, ca: OpenCa, trust: Trust, unsafe: boolean | undefined) {
    this.home = home;
    this.ca = ca;
    this.trust = trust;
    this.#unsafe = unsafe;
  }

  /** A new world. Its rate is so low by default that no attack meets a false positive by chance. */
  static async create(setup: Setup = {}): Promise<World> {
    const home = await mkdtemp(join(tmpdir(), "lara-attack-"));
    const ca = await createAuthority({ dir: join(home, "ca"), threads: 0, rate: 1e-12, ...setup });
    const trust = Result.getOrThrow(
      parseTrust(nodeCrypto, await readFile(join(home, "ca", "ca.pub"), "utf8")),
    );
    return new World(home, ca, trust, setup.unsafe);
  }

  /** A path that nothing has used. */
  path(): string {
    return join(this.home, `file-${this.#files++}`);
  }

  async enrol(name: string, pseudonyms = 8, options: Partial<ClientOptions> = {}): Promise<Member> {
    const wallet = this.path();
    await this.ca.enrol({ name, pseudonyms, wallet });
    // A loaded machine must not look like a verifier that stalls.
    return { ...createClient({ wallet, unsafe: this.#unsafe, stepTimeout: 120, ...options }), name, wallet };
  }

  /** The CA's current list. */
  async list(): Promise<Published> {
    const file = concat(...(await Effect.runPromise(Stream.runCollect(this.ca.effect.list))));
    return { ...Result.getOrThrow(decodeList(nodeCrypto, this.trust, file)), file };
  }

  /** Publishes a list with the same revocations and a new seed. */
  async republish(): Promise<Published> {
    await this.ca.publish();
    return this.list();
  }

  /** Revokes clients, and returns the list that does so. */
  async revoke(...members: readonly Member[]): Promise<Published> {
    await this.ca.revoke(...members.map(({ name }) => name));
    return this.list();
  }

  /** Starts an HTTP server on a free loopback port, and returns its origin. */
  async serve(handler: RequestListener): Promise<string> {
    const server = createServer({ keepAliveTimeout: 0 }, handler);
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
    this.#closers.push(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** Starts the product's verifier on a list, in front of `application`. */
  async verifier(first: Published, application: RequestListener = acknowledge): Promise<Honest> {
    const list = this.path();
    const write = (file: Uint8Array): Promise<void> => Effect.runPromise(writeWhole(list, [file]));
    let running: { readonly value: Guard; close(): Promise<void> } | undefined;
    const url = await this.serve((request, response) =>
      running
        ? running.value.middleware(request, response, () => application(request, response))
        : response.writeHead(503).end(),
    );

    // It logs a line for each list that it installs or refuses.
    let lines = 0;
    const options = { caKey: join(this.home, "ca", "ca.pub"), list, origin: url, unsafe: this.#unsafe };
    const scoped = Effect.provide(scopedVerifier(options), Logger.layer([Logger.make(() => lines++)]));
    await write(first.file);
    running = await acquire(scoped);
    this.#closers.push(() => running?.close());

    return {
      url,
      async offer(file) {
        const before = lines;
        await write(file);
        await until("the verifier has read its list file", () => lines > before);
      },
      async restart() {
        await running?.close();
        running = await acquire(scoped).catch(() => undefined);
      },
    };
  }

  async close(): Promise<void> {
    for (const close of this.#closers) await close();
    await this.ca.close();
    await rm(this.home, { recursive: true, force: true });
  }
}

/** Runs `play` in a world of its own. */
export async function inWorld<A>(setup: Setup, play: (world: World) => Promise<A>): Promise<A> {
  const world = await World.create(setup);
  return play(world).finally(() => world.close());
}

/** Runs `play` in one world for each encoder. */
export async function underEachEncoder<A>(
  play: (world: World, encoder: EncoderName) => Promise<A>,
  setup: (encoder: EncoderName) => Setup = () => ({}),
): Promise<A[]> {
  const results: A[] = [];
  for (const encoder of ENCODERS) {
    results.push(await inWorld({ encoder, ...setup(encoder) }, (world) => play(world, encoder)));
  }
  return results;
}
