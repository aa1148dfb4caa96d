// Deliberately leaky stand-ins, assembled from the product's parts. They show that the games can be won.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { fileKeyring } from "../../src/authority/keyring.ts";
import { concat, equal, toBase64Url } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import { fileWallet } from "../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../src/client/wallet-store.ts";
import { signerOf } from "../../src/crypto/keys.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { nodeTransport } from "../../src/http/client/node-transport.ts";
import { type Answer, type Connection, gather, type Transport } from "../../src/http/client/transport.ts";
import { AUDIT_PATH, CHALLENGE_PATH } from "../../src/http/routes.ts";
import { type Client, makeClient } from "../../src/library/client-core.ts";
import { encoders } from "../../src/list/encoders.ts";
import { signHeader } from "../../src/list/header.ts";
import { decodeList, preamble } from "../../src/list/list.ts";
import { seedsOf } from "../../src/list/tokens.ts";
import type { Wallet } from "../../src/protocol/wallet.ts";
import { entriesOf, pseudonymsOf } from "../rig/rogue.ts";
import { auditIn } from "../rig/stage.ts";
import type { Member, Published, World } from "../rig/world.ts";

/** A way to depart from the product. */
export interface Leak {
  /** Stands in for a client, which can fetch any published list. */
  readonly client?: (member: Member, lists: readonly Published[]) => Client;
  /** Stands in for a revocation. */
  readonly revoke?: (world: World, member: Member) => Promise<Published>;
}

/** A member's wallet, held in memory since no control crashes. Unless it `records`, nothing is ever spent. */
function walletFor(member: Member, records = true): WalletStore {
  const file = fileWallet(nodeCrypto, member.wallet);
  let held: Wallet | undefined;
  const update: WalletStore["update"] = Effect.fnUntraced(function* (change) {
    held ??= yield* Effect.provideService(readWallet, WalletStore, file);
    const [result, changed] = yield* Effect.fromResult(change(held));
    if (records) held = changed;
    return result;
  });
  return { ...file, update };
}

const clientWith = (member: Member, parts: { wallet?: WalletStore; transport?: Transport }): Client =>
  makeClient(nodeCrypto, parts.wallet ?? walletFor(member), parts.transport ?? nodeTransport(), {
    stepTimeout: 120,
  });

/** The product's transport, with something between it and the client. */
const around = (
  send: (connection: Connection, ...request: Parameters<Connection["send"]>) => Promise<Answer>,
): Transport => ({
  connect() {
    const connection = nodeTransport().connect();
    return { ...connection, send: (...request) => send(connection, ...request) };
  },
});

/** The wallet never records what it spends. */
export const pseudonymReuse: Leak = {
  client: (member) => clientWith(member, { wallet: walletFor(member, false) }),
};

/** One connection serves every authentication. */
export const keptConnection: Leak = {
  client(member) {
    const { send } = nodeTransport().connect();
    return clientWith(member, { transport: { connect: () => ({ send, close() {} }) } });
  },
};

/** The client keeps the last list that it audited. In a `share` of its visits, it audits its copy if that will do. */
export const listCache = (share: number): Leak => ({
  client(member, lists) {
    let kept: Published | undefined;
    let usable: Published | undefined;
    const transport = around(async (connection, url, request, signal) => {
      if (url.pathname === CHALLENGE_PATH) usable = Math.random() < share ? kept : undefined;
      if (!url.pathname.startsWith(AUDIT_PATH)) return connection.send(url, request, signal);
      const { listId, query } = auditIn(url.pathname);
      const list = lists.find(({ header }) => equal(header.id, listId));
      if (list && list === usable) return new Response(new Uint8Array(list.answer(query)));
      const response = await connection.send(url, request, signal);
      if (response.status === 200) kept = list;
      return response;
    });
    return clientWith(member, { transport });
  },
});

/** The client hides each query behind a decoy, but draws the decoy only once. */
export const decoyQuery: Leak = {
  client(member) {
    const decoy = toBase64Url(randomBytes(64));
    const transport = around(async (connection, url, request, signal) => {
      if (url.pathname.startsWith(AUDIT_PATH)) {
        await gather((await connection.send(new URL(decoy, url), request, signal)).body);
      }
      return connection.send(url, request, signal);
    });
    return clientWith(member, { transport });
  },
};

/** The client blanks out its name in a header, letter for letter. */
export const paddedHeader: Leak = {
  client(member) {
    const from = "x".repeat(member.name.length);
    const transport = around((connection, url, request, signal) =>
      connection.send(url, { ...request, headers: { ...request.headers, from } }, signal),
    );
    return clientWith(member, { transport });
  },
};

/** The client returns the last entity tag that it was given, as an HTTP cache would. */
export const conditionalRequest: Leak = {
  client(member) {
    let tag = "";
    const transport = around(async (connection, url, request, signal) => {
      const headers = { ...request.headers, "if-none-match": tag };
      const response = await connection.send(url, { ...request, headers }, signal);
      tag = response.headers.get("etag") ?? tag;
      return response;
    });
    return clientWith(member, { transport });
  },
};

/** The CA signs the next list under a seed of the last: if that is layered, its bottom layer's. */
export const seedReuse: Leak = {
  async revoke(world, member) {
    const { header: last } = await world.list();
    const shape = encoders[last.shape.encoder].plan(1024, { encoder: last.shape.encoder, rate: last.rate });
    const header = { ...last, seed: seedsOf(last).at(-1) ?? last.seed, shape };
    const keyring = fileKeyring(nodeCrypto, join(world.home, "ca", "ca.key"));
    const root = await Effect.runPromise(keyring.rootOf(world.trust.keys[0].publicKey));
    const draft = encoders[header.shape.encoder].builder(nodeCrypto, header.shape);
    finish(draft.add(concat(...entriesOf(await pseudonymsOf(member), header))));
    const { layout, chunks } = finish(draft.seal());
    const next = { ...header, ...layout, sequence: header.sequence + 1 };
    const file = concat(preamble(signHeader(nodeCrypto, signerOf(nodeCrypto, root), next)), ...chunks());
    return { ...Result.getOrThrow(decodeList(nodeCrypto, world.trust, file)), file };
  },
};
