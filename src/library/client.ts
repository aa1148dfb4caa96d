/**
 * The client, on Node.
 *
 * @module lara-auth/client
 */
import { fileWallet } from "../client/file-wallet.ts";
import { nodeCrypto } from "../crypto/node.ts";
import type { FetchOptions } from "../http/fetch.ts";
import { nodeTransport } from "../http/node-transport.ts";
import { type Client, makeClient } from "./client-core.ts";

export type { AttemptError, AttemptOptions, LinkError } from "../client/authenticate.ts";
export type { EnrolmentError, WalletStatus } from "../client/enrolment.ts";
export type { StoreError } from "../client/wallet-store.ts";
export type { FetchOptions } from "../http/fetch.ts";
export type { Client, EffectClient } from "./client-core.ts";
export * from "./errors.ts";

/** How to make a client. */
export interface ClientOptions extends FetchOptions {
  /** The wallet's file. Any number of clients and processes may share it, but never copy it. */
  readonly wallet: string;
  /** PEM certificates to trust for TLS, in place of the system's. */
  readonly tlsCa?: string | undefined;
}

/** A client. It holds nothing open, so there is nothing to close. */
export const createClient = (options: ClientOptions): Client =>
  makeClient(
    nodeCrypto,
    fileWallet(nodeCrypto, options.wallet),
    nodeTransport({ ca: options.tlsCa }),
    options,
  );
