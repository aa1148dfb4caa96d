// Requests that no `fetch` would send, with real presentations.
import http, { type IncomingMessage } from "node:http";
import https, { type RequestOptions } from "node:https";
import { buffer } from "node:stream/consumers";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { toBase64Url } from "../../src/base/bytes.ts";
import { authenticate, type Link } from "../../src/client/authenticate.ts";
import { WalletStore } from "../../src/client/wallet-store.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { bytesOf, formatLara, parseLara } from "../../src/http/auth-header.ts";
import { AUDIT_PATH, CHALLENGE_PATH } from "../../src/http/routes.ts";
import type { BoundRequest } from "../../src/protocol/messages.ts";
import type { Wallet } from "../../src/protocol/wallet.ts";
import { memoryWallet } from "../bench/wallets.ts";

export type Asking = RequestOptions & { readonly body?: string | Uint8Array };

/** Sends `path` exactly as it is, by default on a connection of its own, and returns the response's head. */
export const begin = (
  url: string,
  path: string,
  { body, ...options }: Asking = {},
): Promise<IncomingMessage> =>
  new Promise((resolve, reject) =>
    (url.startsWith("https:") ? https : http)
      .request(url, { agent: false, path, ...options }, resolve)
      .on("error", reject)
      .end(body),
  );

/** The same, with the whole response. */
export async function ask(url: string, path: string, options: Asking = {}) {
  const response = await begin(url, path, options);
  const bytes = await buffer(response);
  return { status: response.statusCode, headers: response.headers, bytes, text: String(bytes) };
}

/**
 * Goes through the handshake at `url`, and returns the `Authorization` for a request. Every call starts from
 * the same wallet, which a real client never may.
 */
export function authorize(
  wallet: Wallet,
  url: string,
  request: BoundRequest,
  options: Asking = {},
): Promise<string> {
  const link: Link<string> = {
    challenge: Effect.promise(async () => {
      const { headers } = await ask(url, CHALLENGE_PATH, options);
      const parameters = Result.getOrThrow(parseLara(headers["www-authenticate"] ?? ""));
      return Result.getOrThrow(bytesOf(parameters ?? new Map(), "challenge"));
    }),
    audit: (listId, query) =>
      Effect.promise(async () => {
        const { bytes } = await ask(
          url,
          `${AUDIT_PATH}${toBase64Url(listId)}/${toBase64Url(query.bytes)}`,
          options,
        );
        return { _tag: "Answered", answer: new Uint8Array(bytes) };
      }),
    present: (presentation) =>
      Effect.succeed({ _tag: "Admitted", response: formatLara({ presentation: toBase64Url(presentation) }) }),
  };
  return authenticate(request, link).pipe(
    Effect.provideService(WalletStore, memoryWallet(wallet)),
    Effect.provideService(Crypto, nodeCrypto),
    Effect.runPromise,
  );
}
