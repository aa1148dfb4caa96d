/**
 * The client, in a browser or a web worker. It imports nothing of Node.
 *
 * @example
 * A page at the end of an invitation link, whose own server passes `/ca/grant` on to the CA:
 * ```js
 * import { createClient } from "lara-auth/browser";
 *
 * const client = createClient({ wallet: "reports" });
 * await client.enroll("/ca", location.hash.slice(1));
 * const response = await client.fetch("https://service.example/reports", { method: "POST", body: "Hello" });
 * console.log(response.status); // → 200
 * ```
 *
 * @module lara-auth/browser
 */
import { indexedDbWallet } from "../client/indexeddb-wallet.ts";
import { cryptoOf } from "../crypto/crypto.ts";
import { noble } from "../crypto/noble.ts";
import type { FetchOptions } from "../http/client/fetch.ts";
import { fetchTransport } from "../http/client/fetch-transport.ts";
import { type Client, makeClient } from "./client-core.ts";

export * from "./client-types.ts";

/** How to make a client in a browser. */
export interface BrowserClientOptions extends FetchOptions {
  /** The name of the wallet's IndexedDB database. Every tab of the origin may share it. Default "lara". */
  readonly wallet?: string | undefined;
}

/** Resolves a relative URL as the page's own `fetch` would. What is no URL at all is refused later. */
function locate(url: string): string {
  const base = globalThis.document?.baseURI ?? globalThis.location?.href;
  return URL.canParse(url, base) ? new URL(url, base).href : url;
}

/**
 * A client. It holds nothing open, so there is nothing to close.
 *
 * @example
 * On a later visit, the wallet is there already:
 * ```js
 * import { createClient } from "lara-auth/browser";
 *
 * console.log((await createClient({ wallet: "reports" }).status()).remaining); // → 999
 * ```
 */
export function createClient(options: BrowserClientOptions = {}): Client {
  const crypto = cryptoOf(noble);
  const wallet = indexedDbWallet(crypto, options.wallet ?? "lara");
  return makeClient(crypto, wallet, fetchTransport, options, locate);
}
