// The moves of honest verifiers, and what replayers and a hostile client send them.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import type { Invalid } from "../../../src/base/invalid.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import type { VerifiedHeader } from "../../../src/list/header.ts";
import { STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import { bind, encodePresentation } from "../../../src/protocol/messages.ts";
import type { Candidate } from "../../../src/protocol/verifier.ts";
import { endOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { deviantProof, ideal, term } from "./ideal.ts";
import { including, memo } from "./intern.ts";
import {
  type Arrival,
  type Bounds,
  type Fact,
  type Machines,
  type Move,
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
const forgeries = memo((wallet: Wallet, header: VerifiedHeader, nonce: Uint8Array, madeFor: string) => {
  const suite = ideal.suites.vrf;
  const input = suite.input(header.seed);
  const ad = bind(ideal, header.id, nonce, requestTo(madeFor));
  const prove = (key) => suite.prove(key, input, suite.evaluate(key, input), ad);
  const homemade = prove(Redacted.make(term("homemade key", 32)));

  return wallet.credentials.batches.flatMap((batch) =>
    Array.from({ length: endOf(batch) - batch.first }, (_, i) => {
      const own = prove(pseudonymKey(ideal, batch.key, batch.first + i));
      const stamp = batch.stamps.slice(STAMP_LENGTH * i, STAMP_LENGTH * (i + 1));
      const ways = {
        "as it is": { ...own, epoch: batch.epoch },
        "relabelled with the list's epoch": { ...own, epoch: header.epoch },
        "with a deviant proof": { ...own, epoch: batch.epoch, proof: deviantProof(own.publicKey, input, ad) },
        "with a key of its own making": { ...homemade, epoch: batch.epoch },
      };
      return Object.entries(ways).map(([way, { publicKey, epoch, proof }]) => {
        const certificate = { suite: header.suite, epoch, publicKey, stamp };
        const bytes = encodePresentation({ listId: header.id, nonce, certificate, proof });
        return {
          what: `pseudonym ${batch.first + i} of epoch ${batch.epoch} ${way}`,
          shown: { bytes, client: wallet.credentials.name, madeFor },
        };
      });
    }).flat(),
  );
});

/** The state after a presentation arrives at an honest verifier, or why it is refused there and then. */
export function deliver(machines: Machines, state: State, name: string, arrival: Arrival) {
  const { machine, pending } = state.posts[name];
  const event = { _tag: "Present", presentation: arrival.shown.bytes, request: requestTo(name) } as const;
  return Result.map(machines.verifier(machine, event), ([candidate]) =>
    withPost(state, name, { pending: including(pending, { candidate: candidate as Candidate, ...arrival }) }),
  );
}

export function verifierMoves(bounds: Bounds, machines: Machines) {
  const refusal = (what: string, { reason }: Invalid): Fact => ({ _tag: "Refused", what, why: reason });

  function* upkeep(state: State, name: string): Generator<Move> {
    const post = state.posts[name];
    // Any signed list may reach it, even one that the CA lost before publishing it.
    for (const { list, revokes } of state.lists) {
      const label = `${name} is offered list ${list.header.sequence}`;
      const installed = machines.verifier(post.machine, { _tag: "Install", trust, list });
      if (Result.isFailure(installed)) yield { label, state, fact: refusal("list", installed.failure) };
      else if (installed.success[1] !== post.machine) {
        const barred = including(post.barred, ...revokes);
        yield { label, state: withPost(state, name, { machine: installed.success[1], barred }) };
      }
    }
    if (state.left.crashes > 0) {
      const crashed = withPost(state, name, {
        machine: machines.recover(post.machine),
        open: [],
        pending: [],
      });
      yield { label: `${name} crashes`, state: using(crashed, { crashes: state.left.crashes - 1 }) };
    }
  }

  function* redemptions(state: State, name: string): Generator<Move> {
    const { machine, open, pending } = state.posts[name];
    for (const [i, { candidate, shown, from, attempt }] of pending.entries()) {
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
            fact: { _tag: "Admitted", verifier: name, shown, nonce },
          };
    }
  }

  function* replays(state: State, name: string): Generator<Move> {
    for (const [i, { exposed }] of state.attempts.entries()) {
      for (const [j, { shown }] of exposed.entries()) {
        if (!shown) continue;
        const from = `a copy of presentation ${j + 1} of attempt ${i + 1}`;
        const label = `the adversary sends ${name} ${from}`;
        const delivered = deliver(machines, state, name, { shown, from });
        yield Result.isFailure(delivered)
          ? { label, state, fact: refusal("replay", delivered.failure) }
          : { label, state: delivered.success };
      }
    }
  }

  function* intrusions(state: State, name: string, intruder: string): Generator<Move> {
    const { machine, open } = state.posts[name];
    if (machine._tag !== "Serving" || state.left.intrusions === 0) return;
    const nonce = nonceOf(name, intruder);
    const challenged = using(withPost(state, name, { open: including(open, nonce) }), { intrusions: 0 });
    for (const { what, shown } of forgeries(state.wallets[intruder], machine.list.header, nonce, name)) {
      const label = `${intruder} shows ${name} ${what}`;
      const delivered = deliver(machines, challenged, name, { shown, from: intruder });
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
