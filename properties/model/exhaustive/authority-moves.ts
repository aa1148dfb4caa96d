// The orders of the administrator, and the renewal of wallets.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { batchKey } from "../../../src/crypto/keys.ts";
import type { Command, Registry, Replies } from "../../../src/protocol/authority.ts";
import { certify, STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { deposit, emptyWallet, type Grant, holdingsOf } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";
import { buildingMoves } from "./building.ts";
import { declare, ideal, term } from "./ideal.ts";
import { including, memo } from "./intern.ts";
import {
  type Bounds,
  idOf,
  type Machines,
  type Move,
  NOW,
  type Order,
  ownerOf,
  root,
  type State,
  trust,
  using,
  victimsOf,
  withWallet,
} from "./world.ts";

const grantOf = memo(({ runs }: Replies["Apply"]): Grant => {
  const batches = runs.map(({ wallet, epoch, first, count }) => {
    const stamps = certify(ideal, "vrf", root, { wallet, epoch, index: first }, count);
    for (let i = 0; i < count; i++) declare("trace tag", stamps.subarray(STAMP_LENGTH * i).subarray(0, 16));
    return { epoch, key: batchKey(ideal, root, wallet, epoch), first, stamps };
  });
  return { trust, epoch: runs[0].epoch, batches };
});

function commandOf(order: Order, { epoch }: Registry): Command & { _tag: "Revoke" | "Rollover" | "Refresh" } {
  if (order === "rollover" || order === "renumber") return { _tag: "Rollover", to: epoch + 1 };
  if (order === "refresh") return { _tag: "Refresh", after: 0 };
  const name = order.slice(order.indexOf(" ") + 1);
  return order.startsWith("revoke")
    ? { _tag: "Revoke", names: [name as Name] }
    : { _tag: "Revoke", names: [], wallets: [idOf(name)] };
}

const renumbered = (registry: Registry): Registry => ({
  ...registry,
  signed: { ...registry.signed, sequence: 0 },
  published: { ...registry.published, sequence: 0 },
});

export function authorityMoves(bounds: Bounds, machines: Machines) {
  const { authority, administrator } = machines;

  const { build, moves: drafts } = buildingMoves(bounds, machines);

  const poll = (state: State, index: number): State => {
    const next = administrator(state.orders[index], { _tag: "Published", list: state.registry.published });
    return next === state.orders[index] ? state : { ...state, orders: state.orders.with(index, next) };
  };

  function issue(state: State, client: string, want: number, digest?: string) {
    const holdings = holdingsOf(state.wallets[client]);
    const terms = { identity: client, wallet: idOf(client), holdings, want, quota: 100 };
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
