// The moves of honest verifiers, and what replayers and a hostile client send them.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat } from "../../../src/base/bytes.ts";
import type { Invalid } from "../../../src/base/invalid.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import type { VerifiedHeader } from "../../../src/list/header.ts";
import { inputOf, suiteOf } from "../../../src/list/tokens.ts";
import { STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import {
  type BoundRequest,
  bind,
  decodePresentation,
  encodePresentation,
} from "../../../src/protocol/messages.ts";
import type { Candidate } from "../../../src/protocol/verifier.ts";
import { endOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";
import { deviantProof, ideal, term } from "./ideal.ts";
import { including, memo } from "./intern.ts";
import {
  type Arrival,
  type Bounds,
  type Fact,
  type Machines,
  type Move,
  type Post,
  requestTo,
  type State,
  trust,
  using,
  withAttempt,
  withPost,
} from "./world.ts";

/** Named by who asked for it, so that the order of challenges does not multiply states. */
export const nonceOf = memo((...asker: Array<string | number>) => term("nonce", 32, ...asker));

/** Every presentation that a wallet's holder can make without an audit, honest in form or not. */
const forgeries = memo((wallet: Wallet, header: VerifiedHeader, nonce: Uint8Array, request: BoundRequest) => {
  const [suite, input] = [suiteOf(ideal, header), inputOf(ideal, header)];
  const ad = bind(ideal, header.id, nonce, request);
  const prove = (key) => suite.prove(key, input, suite.evaluate(key, input), ad);
  const homemade = prove(Redacted.make(term("homemade key", 32)));

  return wallet.credentials.batches.flatMap((batch) =>
    Array.from({ length: endOf(batch) - batch.first }, (_, i) => {
      const own = prove(pseudonymKey(ideal, batch.key, batch.first + i));
      const stamp = batch.stamps.slice(STAMP_LENGTH * i, STAMP_LENGTH * (i + 1));
      // Under a layered list only the lowest layer's proof is deviant, or left out.
      const deviant = deviantProof(own.publicKey, input.subarray(-32), ad);
      const upper = own.proof.subarray(0, -deviant.length);
      const ways = {
        "as it is": { ...own, epoch: batch.epoch },
        "relabelled with the list's epoch": { ...own, epoch: header.epoch },
        "with a deviant proof": { ...own, epoch: batch.epoch, proof: concat(upper, deviant) },
        ...(upper.length > 0 && { "with a layer left out": { ...own, epoch: batch.epoch, proof: upper } }),
        "with a key of its own making": { ...homemade, epoch: batch.epoch },
      };
      return Object.entries(ways).map(([way, { publicKey, epoch, proof }]) => {
        const certificate = { suite: header.suite, epoch, publicKey, stamp };
        const bytes = encodePresentation({ listId: header.id, nonce, certificate, proof });
        return {
          what: `pseudonym ${batch.first + i} of epoch ${batch.epoch} ${way}`,
          shown: { bytes, client: wallet.credentials.name, request, nonce },
        };
      });
    }).flat(),
  );
});

/** The ways to pass a presentation on to a verifier. The last needs a challenge of the adversary's own. */
const copiesOf = memo(({ bytes }: Shown, name: string) => {
  const [request, nonce] = [requestTo(name), nonceOf(name, "replayer")];
  return [
    { way: "as it is", bytes, request },
    { way: "with another method", bytes, request: { ...request, method: "DELETE" } },
    { way: "with another target", bytes, request: { ...request, target: "/?other" } },
    {
      way: "with a fresh nonce",
      bytes: encodePresentation({ ...must(decodePresentation(ideal, bytes)), nonce }),
      request,
      nonce,
    },
  ];
});

/** The state after a presentation arrives at an honest verifier, or why it is refused there and then. */
export function deliver(
  machines: Machines,
  state: State,
  name: string,
  arrival: Arrival,
  bytes = arrival.shown.bytes,
) {
  const { machine, pending } = state.posts[name];
  const event = { _tag: "Present", presentation: bytes, request: arrival.request } as const;
  return Result.map(machines.verifier(machine, event), ([candidate]) =>
    withPost(state, name, { pending: including(pending, { candidate: candidate as Candidate, ...arrival }) }),
  );
}

export function verifierMoves(bounds: Bounds, machines: Machines) {
  const refusal = (what: string, { reason }: Invalid): Fact => ({ _tag: "Refused", what, why: reason });

  /** The oldest list that a verifier honours is the one in force. */
  const honouring = (state: State, name: string, machine: Post["machine"], honoured: readonly number[]) =>
    withPost(state, name, {
      machine,
      honoured,
      newest: honoured[honoured.length - 1],
      barred: including(state.posts[name].barred, ...state.lists[honoured[0]].revokes),
    });

  function retire(state: State, name: string): State {
    const { machine, honoured } = state.posts[name];
    return honouring(state, name, must(machines.verifier(machine, { _tag: "Retire" }))[1], honoured.slice(1));
  }

  function* upkeep(state: State, name: string): Generator<Move> {
    const post = state.posts[name];
    // Any signed list may reach it, even one that the CA lost before publishing it.
    for (const [i, { list }] of state.lists.entries()) {
      if (post.honoured.at(-1) === i) continue;
      const installed = machines.verifier(post.machine, { _tag: "Install", trust, list });
      const taken = Result.isSuccess(installed);
      const after = taken ? honouring(state, name, installed.success[1], [...post.honoured, i]) : state;
      yield {
        label: `${name} is offered list ${i + 1}`,
        state: !bounds.grace && after.posts[name].honoured.length > 1 ? retire(after, name) : after,
        fact: { _tag: "Offered", verifier: name, list: i, taken },
      };
    }
    if (post.honoured.length > 1) yield { label: `${name} retires a list`, state: retire(state, name) };
    if (state.left.crashes > 0) {
      const crashed = withPost(state, name, {
        machine: machines.recover(post.machine),
        open: [],
        pending: [],
        honoured: [],
      });
      yield { label: `${name} crashes`, state: using(crashed, { crashes: state.left.crashes - 1 }) };
    }
  }

  function* redemptions(state: State, name: string): Generator<Move> {
    const { machine, open, pending } = state.posts[name];
    for (const [i, { candidate, shown, request, from, attempt }] of pending.entries()) {
      const { nonce } = candidate;
      const verdict = machines.verifier(machine, {
        _tag: "Redeemed",
        candidate,
        fresh: open.includes(nonce),
      });
      const failure = Result.isFailure(verdict) ? verdict.failure : undefined;
      let next = withPost(state, name, {
        open: machines.redeem(open, nonce),
        pending: pending.toSpliced(i, 1),
      });
      if (attempt !== undefined)
        next = withAttempt(next, attempt, { verdict: failure?.reason ?? "admitted" });
      const label = `${name} redeems the nonce of ${from}`;
      yield failure
        ? { label, state: next, fact: refusal("candidate", failure) }
        : {
            label,
            state: { ...next, admitted: including(state.admitted, nonce) },
            fact: { _tag: "Admitted", verifier: name, shown, request, nonce },
          };
    }
  }

  function* replays(state: State, name: string): Generator<Move> {
    for (const [i, { exposed }] of state.attempts.entries()) {
      for (const [j, { shown }] of exposed.entries()) {
        if (!shown) continue;
        for (const { way, bytes, request, nonce } of copiesOf(shown, name)) {
          const from = `presentation ${j + 1} of attempt ${i + 1}, copied ${way}`;
          const label = `the adversary sends ${name} ${from}`;
          const delivered = deliver(machines, state, name, { shown, request, from }, bytes);
          if (Result.isFailure(delivered)) {
            yield { label, state, fact: refusal(`replay ${way}`, delivered.failure) };
            continue;
          }
          const { open } = state.posts[name];
          yield {
            label,
            state: withPost(delivered.success, name, { open: nonce ? including(open, nonce) : open }),
          };
        }
      }
    }
  }

  function* intrusions(state: State, name: string, intruder: string): Generator<Move> {
    const { machine, open } = state.posts[name];
    if (machine._tag !== "Serving" || state.left.intrusions === 0) return;
    const [nonce, request] = [nonceOf(name, intruder), requestTo(name)];
    const challenged = using(withPost(state, name, { open: including(open, nonce) }), { intrusions: 0 });
    for (const { what, shown } of forgeries(state.wallets[intruder], machine.list.header, nonce, request)) {
      const label = `${intruder} shows ${name} ${what}`;
      const delivered = deliver(machines, challenged, name, { shown, request, from: intruder });
      yield Result.isFailure(delivered)
        ? { label, state, fact: refusal("intrusion", delivered.failure) }
        : { label, state: delivered.success };
    }
  }

  return (state: State): Move[] =>
    Object.keys(state.posts).flatMap((name) => [
      ...upkeep(state, name),
      ...redemptions(state, name),
      ...(bounds.replays ? replays(state, name) : []),
      ...(bounds.intruder ? intrusions(state, name, bounds.intruder) : []),
    ]);
}
