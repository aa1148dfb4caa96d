// The registrar, for code that uses Promises.
import * as Effect from "effect/Effect";
import { Crypto } from "../crypto/crypto.ts";
import { nodeCrypto } from "../crypto/node.ts";
import { type Membership, makeRegistrar } from "../registrar/registrar.ts";
import { createStore, openStore } from "../registrar/store.ts";
import { inviteAddressed } from "./addressing.ts";
import { type OpenCa, type RemoteCa, scopedAuthority } from "./authority.ts";
import { acquire, logged } from "./scoped.ts";

export type { Membership } from "../registrar/registrar.ts";

/** A registrar's directory, and the CA that it speaks to with a registrar's token. */
export interface RegistrarOptions extends RemoteCa {
  /** The registrar's directory. */
  readonly dir: string;
}

/** An open registrar. It takes a CA's orders about members by name, and gives the CA only handles. */
export interface OpenRegistrar
  extends Pick<OpenCa, "inviteAll" | "confirmInvitations" | "withdraw" | "revokeAll" | "clients"> {
  /** The name behind a handle that the CA's operator traced. */
  identify(handle: string): Promise<string>;
  /** What the CA calls a member. */
  handleOf(name: string): Promise<string>;
  /** The same registrar, as Effects. */
  readonly effect: Membership;
  /** Closes its store. */
  close(): Promise<void>;
}

const onNode = Effect.provideService(Crypto, nodeCrypto);

/**
 * Creates a registrar's directory. Its names are in SQLite there, or in the PostgreSQL database given.
 * {@link openRegistrar} has an example.
 */
export const createRegistrar = (options: {
  /** The directory. */
  readonly dir: string;
  /** The URL of a database that is not the CA's. It is a secret, and is kept in the directory. */
  readonly databaseUrl?: string | undefined;
}): Promise<void> => Effect.runPromise(onNode(createStore(options.dir, options.databaseUrl)));

/**
 * Opens a registrar.
 *
 * @example
 * ```ts
 * import { createRegistrar, openAuthority, openRegistrar } from "lara-auth";
 *
 * // The CA's operator issues a token, and hands it to the registrar.
 * const ca = await openAuthority({ dir: "ca" });
 * const token = await ca.issueToken({ name: "office", role: "registrar" });
 * await ca.close();
 *
 * await createRegistrar({ dir: "office" });
 * const registrar = await openRegistrar({ dir: "office", url: "http://127.0.0.1:7400", token });
 * await registrar.inviteAll([{ name: "Ana Silva" }]);
 * console.log(await registrar.identify(await registrar.handleOf("Ana Silva"))); // → Ana Silva
 * await registrar.close();
 * ```
 */
export async function openRegistrar({ dir, ...remote }: RegistrarOptions): Promise<OpenRegistrar> {
  const opened = Effect.all([openStore(dir), scopedAuthority(remote)]);
  const { value, close } = await acquire(opened, remote);
  const [store, ca] = value;
  const registrar = makeRegistrar(store, ca);
  const run = <A, E>(effect: Effect.Effect<A, E, Crypto>): Promise<A> =>
    Effect.runPromise(logged(onNode(effect), remote));
  return {
    effect: registrar,
    close,
    inviteAll: (invitees, options) => run(inviteAddressed(registrar, invitees, options)),
    confirmInvitations: (names) => run(registrar.confirmInvitations(names)),
    withdraw: (names, options) => run(registrar.withdraw(names, options)),
    revokeAll: (targets, options) => run(registrar.revokeAll(targets, options)),
    clients: (query) => run(registrar.clients(query)),
    identify: (handle) => run(store.identify(handle)),
    handleOf: (name) => run(store.lookUp(name)),
  };
}
