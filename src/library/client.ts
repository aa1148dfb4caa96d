/**
 * The client, on Node.
 *
 * @example
 * ```ts
 * import { createClient } from "lara-auth/client";
 *
 * const client = createClient({ wallet: "alice.wallet" });
 * const response = await client.fetch("http://127.0.0.1:8400/reports", { method: "POST", body: "The lift is broken." });
 * console.log(response.status); // → 200
 * await response.body?.cancel();
 * ```
 *
 * @module lara-auth/client
 */
import { fileWallet } from "../client/file-wallet.ts";
import { nodeCrypto } from "../crypto/node.ts";
import type { FetchOptions } from "../http/client/fetch.ts";
import { nodeTransport } from "../http/client/node-transport.ts";
import type { ProxyOptions } from "../http/client/proxies.ts";
import { type Client, makeClient } from "./client-core.ts";

export type { ProxyOptions } from "../http/client/proxies.ts";
export * from "./client-types.ts";

/** How to make a client. */
export interface ClientOptions extends FetchOptions, ProxyOptions {
  /** The wallet's file. Any number of clients and processes may share it, but never copy it. */
  readonly wallet: string;
  /** PEM certificates to trust for TLS, in place of the system's. */
  readonly tlsCa?: string | undefined;
}

/**
 * A client. It holds nothing open, so there is nothing to close. Throws `BadInput` for a bad `proxy`.
 *
 * @example
 * ```ts
 * import { createClient } from "lara-auth/client";
 *
 * const client = createClient({ wallet: "alice.wallet" });
 * await client.renew("http://127.0.0.1:7400", 1200);
 * console.log((await client.status()).remaining); // → 1200
 * ```
 */
export const createClient = (options: ClientOptions): Client =>
  makeClient(
    nodeCrypto,
    fileWallet(nodeCrypto, options.wallet),
    nodeTransport({ ...options, ca: options.tlsCa }),
    options,
  );
