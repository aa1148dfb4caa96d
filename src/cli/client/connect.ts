// How the client's commands reach a server.

import * as Context from "effect/Context";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import type { BadInput } from "../../base/errors.ts";
import { fileWallet } from "../../client/file-wallet.ts";
import { WalletStore } from "../../client/wallet-store.ts";
import { Crypto } from "../../crypto/crypto.ts";
import { nodeCrypto } from "../../crypto/node.ts";
import { nodeTransport } from "../../http/client/node-transport.ts";
import { routing } from "../../http/client/proxies.ts";
import { Transport } from "../../http/client/transport.ts";
import type { ClientOptions } from "../../library/client.ts";
import { makeClient } from "../../library/client-core.ts";
import { insecureHttp, optional, positive, readTlsCa, tlsCa, unsafe, wallet, whole } from "../flags.ts";

/** The flags of every command that makes a connection. */
export const connecting = {
  wallet,
  proxy: optional(
    Flag.withAlias(Flag.String("proxy"), "x"),
    "URL",
    "Connect only through this socks5h://, http:// or https:// proxy (default: curl's variables, but not for loopback)",
  ),
  tlsCa,
  insecureHttp,
  unsafe,
};

/** The flags of every command that authenticates. */
export const attempting = {
  stepTimeout: optional(
    positive("step-timeout"),
    "SECONDS",
    "Limit on each step of the handshake (default 10)",
  ),
  restarts: optional(
    whole("restarts", 0, 8),
    "N",
    "How often to start again if the list changes before the request leaves (default 2)",
  ),
};

/** The client that the flags describe, and the services that it runs on. Any `url` must have a route. */
export const connect = Effect.fnUntraced(function* (flags: ClientOptions, url?: URL) {
  const options = { ...flags, ca: yield* readTlsCa(flags.tlsCa), envProxy: true };
  const transport = yield* Effect.try({
    try() {
      if (url) routing(options)(url);
      return nodeTransport(options);
    },
    catch: (error) => error as BadInput,
  });
  const store = fileWallet(nodeCrypto, flags.wallet);
  return {
    client: makeClient(nodeCrypto, store, transport, flags).effect,
    services: Context.make(Crypto, nodeCrypto).pipe(
      Context.add(WalletStore, store),
      Context.add(Transport, transport),
    ),
  };
});
