// One client's authentications over loopback HTTP, at a verifier in another process.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { nodeTransport } from "../../src/http/client/node-transport.ts";
import { makeClient } from "../../src/library/client-core.ts";
import type { Wallet } from "../../src/protocol/wallet.ts";
import { elapsed, repeat, sum } from "./measure.ts";
import { memoryWallet } from "./wallets.ts";

/** The time and the bytes, HTTP included, of each of `count` requests, after `warmUp` that are dropped. */
export async function overHttp(wallet: Wallet, url: string, count: number, warmUp = 0) {
  const client = makeClient(nodeCrypto, memoryWallet(wallet), nodeTransport(), {});
  const samples = await repeat(warmUp + count, async () => {
    const sockets: Socket[] = [];
    const note = (message: unknown) => sockets.push((message as { socket: Socket }).socket);
    subscribe("net.client.socket", note);
    const seconds = await elapsed(async () => (await client.fetch(url)).arrayBuffer());
    unsubscribe("net.client.socket", note);
    return {
      seconds,
      received: sum(sockets.map((socket) => socket.bytesRead)),
      sent: sum(sockets.map((socket) => socket.bytesWritten)),
    };
  });
  return samples.slice(warmUp);
}
