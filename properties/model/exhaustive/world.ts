// What a bounded world is made of: its bounds, the product's step functions, its state and its facts.
import * as Redacted from "effect/Redacted";
import { toHex } from "../../../src/base/bytes.ts";
import { signerOf } from "../../../src/crypto/keys.ts";
import type { Trust } from "../../../src/crypto/trust.ts";
import type { ListSettings } from "../../../src/list/encoder.ts";
import type { VerifiedList } from "../../../src/list/list.ts";
import * as Administrator from "../../../src/protocol/administrator.ts";
import * as Authority from "../../../src/protocol/authority.ts";
import * as Client from "../../../src/protocol/client.ts";
import { type DraftPlan, extendDraft, type Run } from "../../../src/protocol/draft.ts";
import { covers, type LayerPlan } from "../../../src/protocol/layers.ts";
import type { BoundRequest } from "../../../src/protocol/messages.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { type Grant, spend, type Wallet } from "../../../src/protocol/wallet.ts";
import { ideal, term } from "./ideal.ts";
import { intern, memo } from "./intern.ts";
import type * as Search from "./search.ts";

export const HOSTILE = "hostile";

/** The one moment at which everything happens. */
export const NOW = "2026-01-01T00:00:00.000Z";

/**
 * "revoke" names a client, and "cancel" a single wallet. "renumber" begins an epoch whose lists are numbered
 * from 1 again, as those of a restored CA may be.
 */
export type Order = `revoke ${string}` | `cancel ${string}` | "rollover" | "refresh" | "renumber";

/** The client that owns a wallet: "alice" for "alice's laptop". */
export const ownerOf = (wallet: string): string => wallet.split("'")[0];

/** The CA's id for a wallet. */
export const idOf = memo((wallet: string) => toHex(term("wallet", 16, wallet).subarray(0, 8)));

/** The wallets that an order is meant to revoke. */
export const victimsOf = ({ clients }: Bounds, order: Order): string[] =>
  clients.filter((wallet) => order === `revoke ${ownerOf(wallet)}` || order === `cancel ${wallet}`);

/** Whatever is left out is none. */
export interface Bounds {
  /** A wallet for each, enrolled before the first list. Two may have one owner. */
  readonly clients: readonly string[];
  /** In each wallet, for each of two epochs. */
  readonly pseudonyms: number;
  /** One named `HOSTILE` picks any list, lies and relays. The others are honest, but install when they please. */
  readonly verifiers: readonly string[];
  /** Each is given at most once, at any time and in any order. */
  readonly orders: readonly Order[];
  /** The most lists signed, with the first. */
  readonly lists: number;
  /** The client behind each attempt. Attempts overlap freely, on one wallet too, and go to any verifier. */
  readonly attempts?: readonly string[];
  /** For each attempt. */
  readonly restarts?: number;
  /** Drafts, which are planned, extended, signed and published in separate steps. With none, an order is one step. */
  readonly drafts?: number;
  /** The client behind each renewal. */
  readonly renewals?: readonly string[];
  /** Of the CA, a verifier or a client, in all. */
  readonly crashes?: number;
  /** Lists that hold one pseudonym of an unrevoked client. Two in one list would be a false verdict (F7). */
  readonly falsePositives?: number;
  /** Whether a verifier honours a replaced list until a step of its own retires it. */
  readonly grace?: boolean;
  /** Whether the adversary may send any presentation to any honest verifier, with any request and nonce. */
  readonly replays?: boolean;
  /** A client that also skips its audit and forges. It may try without end, and pass once. */
  readonly intruder?: string;
  /** By default `compact`. The rate is always 10^-12, at which two strikes are a verdict. */
  readonly encoding?: Omit<ListSettings, "rate">;
}

/** The product, and the three things that its services promise it. A control replaces some. */
export const product = {
  crypto: ideal,
  client: Client.step,
  verifier: Verifier.step,
  authority: Authority.step,
  administrator: Administrator.step,
  extendDraft,
  covers,
  spend,
  /** The seed of the nth draft. */
  seed: (n: number): Uint8Array => term("seed", 32, n),
  /** The open nonces after one is redeemed. */
  redeem: (open: readonly Uint8Array[], nonce: Uint8Array) => open.filter((other) => other !== nonce),
  /** A verifier after a restart. */
  recover: (state: Verifier.State) =>
    Verifier.start(state._tag === "Serving" ? state.list.header : state.watermark),
};

export type Parts = typeof product;

/** The parts, each computed once for each argument. */
export const machinesOf = (parts: Parts) => ({
  ...parts,
  client: memo((state: Client.State, event: Client.Event) => parts.client(parts.crypto, state, event)),
  verifier: memo((state: Verifier.State, event: Verifier.Event) =>
    parts.verifier(parts.crypto, state, event),
  ),
  authority: memo(parts.authority) as Parts["authority"],
  spend: memo((wallet: Wallet, epoch: number) => parts.spend(parts.crypto, wallet, epoch)),
});

export type Machines = ReturnType<typeof machinesOf>;

