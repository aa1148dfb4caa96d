// The moves by which the CA makes lists. A list of any encoder but `layered` is a top with no base. Which layers
// a list keeps and when to merge are policy, so the search makes every choice that the guards allow.
import * as Result from "effect/Result";
import type { ListMark, Registry } from "../../../src/protocol/authority.ts";
import { planDraft } from "../../../src/protocol/draft.ts";
import {
  baseOf,
  extendLayer,
  type Footing,
  footingOn,
  planLayerDraft,
} from "../../../src/protocol/layers.ts";
import { must } from "../../support/fixture.ts";
import { including, memo } from "./intern.ts";
import { listOf, revokedSince, rollOf } from "./lists.ts";
import {
  type Bounds,
  type Draft,
  idOf,
  isRevoked,
  type Machines,
  type Move,
  ownerOf,
  type State,
  using,
} from "./world.ts";

const plansOf = (layers: readonly Draft[]) => layers.map(({ state }) => state);

/** Every way to stack `height` final layers, each at its level, whether or not they fit together. */
const stacksOf = (layers: readonly Draft[], height: number): Draft[][] =>
  height === 0
    ? [[]]
    : stacksOf(layers, height - 1).flatMap((below) =>
        layers.filter(({ state }) => state.level === height - 1).map((layer) => [...below, layer]),
      );

export function buildingMoves(bounds: Bounds, machines: Machines) {
  const { authority } = machines;
  const layered = bounds.encoding?.encoder === "layered";

  const extend = memo((draft: Draft, registry: Registry): Draft => {
    const extension = (layered ? extendLayer : machines.extendDraft)(draft.state, rollOf(registry));
    return extension ? { state: extension[1], runs: [...draft.runs, ...extension[0]] } : draft;
  });

  /** A draft with the nth seed, up to date. */
  const begin = memo((registry: Registry, n: number, footing: Footing): Draft => {
    const [roll, seed] = [rollOf(registry), machines.seed(n)];
    const state = layered ? planLayerDraft(roll, seed, footing) : planDraft(roll, seed, "standby");
    return extend({ state, runs: [] }, registry);
  });

  /** The product's base for a new layer, and each lower part of it. */
  const basesOf = memo((layers: readonly Draft[], epoch: number): Draft[][] => {
    const base = baseOf(plansOf(layers), epoch).map((plan) => layers.find(({ state }) => state === plan));
    return Array.from({ length: base.length + 1 }, (_, height) => base.slice(0, height));
  });

  const refusal = (label: string, state: State, what: string, why: string): Move => ({
    label,
    state,
    fact: { _tag: "Refused", what, why },
  });

  function* sign(state: State, draft: Draft, base: readonly Draft[], label: string): Generator<Move> {
    if (layered && !machines.covers(plansOf([...base, draft]))) {
      return yield refusal(label, state, "draft", "its layers leave a gap");
    }
    const allowed = authority(state.registry, { _tag: "Sign", draft: draft.state });
    if (Result.isFailure(allowed)) return yield refusal(label, state, "draft", allowed.failure.message);
    const [mark, registry] = allowed.success;
    const revokes = bounds.clients.filter(
      (name) => revokedSince(registry.clients.get(ownerOf(name)), idOf(name)) <= mark.revision,
    );
    const signed = (top: Draft): State => ({
      ...state,
      registry,
      lists: [...state.lists, { list: listOf(top, base, mark.sequence, bounds.encoding), mark, revokes }],
      layers: layered ? including(state.layers, top) : state.layers,
      storing: [...state.storing, mark],
    });
    yield { label: `${label} as list ${mark.sequence}`, state: signed(draft) };

    const { falsePositives } = state.left;
    if (falsePositives === 0) return;
    for (const client of bounds.clients.filter((name) => !isRevoked(state, name))) {
      for (let first = 0; first < bounds.pseudonyms; first++) {
        const runs = [...draft.runs, { wallet: idOf(client), first, count: 1 }];
        yield {
          label: `${label} as list ${mark.sequence}, which by chance holds pseudonym ${first} of ${client}`,
          state: using(signed({ ...draft, runs }), { falsePositives: falsePositives - 1 }),
        };
      }
    }
  }

  /** Ends a merge. A layer that is lost before it is stored is one that no list goes on to name. */
  function seal(state: State, draft: Draft, label: string): Move {
    const allowed = authority(state.registry, { _tag: "Seal", draft: draft.state });
    if (Result.isFailure(allowed)) return refusal(label, state, "merge", allowed.failure.message);
    return {
      label,
      state: { ...state, registry: allowed.success[1], layers: including(state.layers, draft) },
    };
  }

  const publish = (state: State, list: ListMark): State => ({
    ...state,
    registry: must(authority(state.registry, { _tag: "Publish", list }))[1],
    storing: state.storing.filter(({ sequence }) => sequence !== list.sequence),
  });

  /** Plans, extends, signs and publishes with nothing in between. */
  function* build(state: State, label: string): Generator<Move> {
    for (const base of basesOf(state.layers, state.registry.epoch)) {
      const draft = begin(state.registry, state.lists.length, footingOn(plansOf(base)));
      for (const move of sign(state, draft, base, layered ? `${label} on ${base.length} layers` : label)) {
        yield { ...move, state: move.state.storing.reduce(publish, move.state) };
      }
    }
  }

  function* moves(state: State): Generator<Move> {
    const { registry, left } = state;
    for (const base of left.drafts > 0 ? basesOf(state.layers, registry.epoch) : []) {
      const drafts = [...state.drafts, begin(registry, -left.drafts, footingOn(plansOf(base)))];
      yield {
        label: `the CA plans draft ${drafts.length}, to go on ${base.length} layers`,
        state: using({ ...state, drafts }, { drafts: left.drafts - 1 }),
      };
    }
    // A signed draft stays on the shelf, so that nothing but the machine keeps it from a second signature.
    for (const [i, draft] of state.drafts.entries()) {
      const extended = extend(draft, registry);
      if (extended !== draft) {
        yield {
          label: `the CA extends draft ${i + 1}`,
          state: { ...state, drafts: state.drafts.with(i, extended) },
        };
      }
      if (layered && draft.state.level < 2)
        yield seal(state, draft, `the CA seals draft ${i + 1} as a merge`);
      if (state.lists.length >= bounds.lists) continue;
      for (const base of stacksOf(state.layers, draft.state.level ?? 0)) {
        const under = base.map((layer) => ` over revision ${layer.state.revision}`).join("");
        yield* sign(state, draft, base, `the CA signs draft ${i + 1}${under}`);
      }
    }
    for (const mark of state.storing) {
      yield { label: `the CA publishes list ${mark.sequence}`, state: publish(state, mark) };
    }
    if (left.crashes > 0 && state.drafts.length > 0) {
      const crashed = { ...state, drafts: [], storing: [] };
      yield { label: "the CA crashes", state: using(crashed, { crashes: left.crashes - 1 }) };
    }
  }

  return { build, moves };
}
