// The moves of the administrator and the CA, and the renewal of wallets.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, toHex } from "../../../src/base/bytes.ts";
import { batchKey, pseudonymKey } from "../../../src/crypto/keys.ts";
import { planShape } from "../../../src/list/encoders.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { signHeader } from "../../../src/list/header.ts";
import { decodeList, preamble } from "../../../src/list/list.ts";
import type { Client, Command, ListMark, Registry, Replies } from "../../../src/protocol/authority.ts";
import { certify, STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import { planDraft, type Roll, type Run } from "../../../src/protocol/draft.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { deposit, emptyWallet, type Grant, holdingsOf } from "../../../src/protocol/wallet.ts";
import { encode, must } from "../../support/fixture.ts";
import { declare, ideal, term } from "./ideal.ts";
import { including, memo } from "./intern.ts";
import {
  type Bounds,
  type Draft,
  isRevoked,
  type Machines,
  type Move,
  NOW,
  type Order,
  ownerOf,
  root,
  type State,
  signer,
  trust,
  using,
  victimsOf,
  withWallet,
} from "./world.ts";

const RATE = 1e-12;

const walletOf = memo((client: string) => toHex(term("wallet", 16, client).subarray(0, 8)));

/** The revision that first revoked a wallet or its owner. */
const revokedSince = (client: Client, wallet: string): number =>
  Math.min(
    client._tag === "Revoked" ? client.revision : Infinity,
    client.wallets.find(({ id }) => id === wallet)?.revokedIn ?? Infinity,
  );

/** What the product reads from its tables in `readRoll`. */
const rollOf = memo(({ epoch, revision, clients, tallies }: Registry): Roll => {
  const revoked = [...clients.values()].flatMap((client) =>
    client.issued.flatMap(({ wallet, count, ...batch }) => {
      const since = revokedSince(client, wallet);
      return batch.epoch === epoch && since < Infinity ? [{ wallet, first: 0, count, revision: since }] : [];
    }),
  );
  return { epoch, revision, revoked, largestClient: tallies[0].largest };
});

const grantOf = memo(({ runs }: Replies["Apply"]): Grant => {
  const batches = runs.map(({ wallet, epoch, first, count }) => {
    const stamps = certify(ideal, "vrf", root, { wallet, epoch, index: first }, count);
    for (let i = 0; i < count; i++) declare("trace tag", stamps.subarray(STAMP_LENGTH * i).subarray(0, 16));
    return { epoch, key: batchKey(ideal, root, wallet, epoch), first, stamps };
  });
  return { trust, epoch: runs[0].epoch, batches };
});

/** A real list, without padding, that holds the tokens of a draft and of any false positive. */
const listOf = memo(({ state, runs }: Draft, sequence: number, hits: Run[], encoding: Bounds["encoding"]) => {
  const { epoch, seed, capacity } = state;
  const { input, evaluate } = ideal.suites.vrf;
  const entries = [...runs, ...hits].flatMap(({ wallet, first, count }) =>
    Array.from({ length: count }, (_, i) => {
      const key = pseudonymKey(ideal, batchKey(ideal, root, wallet, epoch), first + i);
      return entryOf(evaluate(key, input(seed)).token);
    }),
  );
  const shape = must(planShape(capacity, { encoder: "compact", ...encoding, rate: RATE }));
  const { layout, body } = encode(shape, concat(...entries), ideal);
  const header = signHeader(ideal, signer, { suite: "vrf", epoch, sequence, seed, rate: RATE, ...layout });
  return must(decodeList(ideal, trust, concat(preamble(header), body)));
});

function commandOf(order: Order, { epoch }: Registry): Command & { _tag: "Revoke" | "Rollover" | "Refresh" } {
  if (order === "rollover" || order === "renumber") return { _tag: "Rollover", to: epoch + 1 };
  if (order === "refresh") return { _tag: "Refresh", after: 0 };
  const name = order.slice(order.indexOf(" ") + 1);
  return order.startsWith("revoke")
    ? { _tag: "Revoke", names: [name as Name] }
    : { _tag: "Revoke", names: [], wallets: [walletOf(name)] };
}

const renumbered = (registry: Registry): Registry => ({
  ...registry,
  signed: { ...registry.signed, sequence: 0 },
  published: { ...registry.published, sequence: 0 },
});

export function authorityMoves(bounds: Bounds, machines: Machines) {
  const { authority, administrator } = machines;

  const plan = memo((registry: Registry, n: number): Draft => {
    return { state: planDraft(rollOf(registry), machines.seed(n), "standby"), runs: [] };
  });

  const extend = memo((draft: Draft, registry: Registry): Draft => {
    const extension = machines.extendDraft(draft.state, rollOf(registry));
    return extension ? { state: extension[1], runs: [...draft.runs, ...extension[0]] } : draft;
  });

  function* sign(state: State, draft: Draft, label: string): Generator<Move> {
    const allowed = authority(state.registry, { _tag: "Sign", draft: draft.state });
    if (Result.isFailure(allowed)) {
      yield { label, state, fact: { _tag: "Refused", what: "draft", why: allowed.failure.message } };
      return;
    }
    const [mark, registry] = allowed.success;
    const revokes = bounds.clients.filter(
      (name) => revokedSince(registry.clients.get(ownerOf(name)), walletOf(name)) <= mark.revision,
    );
    const signed = (hits: Run[]): State => {
      const lists = [
        ...state.lists,
        { list: listOf(draft, mark.sequence, hits, bounds.encoding), mark, revokes },
      ];
      return { ...state, registry, lists, storing: [...state.storing, mark] };
    };
    yield { label: `${label} as list ${mark.sequence}`, state: signed([]) };

    const { falsePositives } = state.left;
    if (falsePositives === 0) return;
    for (const client of bounds.clients.filter((name) => !isRevoked(state, name))) {
      for (let first = 0; first < bounds.pseudonyms; first++) {
        yield {
          label: `${label} as list ${mark.sequence}, which by chance holds pseudonym ${first} of ${client}`,
          state: using(signed([{ wallet: walletOf(client), first, count: 1 }]), {
            falsePositives: falsePositives - 1,
          }),
        };
      }
    }
  }

  const publish = (state: State, list: ListMark): State => ({
    ...state,
    registry: must(authority(state.registry, { _tag: "Publish", list }))[1],
    storing: state.storing.filter(({ sequence }) => sequence !== list.sequence),
  });

  const poll = (state: State, index: number): State => {
    const next = administrator(state.orders[index], { _tag: "Published", list: state.registry.published });
    return next === state.orders[index] ? state : { ...state, orders: state.orders.with(index, next) };
  };

  /** Plans, extends, signs and publishes with nothing in between. */
  function* build(state: State, label: string): Generator<Move> {
    const draft = extend(plan(state.registry, state.lists.length), state.registry);
    for (const move of sign(state, draft, label)) {
      yield { ...move, state: move.state.storing.reduce(publish, move.state) };
    }
  }

  function issue(state: State, client: string, want: number, digest?: string) {
    const holdings = holdingsOf(state.wallets[client]);
    const terms = { identity: client, wallet: walletOf(client), holdings, want, quota: 100 };
    return authority(state.registry, { _tag: "Apply", digest, now: NOW, ...terms });
  }

  const receive = (state: State, client: string, grant: Grant): State =>
    withWallet(state, client, must(deposit(state.wallets[client], grant)));

  function enrol(before: State, client: string): State {
    const offer = {
      digest: client,
      expires: NOW,
      pseudonyms: bounds.pseudonyms,
      capped: false,
      delivered: true,
    };
    const invitees = [[ownerOf(client) as Name, offer] as const];
    const [, registry] = must(
      authority(before.registry, { _tag: "Invite", invitees, now: NOW, again: true }),
    );
    const wallet = emptyWallet(client, Redacted.make(term("identity", 32, client)), trust);
    const state = withWallet({ ...before, registry }, client, wallet);
    const [allotment, issued] = must(issue(state, client, bounds.pseudonyms, client));
    return receive({ ...state, registry: issued }, client, grantOf(allotment));
  }

  function* orders(state: State): Generator<Move> {
    for (const [index, order] of bounds.orders.entries()) {
      const machine = state.orders[index];
      if (machine._tag === "Awaiting") {
        yield { label: `the administrator asks after "${order}"`, state: poll(state, index) };
      }
      if (machine._tag !== "Ordering") continue;
      const [revision, changed] = must(authority(state.registry, commandOf(order, state.registry)));
      const registry = order === "renumber" ? renumbered(changed) : changed;
      const waiting = administrator(machine, { _tag: "Recorded", revision });
      const doomed = including(state.doomed, ...victimsOf(bounds, order));
      const recorded = { ...state, registry, doomed, orders: state.orders.with(index, waiting) };
      if (bounds.drafts) yield { label: `the CA records "${order}"`, state: recorded };
      else if (state.lists.length < bounds.lists) {
        for (const move of build(recorded, `the CA carries out "${order}"`)) {
          yield { ...move, state: poll(move.state, index) };
        }
      }
    }
  }

  function* drafts(state: State): Generator<Move> {
    const { registry, left } = state;
    if (left.drafts > 0) {
      const draft = extend(plan(registry, -left.drafts), registry);
      const planned = { ...state, drafts: [...state.drafts, draft] };
      yield {
        label: `the CA plans draft ${planned.drafts.length}`,
        state: using(planned, { drafts: left.drafts - 1 }),
      };
    }
    for (const [i, draft] of state.drafts.entries()) {
      const extended = extend(draft, registry);
      if (extended !== draft) {
        yield {
          label: `the CA extends draft ${i + 1}`,
          state: { ...state, drafts: state.drafts.with(i, extended) },
        };
      }
      // A signed draft stays on the shelf, so that nothing but the machine keeps it from a second signature.
      if (state.lists.length < bounds.lists) yield* sign(state, draft, `the CA signs draft ${i + 1}`);
    }
    for (const mark of state.storing) {
      yield { label: `the CA publishes list ${mark.sequence}`, state: publish(state, mark) };
    }
    if (left.crashes > 0 && state.drafts.length > 0) {
      const crashed = { ...state, drafts: [], storing: [] };
      yield { label: "the CA crashes", state: using(crashed, { crashes: left.crashes - 1 }) };
    }
  }

  function* renewals(state: State): Generator<Move> {
    for (const [i, client] of state.left.renewals.entries()) {
      const label = `${client} applies for more pseudonyms`;
      const issued = issue(state, client, bounds.pseudonyms + 1);
      if (Result.isFailure(issued)) {
        yield { label, state, fact: { _tag: "Refused", what: "renewal", why: issued.failure._tag } };
        continue;
      }
      const [allotment, registry] = issued.success;
      const grants = including(state.grants, { client, grant: grantOf(allotment) });
      yield {
        label,
        state: using({ ...state, registry, grants }, { renewals: state.left.renewals.toSpliced(i, 1) }),
      };
    }
    for (const [i, { client, grant }] of state.grants.entries()) {
      const grants = state.grants.toSpliced(i, 1);
      yield { label: `${client} receives a grant`, state: receive({ ...state, grants }, client, grant) };
    }
  }

  return {
    /** Enrols every client and publishes the first list, which has no false positive. */
    found: (empty: State): State => [...build(bounds.clients.reduce(enrol, empty), "")][0].state,
    moves: (state: State): Move[] => [...orders(state), ...drafts(state), ...renewals(state)],
  };
}