export const root = Redacted.make(term("root", 32));
export const signer = signerOf(ideal, root);
export const trust: Trust = intern({ suite: "vrf", keys: [{ fromEpoch: 1, publicKey: signer.publicKey }] });

export const requestTo = memo(
  (verifier: string): BoundRequest => ({ origin: `https://${verifier}.example`, method: "GET", target: "/" }),
);

export interface Draft {
  readonly state: DraftPlan | LayerPlan;
  readonly runs: readonly Run[];
}

export interface Signed {
  readonly list: VerifiedList;
  readonly mark: Authority.ListMark;
  /** The clients that were revoked at its revision. */
  readonly revokes: readonly string[];
}

/** A presentation, with who made it, and for which request and nonce. */
export interface Shown {
  readonly bytes: Uint8Array;
  readonly client: string;
  readonly request: BoundRequest;
  readonly nonce: Uint8Array;
}

/** A presentation at an honest verifier, with the request that it came with, and who sent it. */
export interface Arrival {
  readonly shown: Shown;
  readonly request: BoundRequest;
  readonly from: string;
  /** The attempt that awaits the verdict. */
  readonly attempt?: number;
}

/** An honest verifier. */
export interface Post {
  readonly machine: Verifier.State;
  readonly open: readonly Uint8Array[];
  /** Presentations whose nonce is being redeemed. */
  readonly pending: ReadonlyArray<Arrival & { readonly candidate: Verifier.Candidate }>;
  /** The lists that it has installed and neither retired nor lost, oldest first, by their place in `lists`. */
  readonly honoured: readonly number[];
  /** The place of the last list that it installed. */
  readonly newest: number;
  /** The clients revoked by any list that was ever in force there. */
  readonly barred: readonly string[];
}

/** What left the client for one pseudonym. A query is taken to give away the whole token. */
export interface Exposure {
  readonly token: Uint8Array;
  readonly shown?: Shown;
}

export interface Attempt {
  readonly client: string;
  readonly stage: "unborn" | "running" | "waiting" | "over";
  readonly verifier?: string;
  readonly machine?: Client.State;
  /** An honest verifier's verdict, on its way to a client that is waiting. */
  readonly verdict?: string;
  readonly exposed: readonly Exposure[];
}

export interface State {
  readonly registry: Authority.Registry;
  /** One for each of the bounds' orders. */
  readonly orders: readonly Administrator.State[];
  /** The wallets that the orders on record are meant to revoke. */
  readonly doomed: readonly string[];
  readonly drafts: readonly Draft[];
  /** Every layer of `layered` lists that was signed, as a top or in a merge. */
  readonly layers: readonly Draft[];
  readonly lists: readonly Signed[];
  /** Signed lists that the CA has yet to publish. */
  readonly storing: readonly Authority.ListMark[];
  /** Grants on their way. One may take for ever. */
  readonly grants: ReadonlyArray<{ readonly client: string; readonly grant: Grant }>;
  readonly wallets: Readonly<Record<string, Wallet>>;
  readonly posts: Readonly<Record<string, Post>>;
  readonly attempts: readonly Attempt[];
  /** The nonces of all admissions. */
  readonly admitted: readonly Uint8Array[];
  /** What remains of the bounds. */
  readonly left: {
    readonly drafts: number;
    readonly renewals: readonly string[];
    readonly crashes: number;
    readonly falsePositives: number;
    readonly intrusions: number;
  };
}

export type Fact =
  | { readonly _tag: "Challenged"; readonly under: Signed }
  | {
      readonly _tag: "Disclosed";
      readonly client: string;
      readonly under: Signed;
      readonly token: Uint8Array;
    }
  | { readonly _tag: "Ended"; readonly attempt: Attempt; readonly outcome: string }
  | {
      readonly _tag: "Admitted";
      readonly verifier: string;
      readonly shown: Shown;
      readonly request: BoundRequest;
      readonly nonce: Uint8Array;
    }
  | { readonly _tag: "Offered"; readonly verifier: string; readonly list: number; readonly taken: boolean }
  | { readonly _tag: "Refused"; readonly what: string; readonly why: string };

/** A client's move names its attempt. */
export type Move = Search.Move<State, Fact> & { readonly attempt?: number };
export type Claim = Search.Claim<State, Fact>;

export const using = (state: State, left: Partial<State["left"]>): State => ({
  ...state,
  left: { ...state.left, ...left },
});

export const withPost = (state: State, name: string, post: Partial<Post>): State => ({
  ...state,
  posts: { ...state.posts, [name]: { ...state.posts[name], ...post } },
});

export const withAttempt = (state: State, index: number, attempt: Partial<Attempt>): State => ({
  ...state,
  attempts: state.attempts.with(index, { ...state.attempts[index], ...attempt }),
});

export const withWallet = (state: State, client: string, wallet: Wallet): State => ({
  ...state,
  wallets: { ...state.wallets, [client]: wallet },
});

/** Whether an order to revoke a wallet, or its owner, is on record. */
export const isRevoked = ({ doomed }: State, wallet: string): boolean => doomed.includes(wallet);
