// The moves of honest clients, and everything that a hostile verifier may say to them.
import * as Result from "effect/Result";
import { equal } from "../../../src/base/bytes.ts";
import type { VerifiedHeader } from "../../../src/list/header.ts";
import { type Audit, queryOf } from "../../../src/protocol/audit.ts";
import * as Client from "../../../src/protocol/client.ts";
import { decodePresentation, encodeChallenge } from "../../../src/protocol/messages.ts";
import { must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { ideal, tokenOf } from "./ideal.ts";
import { including, memo } from "./intern.ts";
import { deliver, nonceOf } from "./verifier-moves.ts";
import {
  type Bounds,
  HOSTILE,
  type Machines,
  type Move,
  requestTo,
  type Shown,
  type Signed,
  type State,
  trust,
  using,
  withAttempt,
  withPost,
  withWallet,
} from "./world.ts";

const query = memo((audit: Audit) => queryOf(audit).bytes);
const challengeOf = memo((nonce: Uint8Array, header: Uint8Array) => encodeChallenge({ nonce, header }));
const answerOf = memo(({ list }: Signed, audit: Audit) => list.answer(query(audit)));
const tokenIn = memo((presentation: Uint8Array, input: Uint8Array) =>
  tokenOf(must(decodePresentation(ideal, presentation)).certificate.publicKey, input),
);
const shownBy = memo((client: string, verifier: string, bytes: Uint8Array): Shown => {
  return { bytes, client, request: requestTo(verifier), nonce: must(decodePresentation(ideal, bytes)).nonce };
});
const altered = memo((bytes: Uint8Array, byte: number) => flipBit(bytes, 8 * byte));

/** Where a header's seed starts. */
const SEED_OFFSET = 14;

const listWith = ({ lists }: State, { id }: VerifiedHeader) =>
  lists.find(({ list }) => equal(list.header.id, id)) as Signed;

export function clientMoves(bounds: Bounds, machines: Machines) {
  function* movesOf(state: State, index: number): Generator<Move> {
    const attempt = state.attempts[index];
    const { client, stage, machine, exposed, verifier = HOSTILE } = attempt;
    const who = `attempt ${index + 1}`;

    const end = (label: string, outcome: string, from = state): Move => ({
      label: `${who}: ${label}`,
      attempt: index,
      state: {
        ...from,
        attempts: from.attempts.with(index, { client, stage: "over", exposed: from.attempts[index].exposed }),
      },
      fact: { _tag: "Ended", attempt: from.attempts[index], outcome },
    });

    /** Steps the client's machine, as `authenticate` does. */
    function hears(
      label: string,
      event: Client.Event,
      from = state,
      current = machine as Client.State,
    ): Move {
      const next = machines.client(current, event);
      if (next._tag === "Admitted") return end(label, "Admitted", from);
      if (next._tag === "Failed") return end(label, next.error._tag, from);
      const change = { machine: next, stage: "running", verdict: undefined } as const;
      const move = { label: `${who}: ${label}`, attempt: index, state: withAttempt(from, index, change) };

      if (event._tag === "Challenged" && next._tag === "Spending") {
        return { ...move, fact: { _tag: "Challenged", under: listWith(state, next.header) } };
      }
      if (event._tag === "Spent" && next._tag === "Auditing") {
        const { token } = next.audit.evaluation;
        return { ...move, state: withAttempt(move.state, index, { exposed: [...exposed, { token }] }) };
      }
      if (current._tag === "Auditing" && next._tag === "Presenting") {
        const token = tokenIn(next.presentation, current.audit.input);
        const audited = exposed.findLastIndex((exposure) => exposure.token === token);
        if (audited < 0) throw new Error("a client presented a pseudonym that it never audited");
        const shown = shownBy(client, verifier, next.presentation);
        return {
          ...move,
          state: withAttempt(move.state, index, { exposed: exposed.with(audited, { token, shown }) }),
          fact: { _tag: "Disclosed", client, under: listWith(state, current.header), token },
        };
      }
      return move;
    }

    /** An honest verifier's refusal, as `httpLink` reads it. */
    function refused(why: string): Move {
      const label = `${verifier} refuses (${why})`;
      if (why === "unavailable") return end(label, "Unavailable");
      return hears(label, why === "stale" || why === "nonce" ? { _tag: "Stale" } : { _tag: "Refused", why });
    }

    function* challenges(peer: string, asking: Client.State & { _tag: "Asking" }): Generator<Move> {
      const from = withAttempt(state, index, { verifier: peer });
      const offer = (label: string, challenge: Uint8Array, after = from) =>
        hears(`${peer} ${label}`, { _tag: "Challenged", challenge }, after, asking);

      for (const [name, post] of Object.entries(state.posts)) {
        if (peer !== name && !(peer === HOSTILE && bounds.replays)) continue;
        const nonce = nonceOf(name, index, asking.attempt.restarts);
        const made = machines.verifier(post.machine, { _tag: "Challenge", nonce });
        if (Result.isFailure(made)) continue;
        const opened = withPost(from, name, { open: including(post.open, nonce) });
        yield offer(
          peer === name ? "challenges" : `relays a challenge of ${name}`,
          made.success[0] as Uint8Array,
          opened,
        );
      }
      if (peer !== HOSTILE) return;
      const nonce = nonceOf(HOSTILE);
      for (const [i, { list }] of state.lists.entries()) {
        yield offer(`challenges with list ${i + 1}`, challengeOf(nonce, list.header.bytes));
      }
      yield offer(
        "alters a seed",
        challengeOf(nonce, altered(state.lists[0].list.header.bytes, SEED_OFFSET)),
      );
    }

    function* answers(audit: Audit): Generator<Move> {
      if (verifier !== HOSTILE) {
        const event = { _tag: "Audit", listId: audit.header.id, query: query(audit) } as const;
        const answered = machines.verifier(state.posts[verifier].machine, event);
        yield Result.isFailure(answered)
          ? refused(answered.failure.reason)
          : hears(`${verifier} answers`, { _tag: "Answered", answer: answered.success[0] as Uint8Array });
        return;
      }
      const answer = answerOf(listWith(state, audit.header), audit);
      yield hears("hostile answers truly", { _tag: "Answered", answer });
      yield hears("hostile alters its answer", {
        _tag: "Answered",
        answer: altered(answer, answer.length - 1),
      });
      yield* lies();
    }

    function* lies(): Generator<Move> {
      yield hears('hostile says "stale"', { _tag: "Stale" });
      yield hears('hostile says "revoked"', { _tag: "Refused", why: "revoked" });
      yield hears('hostile says "admitted"', { _tag: "Admitted" });
    }

    if (stage === "unborn" && !state.wallets[client].revoked) {
      for (const peer of bounds.verifiers) {
        const asking = Client.start(trust, requestTo(peer), bounds.restarts ?? 0);
        if (asking._tag === "Asking") yield* challenges(peer, asking);
      }
    }
    if (machine === undefined) return;
    if (state.left.crashes > 0 && stage === "running") {
      yield end("the client crashes", "Crashed", using(state, { crashes: state.left.crashes - 1 }));
    }

    switch (machine._tag) {
      case "Asking":
        return yield* challenges(verifier, machine);
      case "Spending": {
        const spent = machines.spend(state.wallets[client], machine.header.epoch);
        if (Result.isFailure(spent))
          return yield end(
            "the wallet gives nothing",
            spent.failure._tag === "Revoked" ? "Barred" : spent.failure._tag,
          );
        const [pseudonym, wallet] = spent.success;
        return yield hears(
          "spends a pseudonym",
          { _tag: "Spent", pseudonym },
          withWallet(state, client, wallet),
        );
      }
      case "Auditing":
        return yield* answers(machine.audit);
      case "Revoked": {
        const recorded = withWallet(state, client, { ...state.wallets[client], revoked: true });
        return yield end("records that it is revoked", "Revoked", recorded);
      }
      case "Presenting": {
        if (verifier === HOSTILE) return yield* lies();
        if (attempt.verdict === "admitted") return yield hears(`${verifier} admits`, { _tag: "Admitted" });
        if (attempt.verdict) return yield refused(attempt.verdict);
        if (stage === "waiting") return;
        const shown = shownBy(client, verifier, machine.presentation);
        const delivered = deliver(machines, state, verifier, {
          shown,
          request: shown.request,
          from: who,
          attempt: index,
        });
        if (Result.isFailure(delivered)) return yield refused(delivered.failure.reason);
        const waiting = withAttempt(delivered.success, index, { stage: "waiting" });
        yield { label: `${who}: ${verifier} examines the presentation`, attempt: index, state: waiting };
      }
    }
  }

  return (state: State): Move[] => state.attempts.flatMap((_, index) => [...movesOf(state, index)]);
}
