// A hostile verifier: an HTTP server that follows a script, and records all that it can see.
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import * as Result from "effect/Result";
import { fromBase64Url, toBase64Url } from "../../src/base/bytes.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { bytesOf, formatLara, parseLara } from "../../src/http/auth-header.ts";
import { AUDIT_PATH, CHALLENGE_PATH } from "../../src/http/routes.ts";
import type { Client } from "../../src/library/client.ts";
import type { VerifiedList } from "../../src/list/list.ts";
import { inputOf, suiteOf } from "../../src/list/tokens.ts";
import { bind, decodePresentation, encodeChallenge, type Presentation } from "../../src/protocol/messages.ts";
import type { World } from "./world.ts";

/** One HTTP request, as the verifier saw it. */
export interface Seen {
  readonly step: "challenge" | "audit" | "request";
  readonly origin: string;
  readonly method: string;
  readonly target: string;
  /** Names and values in turn, as they came. */
  readonly headers: readonly string[];
  readonly body: Uint8Array;
  /** The same for two requests only if they shared a connection. */
  readonly connection: number;
  /** An audit's query, or a request's presentation. */
  readonly message: Uint8Array;
}

/** What the verifier does about a request. With status 0 it hangs up. */
export interface Move {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
}

/** A request and its answer. */
export type Exchange = Seen & { readonly move: Move };

/** A verifier's strategy. `earlier` holds the exchanges of this attempt so far. */
export type Script = (seen: Seen, earlier: readonly Exchange[]) => Move | Promise<Move>;

/** One attempt by a client. */
export interface Visit {
  /** `admitted`, or the tag of the client's error. */
  readonly ending: string;
  readonly exchanges: readonly Exchange[];
  /** The exchanges in which the client disclosed its request. */
  readonly requests: readonly Exchange[];
}

/** A hostile verifier, which takes one visitor at a time. */
export interface Stage {
  readonly url: string;
  visit(client: Pick<Client, "fetch">, script: Script): Promise<Visit>;
}

/** The target of every visit. */
export const TARGET = "/records?of=someone";

/** Breaks the connection. */
export const HANG_UP: Move = { status: 0 };

/** A challenge with any header. */
export function challengeWith(header: Uint8Array, nonce: Uint8Array = randomBytes(32)): Move {
  const challenge = toBase64Url(encodeChallenge({ nonce, header }));
  return { status: 401, headers: { "www-authenticate": formatLara({ challenge }) } };
}

/** Refuses a presentation. */
export const refusal = (error: string): Move => ({
  status: 401,
  headers: { "www-authenticate": formatLara({ error }) },
});

/** Says that the list has changed, in the way that suits the step. */
export const stale = ({ step }: Seen): Move => (step === "audit" ? { status: 409 } : refusal("stale"));

/** Follows the protocol under a list, and admits whoever presents. */
export const showing =
  (list: VerifiedList) =>
  ({ step, message }: Seen): Move => {
    if (step === "challenge") return challengeWith(list.header.bytes);
    return step === "audit" ? { status: 200, body: list.answer(message) } : { status: 200 };
  };

/** The exchanges at one step. */
export const at = (step: Seen["step"], exchanges: readonly Exchange[]): Exchange[] =>
  exchanges.filter((exchange) => exchange.step === step);

/** The presentation in a request. */
export const presentationIn = ({ message }: Seen): Presentation =>
  Result.getOrThrow(decodePresentation(nodeCrypto, message));

/** The tokens, one for each layer, that a request proves under the list that it was made for. */
export function tokenIn(request: Seen, { header }: VerifiedList): Uint8Array {
  const { certificate, nonce, proof } = presentationIn(request);
  const ad = bind(nodeCrypto, header.id, nonce, request);
  const token = suiteOf(nodeCrypto, header).verify(
    certificate.publicKey,
    inputOf(nodeCrypto, header),
    ad,
    proof,
  );
  if (!token) throw new Error("the request was not made for this list");
  return token;
}

/** How a client's `fetch` ends: `admitted`, or its error's tag. An untagged error is a bug, and is thrown. */
export const attempt = (client: Pick<Client, "fetch">, url: string): Promise<string> =>
  client
    .fetch(url)
    .then((response) => response.arrayBuffer())
    .then(
      () => "admitted",
      (error: { readonly _tag?: string }) => error._tag ?? Promise.reject(error),
    );

/** The list and the query that an audit's path names. */
export function auditIn(path: string): { readonly listId: Uint8Array; readonly query: Uint8Array } {
  const [listId, query] = path
    .slice(AUDIT_PATH.length)
    .split("/")
    .map((part) => fromBase64Url(part) ?? new Uint8Array(0));
  return { listId, query };
}

function classify({ url = "", headers }: IncomingMessage): Pick<Seen, "step" | "message"> {
  const none = new Uint8Array(0);
  if (url === CHALLENGE_PATH) return { step: "challenge", message: none };
  if (url.startsWith(AUDIT_PATH)) return { step: "audit", message: auditIn(url).query };
  const parameters = Result.getOrThrow(parseLara(headers.authorization ?? ""));
  return {
    step: "request",
    message: parameters ? Result.getOrThrow(bytesOf(parameters, "presentation")) : none,
  };
}

/** Starts a hostile verifier. */
export async function openStage(world: World): Promise<Stage> {
  const connections = new WeakMap<Socket, number>();
  let opened = 0;
  let current: { readonly script: Script; readonly exchanges: Exchange[]; readonly faults: unknown[] };

  const url = await world.serve(async (request, response) => {
    const { script, exchanges, faults } = current;
    try {
      const { socket, method = "", url: target = "", rawHeaders: headers } = request;
      const connection = connections.get(socket) ?? ++opened;
      connections.set(socket, connection);
      const body = await buffer(request);
      const seen: Seen = { ...classify(request), origin: url, method, target, headers, body, connection };
      const move = await script(seen, exchanges);
      exchanges.push({ ...seen, move });
      if (move.status === HANG_UP.status) socket.destroy();
      else
        response
          .writeHead(move.status, { ...move.headers, "content-length": move.body?.length ?? 0 })
          .end(move.body);
    } catch (fault) {
      faults.push(fault);
      response.destroy();
    }
  });

  return {
    url,
    async visit(client, script) {
      current = { script, exchanges: [], faults: [] };
      const { exchanges, faults } = current;
      const ending = await attempt(client, url + TARGET);
      // A script that crashed must not pass for an attack that was withstood.
      if (faults.length > 0) throw faults[0];
      return { ending, exchanges, requests: at("request", exchanges) };
    },
  };
}
